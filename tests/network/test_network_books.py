"""Both sides confirm and sign the network's charge, and `minga verify` proves it."""

import json
from collections import deque
from contextlib import closing
from dataclasses import replace

import pytest

import minga
from contract.stored import query
from minga.deploy.reading import to_json
from minga.record.ledger import Ledger
from minga_agent.health import Health
from minga_agent.journal.base import MemoryJournal
from minga_agent.journal.books import Books
from minga_agent.journal.disk import DiskJournal
from minga_agent.market.rules import make_rules
from minga_broker.core import NETWORK, RECORDER
from minga_broker.messages.codec import decode, encode
from minga_broker.messages.records import Verdict
from minga_broker.sealing.keyring import Keyring, new_keyrings
from minga_broker.signed_trade import Scope, Terms, signed_bytes
from network.billed import PEERS, TOWNS, journals, network_info, towns, without_network
from results.verifying import rewrite, run, verified

RINGS = new_keyrings(PEERS, "Island")
RULES = make_rules(minga.Market(interval="1h"), {}, "MW", "USD", 100.0)


class Peers:
    """The books of all three, whose messages reach each other and a ledger."""

    def __init__(self, folder, journal=lambda name: MemoryJournal("j")):
        self.folder, self.records = folder, []
        self.journals = {name: journal(name) for name in PEERS}
        self.books = {
            name: Books(it, Health(name), RINGS[name], RULES) for name, it in self.journals.items()
        }

    def end(self, outcomes, is_lost=lambda message: False):
        sent = []
        for name, (it,) in outcomes.items():
            it = self._with_journals(decode(encode(it), "record"))
            sent += [(name, *envelope) for envelope in self.books[name].record(it)]
        self.deliver(sent, is_lost)
        return self

    def deliver(self, sent, is_lost=lambda message: False):
        waiting = deque(sent)
        while waiting:
            sender, to, message = waiting.popleft()
            if to == RECORDER:
                self.records.append((sender, message))
            elif not is_lost(message):
                answers = self.books[to].compare(sender, decode(encode(message), "peer"))
                waiting += [(to, *it) for it in answers]

    def verdicts(self, name):
        own = (it for source, it in self.records if source == name and isinstance(it, Verdict))
        return sorted((it.peer, it.is_charge, it.status) for it in own)

    def ledger(self, is_kept=lambda source, entry: True):
        keys = Keyring.public_only(RINGS["town"].public)
        with Ledger(self.folder / "ledger.sqlite", network_info(live=True), keys) as ledger:
            for source, entry in self.records:
                if is_kept(source, entry):
                    ledger.add(source, entry)
        (self.folder / "keys.json").write_text(to_json(keys.public), "utf-8")
        return self.folder

    def _with_journals(self, outcome):
        terms = {NETWORK: outcome.network} if outcome.network else {}
        terms |= outcome.wires.terms if outcome.wires else {}
        for peer, it in (*terms.items(), *((it.peer, it) for it in outcome.contracts)):
            it.peer_journal = self.journals[peer].id
        return outcome


@pytest.fixture(params=["memory", "disk"])
def peers(request, tmp_path):
    if request.param == "memory":
        yield Peers(tmp_path)
        return
    peers = Peers(tmp_path, lambda name: DiskJournal(tmp_path / name, name, "hours"))
    yield peers
    for journal in peers.journals.values():
        journal.close()


@pytest.fixture
def statement(tmp_path):
    folder = Peers(tmp_path).end(journals(1)).ledger()
    code, text = run("statement", folder, "--name", "town", "--out", folder / "own.csv")
    assert (code, "1 trade and 1 network charge, 2 of them signed" in text) == (0, True)
    return folder / "own.csv"


def test_a_pair_confirms_its_trade_and_its_charge_apart(peers):
    peers.end(journals(1))
    assert peers.verdicts(NETWORK) == [
        *(("mill", False, "confirmed"), ("mill", True, "confirmed")),
        ("town", True, "confirmed"),
    ]
    assert all(it.all_confirmed for it in peers.journals.values())
    code, text = run("verify", peers.ledger(), "--strict")
    assert (code, "Proved: 2 trades and 2 network charges." in text) == (0, True)


def test_a_charge_whose_word_was_lost_is_raised_again(peers):
    peers.end(journals(1), is_lost=lambda message: message.is_charge)
    assert not peers.journals["town"].all_confirmed
    for name in ("mill", "town"):
        reminders = peers.books[NETWORK].remind(name, peers.journals[name].id)
        assert [it.is_charge for _, it in reminders] == [True]
        peers.deliver((NETWORK, *it) for it in reminders)
    assert all(it.all_confirmed for it in peers.journals.values())
    assert verified(peers.ledger())[:4] == (0, 4, 0, 0)


