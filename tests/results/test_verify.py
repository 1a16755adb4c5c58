"""What `minga verify` makes of a real deployed grid's ledger and statements, and of forgeries."""

import shutil
import sqlite3
from contextlib import closing

import pytest

import minga as api
from contract.stored import SAMPLES, copy
from minga.deploy.reading import to_json
from minga.record.ledger import Ledger
from minga_broker.messages.records import Verdict
from minga_broker.sealing.keyring import Keyring, new_keyrings
from minga_broker.signed_trade import Scope, Terms, signed_bytes
from results.journals import add, ended, run_info
from results.verifying import rewrite, run, verified
from support.deployed import deploy_fields
from support.ports import free_port
from support.processes import minga, wait_for
from support.tools import need_program

SELLER, BUYER = "=Río", "town"
SCOPE = Scope("Island", 900.0, 0.0, "MW", "USD")
POWER, PRICE = 2 / 3, 10 / 7
RINGS = new_keyrings([SELLER, BUYER], "Island")
INFO = run_info(live=True, participants={SELLER: {}, BUYER: {}})


def signed(interval, by=SELLER, to=BUYER, power=POWER):
    data = signed_bytes(SCOPE, Terms.sold(interval, 0, by, to, power, PRICE))
    proof = RINGS[by].sign(data), RINGS[to].sign(data)
    return Verdict("j", 0, interval, to, "confirmed", 0, power, PRICE, *proof)


def record(folder, seller, buyer):
    keys = Keyring.public_only(RINGS[BUYER].public)
    with Ledger(folder / "ledger.sqlite", INFO, keys) as ledger:
        add(ledger, SELLER, *seller)
        add(ledger, BUYER, *buyer)
    (folder / "keys.json").write_text(to_json(keys.public), "utf-8")
    return folder


def sale(interval, price=PRICE):
    return ended(interval, trades={BUYER: (POWER, price)})


def purchase(interval):
    return ended(interval, trades={SELLER: (-POWER, PRICE)})


@pytest.fixture
def ledger(tmp_path):
    seller = [sale(1), signed(1), sale(2), signed(2)]
    return record(tmp_path, seller, [purchase(1), purchase(2)])


@pytest.fixture
def statement(ledger):
    assert run("statement", ledger, "--name", SELLER, "--out", ledger / "own.csv")[0] == 0
    return ledger / "own.csv"


def test_the_signed_bytes_are_those_that_the_manual_gives():
    scope, terms = Scope("Río", 900, -0.0, "kW", "USD"), Terms(7, 0, "mill", "town", 100.0, 0.25)
    assert signed_bytes(scope, terms) == (
        rb'["minga trade 1","R\u00edo","408c200000000000","0000000000000000",7,0,"mill","town",'
        rb'"4059000000000000","kW","3fd0000000000000","USD"]'
    )


def test_a_deployed_grid_proves_its_trades_to_an_owner_who_has_only_public_keys(
    processes, tmp_path
):
    need_program("mosquitto")
    unit = {"type": "generator", "max": 200, "marginal_cost": 0.2, "cost_slope": 0.001}
    owners = {"mill": {"unit": unit}, "town": {"homes": {"type": "load", "power": 100}}}
    fields = {"name": "Río", "market": {"interval": "1.5s", "live": {"patience": "0.6s"}}}
    fields["participants"] = {name: {"devices": own} for name, own in owners.items()}
    deploy_fields(fields, grid := tmp_path / "grid", brokers=[f"mqtts://127.0.0.1:{free_port()}"])
    for name, command in (("broker", "broker"), ("recorder", "record"), ("mill", "agent")):
        processes.start(name, command, grid / name)
    processes.start("town", "agent", grid / "town")
    results, own = grid / "recorder" / "results", tmp_path / "home" / "alone" / "town.csv"

    def has_confirmed():
        try:
            return any(row.status == "confirmed" for row in api.read_results(results).trades)
        except api.InputError:  # the recorder has not made its ledger yet
            return False

    wait_for(has_confirmed, "a confirmed trade", 120)
    for name in ("recorder", "mill", "town"):
        processes.kill(name)
    confirmed = sum(row.status == "confirmed" for row in api.read_results(results).trades)
    assert verified(results)[:2] == (0, confirmed)
    own.parent.mkdir(parents=True)
    assert run("statement", results, "--name", "town", "--out", own)[0] == 0
    shutil.copy(grid / "town" / "keys.json", own.parent)
    done = minga("verify", own)
    assert (done.returncode, f"Proved: {confirmed} trade" in done.stdout) == (0, True), done.stdout


