"""The promises about journals, trades and the ledger."""

from collections import Counter, defaultdict

import minga
from minga.results.proofs.trades import trades_in
from minga.results.proofs.verdicts import verify
from minga_broker.core import NETWORK
from minga_broker.messages.records import Costs, IntervalEnded, Verdict
from minga_broker.sealing.keyring import Keyring
from simulation.world import EPOCH


def check(world, survivors, books):
    for each in books.values():
        confirmed_trades_match(each, books)
    trades_are_reconciled(survivors)
    results = minga.read_results(world.folder)
    the_ledger_holds_every_interval_once(world, results, survivors)
    confirmed_trades_are_billed(world, results, survivors, books)
    only_what_both_sides_held_is_billed(results, books)
    no_future_is_billed(world, results)
    if world.keyrings:
        confirmed_trades_are_proved(world, results)
    counts = Counter(f"trade: {it}" for each in books.values() for it in each.verdicts.values())
    return counts + Counter(f"ledger: {row.status}" for row in results.trades)


class Books:
    """What one journal holds. Trades are by interval, peer and revision.

    `outcomes` has each interval's latest revision.
    """

    def __init__(self, name, disk):
        entries = disk.entries()
        ended = [entry for entry in entries if isinstance(entry, IntervalEnded)]
        verdicts = [entry for entry in entries if isinstance(entry, Verdict)]
        self.charges = [it for it in verdicts if it.is_charge]
        verdicts = [it for it in verdicts if not it.is_charge]
        self.name, self.id, self.was_restored = name, disk.id, bool(disk.lost)
        self.outcomes = {it.interval: it for it in ended}
        self.verdicts = {(it.interval, it.peer, it.revision): it.status for it in verdicts}
        self.contracts = {(o.interval, c.peer, o.revision): c for o in ended for c in o.contracts}
        self.edited = disk.edited
        self.ever_held = defaultdict(set)  # also what was withdrawn, or lost in a restore
        for it in (entry for history in (disk.written(), *disk.lost) for entry in history):
            for c in it.contracts if isinstance(it, IntervalEnded) else ():
                self.ever_held[it.interval, c.peer, it.revision].add((c.power, c.price))
        once = {(it.interval, it.revision) for it in ended}
        assert len(once) == len(ended), f"{name} ended an interval twice"
        reckoned = [entry.interval for entry in entries if isinstance(entry, Costs)]
        assert reckoned == sorted(set(reckoned)), f"{name} reckoned an interval twice"
        assert len(self.verdicts) == len(verdicts), f"{name} gave a trade two verdicts"


def confirmed_trades_match(mine, books):
    for (interval, peer, revision), status in mine.verdicts.items():
        contract = mine.contracts[interval, peer, revision]
        other = books[contract.peer_journal]
        theirs = other.ever_held[interval, mine.name, revision]
        same = (-contract.power, contract.price) in theirs
        has_forgotten = status == "void" and (
            other.was_restored or (interval, mine.name, revision) not in other.contracts
        )
        assert has_forgotten or same == (status == "confirmed"), (
            f"{mine.name} calls {status} its {contract} in {interval}, and {peer} holds {theirs}"
        )


def trades_are_reconciled(survivors):
    """Only a trade with a journal that was lost may stay unconfirmed."""
    surviving = {books.id for books in survivors}
    for books in survivors:
        for key, contract in books.contracts.items():
            if contract.peer_journal in surviving:
                assert key in books.verdicts, f"{books.name} never reconciled {key}"


def the_ledger_holds_every_interval_once(world, results, survivors):
    dispatch = Counter((row.interval, row.participant, row.device) for row in results.dispatch)
    trades = Counter(_key(row) for row in results.trades)
    assert set(dispatch.values()) <= {1}, "the ledger holds a set-point twice"
    assert set(trades.values()) <= {1}, "the ledger holds a trade twice"
    for each in survivors:
        for interval, outcome in each.outcomes.items():
            if each.name == NETWORK:
                continue
            key = interval, each.name, outcome.devices[0].device
            assert key in dispatch or _is_false_past(world, interval), (
                f"interval {interval} of {each.name} is lost"
            )


def confirmed_trades_are_billed(world, results, survivors, books):
    """Unless a side's record was edited, or is gone with its journal and was not signed."""
    trades = {_key(row): row for row in results.trades}
    whole = {each.id for each in survivors}
    recorded = {(row.interval, row.participant) for row in results.dispatch}
    recorded |= {(row.interval, NETWORK) for row in results.intervals}
    for each in survivors:
        revised = {it.interval for it in each.outcomes.values() if it.revision}
        for (interval, peer, revision), status in each.verdicts.items():
            contract = each.contracts[interval, peer, revision]
            other = books[contract.peer_journal]
            row = trades.get((interval, frozenset((each.name, peer)), revision))
            if status != "confirmed" or not contract.power or _is_false_past(world, interval):
                continue
            if not row and interval in revised:  # before it began
                continue
            if interval in each.edited | other.edited and row and row.status == "disputed":
                continue
            is_gone = other.id not in whole or (interval, each.name, revision) not in other.verdicts
            if is_gone and _may_be_unbilled(world, row, (interval, peer) in recorded):
                continue
            held = row and (row.power, row.price, row.status)
            expected = abs(contract.power) * (row.share if row else 1), contract.price, status
            assert held == expected, f"{each.name} in {interval}, {contract}: {row}"


def _may_be_unbilled(world, row, has_record):
    """The other side's true record is gone. Another journal of its may have taken its place."""
    if has_record and (row is None or row.status == "disputed"):
        return True
    return row is not None and row.status == "rejected" and not world.keyrings


def only_what_both_sides_held_is_billed(results, books):
    for row in (row for row in results.trades if row.is_billed):
        for name, peer, sign in ((row.seller, row.buyer, 1), (row.buyer, row.seller, -1)):
            held = {
                (sign * power * row.share, price)
                for each in books.values()
                for power, price in each.ever_held[row.interval, peer, row.revision]
                if each.name == name
            }
            assert (row.power, row.price) in held, f"{name} never agreed to {row}"


def no_future_is_billed(world, results):
    last = world.schedule.next_to_start(world.timeline.now)
    for row in (*results.intervals, *results.delivery):
        assert row.interval <= last + 2, f"interval {row.interval} never happened"


def confirmed_trades_are_proved(world, results):
    keys = Keyring.public_only(next(iter(world.keyrings.values())).public)
    found = verify((it for it in trades_in(results.ledger) if it.status == "confirmed"), keys)
    assert not found.doubts, found.doubts[0]


def _is_false_past(world, interval):
    return interval < world.schedule.next_to_start(EPOCH) - 2


def _key(row):
    return row.interval, frozenset((row.seller, row.buyer)), row.revision