@pytest.mark.parametrize("own", [replace(TOWNS, charge=1.0), TOWNS.carried_on(), None])
def test_a_charge_that_the_other_does_not_hold_is_void(peers, own):
    peers.end(journals(1) | {"town": [replace(towns(1), network=own)]})
    assert ("town", True, "void") in peers.verdicts(NETWORK)
    assert [it.is_billed for it in minga.read_results(peers.ledger()).charges] == [True, False]


def test_terms_that_were_only_kept_need_no_confirmation(peers):
    peers.end(without_network(1))
    assert peers.verdicts("town") == [("mill", False, "confirmed")]
    assert peers.journals["town"].all_confirmed


def test_an_open_charge_outlives_a_restart_and_the_journals_retention(tmp_path):
    (tmp_path / "retention.json").write_text(json.dumps({"format": 1, "journal": "30d"}))
    with closing(DiskJournal(tmp_path / "town", "town", "hours")) as journal:
        for interval in range(40):
            terms = TOWNS.carried_on() if interval else TOWNS
            journal.append(replace(towns(interval, terms, number=interval + 1), contracts=[]))
        journal.prune(journal.last, 86400)
    with closing(DiskJournal(tmp_path / "town", "town", "hours")) as journal:
        assert [journal.has_forgotten(it) for it in (0, 1, 39)] == [False, True, False]
        ((_, word),) = Books(journal, Health("town")).remind(NETWORK, "j")
        assert (word.interval, word.is_charge, word.power, word.price) == (0, True, -10, 6)


def test_a_charge_is_not_confirmed_without_the_networks_signature(tmp_path):
    peers = Peers(tmp_path)
    peers.books[NETWORK] = Books(peers.journals[NETWORK], Health(NETWORK))
    assert peers.end(journals(1)).verdicts("town") == [("mill", False, "confirmed")]


def test_a_signed_charge_is_billed_although_its_payer_withholds_its_record(tmp_path):
    folder = Peers(tmp_path).end(journals(1)).ledger(lambda source, _: source != "town")
    assert minga.read_results(folder).statement("town").total == -160


def test_verify_names_the_side_that_left_the_signed_charge(tmp_path):
    folder = Peers(tmp_path).end(journals(1)).ledger()
    query(folder / "ledger.sqlite", "UPDATE charges SET price = 60 WHERE peer = 'town'")
    code, text = run("verify", folder)
    assert code == 1
    assert "from @network to town in interval 1: the record of @network is not what" in text


def test_the_signed_bytes_of_a_charge_are_those_in_the_docs():
    scope = Scope("Río", 900, 0.0, "kW", "USD")
    terms = Terms.sold(7, 0, "town", NETWORK, -100.0, 0.25, is_charge=True)
    assert signed_bytes(scope, terms) == (
        rb'["minga charge 1","R\u00edo","408c200000000000","0000000000000000",7,0,'
        rb'"@network","town","4059000000000000","kW","3fd0000000000000","USD"]'
    )


def test_a_statement_proves_its_charges_and_adds_up_to_the_bill(statement):
    assert verified(statement)[:4] == (0, 2, 0, 0)
    rows = []
    rewrite(statement, lambda found: rows.extend(found) or found)
    assert [(it["kind"], it["amount"], it["losses"], it["congestion"]) for it in rows] == [
        ("trade", "-100.0", "", ""),
        ("charge", "-60.0", "2.0", "4.0"),
    ]


def test_the_network_has_a_statement_too(statement):
    out = statement.with_name("network.csv")
    assert run("statement", out.parent, "--name", NETWORK, "--out", out)[0] == 0
    assert verified(out)[:4] == (0, 3, 0, 0)


@pytest.mark.parametrize(
    "edit",
    [{"kind": "trade"}, {"format": 1}, {"price": 0.6, "amount": -6}, {"amount": -6}],
    ids=str,
)
def test_an_edited_charge_is_false(statement, edit):
    rewrite(statement, lambda rows: [rows[0], rows[1] | edit])
    assert verified(statement)[:4] == (1, 1, 0, 1)


def test_a_charge_shown_twice_is_false(statement):
    rewrite(statement, lambda rows: [*rows, rows[1]])
    assert verified(statement)[:4] == (1, 2, 0, 1)


@pytest.mark.parametrize(
    ("change", "advice"),
    [
        (lambda row: row | {"kind": "toll"}, "holds 'toll', which is not trade or charge"),
        (lambda row: {k: v for k, v in row.items() if k != "kind"}, "there is no column 'kind'"),
    ],
)
def test_a_statement_with_no_kind_is_refused(statement, change, advice):
    rewrite(statement, lambda rows: [*map(change, rows)])
    with pytest.raises(minga.InputError, match=advice):
        run("verify", statement)