def test_a_ledger_in_which_both_records_were_edited_is_false(ledger):
    assert verified(ledger, "--strict") == (0, 2, 0, 0, [])
    with closing(sqlite3.connect(ledger / "ledger.sqlite", isolation_level=None)) as database:
        for table in ("contracts", "verdicts"):
            database.execute(f"UPDATE {table} SET price = 100 * price WHERE interval = 2")
    code, text = run("verify", ledger)
    assert (code, text.split("\n")[0]) == (1, "Island: 1 of 2 trades false.")
    assert f"{SELLER} to town in interval 2: {SELLER} and town did not sign these terms" in text


def test_in_a_dispute_it_names_the_side_that_left_what_it_signed(tmp_path):
    folder = record(
        tmp_path, [sale(1, 100 * PRICE)], [purchase(1), signed(1, BUYER, SELLER, -POWER)]
    )
    code, _, _, false, (doubt,) = verified(folder)
    assert (code, false) == (1, 1)
    assert doubt["reason"] == f"the record of {SELLER} is not what both sides signed"


def test_a_signature_stands_in_for_a_lost_record_and_a_false_one_does_not(tmp_path):
    wrong = signed(2)
    wrong.peer_signature = wrong.signature
    record(tmp_path, [sale(1), signed(1), sale(2), wrong], [ended(3)])
    assert [row.status for row in api.read_results(tmp_path).trades] == ["confirmed", "rejected"]


@pytest.mark.parametrize(
    "change",
    [
        *({"price": 15}, {"power": 1}, {"amount": 5}, {"share": 2}, {"interval": 3}),
        *({"revision": 1}, {"origin": 900}, {"currency": "COP"}, {"power_unit": "kW"}),
        *({"owner": "farm"}, {"status": "void", "amount": 0}, {"buyer_signature": "00" * 64}),
        {"seller": BUYER, "buyer": SELLER, "owner": BUYER},
        {"interval_seconds": 3600, "amount": POWER * PRICE},
        {"price": 100 * PRICE, "amount": 25 * POWER * PRICE},
    ],
    ids=lambda change: "+".join(change),
)
def test_any_change_to_a_statement_is_false(statement, change):
    rewrite(statement, lambda rows: [rows[0], rows[1] | change])
    code, proved, _, false, (doubt,) = verified(statement)
    assert (code, proved, false, doubt["place"]) == (1, 1, 1, "row 3")


def test_a_signed_trade_is_proved_only_once(statement):
    rewrite(statement, lambda rows: [*rows, rows[0]])
    assert verified(statement)[:4] == (1, 2, 0, 1)


def test_stripped_signatures_prove_nothing(statement):
    rewrite(statement, lambda rows: [rows[0], rows[1] | {"buyer_signature": ""}])
    assert verified(statement)[:4] == (0, 1, 1, 0)
    assert verified(statement, "--strict")[0] == 1


def test_a_statement_with_semicolons_and_decimal_commas(statement):
    def commas(rows):
        return [{key: cell.replace(".", ",") for key, cell in row.items()} for row in rows]

    rewrite(statement, commas, delimiter=";")
    assert verified(statement)[:4] == (0, 2, 0, 0)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"format": 3}, "row 2 has format 3.*Upgrade Minga"),
        ({"price": "cheap"}, r"cell G2 \(price\) holds .cheap., which is not a number"),
        ({"seller_signature": "xyz"}, "not a signature"),
        ({"grid": "Another"}, "of the grid 'Another', and the keys of 'Island'"),
    ],
)
def test_a_statement_that_cannot_be_checked_says_where(statement, change, said):
    rewrite(statement, lambda rows: [rows[0] | change])
    with pytest.raises(api.InputError, match=said):
        run("verify", statement)


def test_a_key_that_was_retired_proves_only_what_came_before(ledger):
    public = RINGS[BUYER].public.with_key(SELLER, None, SCOPE.length / 2)
    (ledger / "keys.json").write_text(to_json(public), "utf-8")
    assert verified(ledger)[:4] == (1, 1, 0, 1)


def test_a_ledger_from_before_signatures_is_unsigned(tmp_path):
    folder = copy(SAMPLES / "1" / "run", tmp_path)
    with pytest.raises(api.InputError, match="--keys"):
        run("verify", folder)
    (tmp_path / "keys.json").write_text(to_json(RINGS[BUYER].public), "utf-8")
    assert verified(folder)[:4] == (0, 0, len(api.read_results(folder).trades), 0)
