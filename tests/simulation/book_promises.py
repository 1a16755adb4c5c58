"""The promises about journals, trades and the ledger."""

from collections import Counter

import minga
from minga_broker.messages.records import Costs, IntervalEnded, Verdict


def check(world, survivors, books):
    for each in books.values():
        confirmed_trades_match(each, books)
    trades_are_reconciled(survivors)
    the_ledger_holds_every_journal_once(world, survivors, books)
    return Counter(f"trade: {it}" for each in books.values() for it in each.verdicts.values())


class Books:
    """What one journal holds."""

    def __init__(self, name, disk):
        entries = disk.entries()
        outcomes = [entry for entry in entries if isinstance(entry, IntervalEnded)]
        verdicts = [entry for entry in entries if isinstance(entry, Verdict)]
        self.name, self.id = name, disk.id
        self.outcomes = {outcome.interval: outcome for outcome in outcomes}
        self.verdicts = {(verdict.interval, verdict.peer): verdict.status for verdict in verdicts}
        self.contracts = {(o.interval, c.peer): c for o in outcomes for c in o.contracts}
        assert len(self.outcomes) == len(outcomes), f"{name} ended an interval twice"
        reckoned = [entry.interval for entry in entries if isinstance(entry, Costs)]
        assert reckoned == sorted(set(reckoned)), f"{name} reckoned an interval twice"
        assert len(self.verdicts) == len(verdicts), f"{name} gave a trade two verdicts"


def confirmed_trades_match(mine, books):
    for (interval, peer), status in mine.verdicts.items():
        contract = mine.contracts[interval, peer]
        other = books[contract.peer_journal]
        theirs = other.contracts.get((interval, mine.name))
        same = theirs is not None and (theirs.power, theirs.price) == (
            -contract.power,
            contract.price,
        )
        assert same == (status == "confirmed"), (
            f"{mine.name} calls {status} its {contract} in {interval}, and {peer} holds {theirs}"
        )


def trades_are_reconciled(survivors):
    """Only a trade with a journal that was lost may stay unconfirmed."""
    surviving = {books.id for books in survivors}
    for books in survivors:
        for key, contract in books.contracts.items():
            if contract.peer_journal in surviving:
                assert key in books.verdicts, f"{books.name} never reconciled {key}"


def the_ledger_holds_every_journal_once(world, survivors, books):
    results = minga.read_results(world.folder)
    dispatch = Counter((row.interval, row.participant, row.device) for row in results.dispatch)
    trades = {(row.interval, row.seller, row.buyer): row for row in results.trades}
    assert set(dispatch.values()) <= {1}, "the ledger holds a set-point twice"
    assert len(trades) == len(results.trades), "the ledger holds a trade twice"
    for each in survivors:
        for interval, outcome in each.outcomes.items():
            assert (interval, each.name, outcome.devices[0].device) in dispatch, (
                "an interval is lost"
            )
        for (interval, peer), status in each.verdicts.items():
            if status == "confirmed":
                contract = each.contracts[interval, peer]
                pair = (each.name, peer) if contract.power > 0 else (peer, each.name)
                row = trades.get((interval, *pair))
                held = row and (row.power, row.price, row.status)
                assert held == (abs(contract.power), contract.price, status), f"{contract}: {row}"
    confirmed = {
        (interval, frozenset((each.name, peer)))
        for each in books.values()
        for (interval, peer), status in each.verdicts.items()
        if status == "confirmed"
    }
    for (interval, *pair), row in trades.items():
        assert row.status != "confirmed" or (interval, frozenset(pair)) in confirmed, row
