"""Reads a ledger's tables as result rows, in the scenario's order of names."""

from collections.abc import Callable, Iterable, Iterator
from datetime import timedelta
from itertools import groupby
from math import nan
from operator import itemgetter
from sqlite3 import Connection
from sys import intern
from typing import Any, NamedTuple

from pydantic_core import from_json

from minga.record.info import EPOCH, RunInfo
from minga.record.ledger import Gap
from minga.results.rows import Convergence, Dispatch, GridReading, StudyResult, Trace, Trade
from minga_broker.messages.records import Outcome

# A journal's verdict speaks for the contract in that journal, and for the one made with it.
_SIDES = """
SELECT c.interval, c.participant, c.peer, c.power, c.price, own.status, other.status
FROM contracts c
JOIN outcomes o USING (interval, participant)
LEFT JOIN verdicts own ON (own.interval, own.participant, own.peer, own.journal)
    = (c.interval, c.participant, c.peer, o.journal)
LEFT JOIN verdicts other ON (other.interval, other.participant, other.peer, other.journal)
    = (c.interval, c.peer, c.participant, c.peer_journal)
WHERE c.power != 0
ORDER BY c.interval
"""


class Ending(NamedTuple):
    """One participant's own account of an interval."""

    participant: str
    outcome: Outcome
    absent: list[str]
    reason: str | None
    rounds: int
    seconds: float


def endings(database: Connection) -> Iterator[tuple[int, list[Ending]]]:
    """Each interval that anyone recorded, with its accounts."""
    rows = database.execute(
        "SELECT interval, participant, outcome, absent, reason, rounds, seconds"
        " FROM outcomes ORDER BY interval"
    )
    for interval, group in groupby(rows, itemgetter(0)):
        yield interval, [Ending(row[1], row[2], from_json(row[3]), *row[4:]) for row in group]


def dispatch(database: Connection, info: RunInfo) -> Iterator[Dispatch]:
    rank = ranking((owner, name) for owner, owned in info.participants.items() for name in owned)
    rows = database.execute(
        "SELECT interval, participant, device, power, price, unserved, spilled, soc"
        " FROM dispatch JOIN outcomes USING (interval, participant) ORDER BY interval"
    )
    for interval, group in groupby(rows, itemgetter(0)):
        for row in sorted(group, key=lambda row: rank(row[1:3])):
            yield Dispatch(interval, intern(row[1]), intern(row[2]), *row[3:])


def trades(database: Connection, info: RunInfo) -> Iterator[Trade]:
    """One trade for each pair and interval, from the side whose record is the surer."""
    rank = ranking(info.participants)
    for _, group in groupby(database.execute(_SIDES), itemgetter(0)):
        surest = {frozenset(side[1:3]): side for side in sorted(group, key=_sureness)}
        found = map(_trade, surest.values())
        yield from sorted(found, key=lambda trade: (rank(trade.seller), rank(trade.buyer)))


def studies(database: Connection, info: RunInfo) -> list[StudyResult]:
    rank = ranking(info.study_runs)
    rows = database.execute(
        "SELECT study, law, peak_deviation, peak_time, max_rocof, final_deviation, ripple,"
        " curtailed_kwh, failure FROM studies ORDER BY rowid"
    )
    return [StudyResult(*row) for row in sorted(rows, key=lambda row: rank(row[:2]))]


def traces(database: Connection, info: RunInfo) -> list[Trace]:
    rank = ranking(info.study_runs)
    rows = database.execute(
        "SELECT study, law, time, frequency, powers FROM samples ORDER BY study, law, time"
    )
    found = [_trace(list(group)) for _, group in groupby(rows, itemgetter(0, 1))]
    return sorted(found, key=lambda trace: rank((trace.study, trace.law)))


def grid(database: Connection) -> Iterator[GridReading]:
    query = "SELECT clock, frequency, lowest, highest, powers FROM grid ORDER BY clock"
    for clock, frequency, lowest, highest, powers in database.execute(query):
        time = EPOCH + timedelta(seconds=clock)
        yield GridReading(time, frequency, lowest, highest, from_json(powers))


def gaps(database: Connection) -> list[Gap]:
    rows = database.execute("SELECT source, journal, first, last, reason FROM gaps")
    return [Gap(*row) for row in rows]


def convergence(database: Connection, info: RunInfo, interval: int) -> list[Convergence]:
    rank = ranking(info.participants)
    query = "SELECT participant, rounds, prices, mismatches FROM convergence WHERE interval = ?"
    return [
        Convergence(name, *(tuple(from_json(column)) for column in columns))
        for name, *columns in sorted(database.execute(query, (interval,)), key=lambda r: rank(r[0]))
    ]


def ranking(known: Iterable[object]) -> Callable[[object], int]:
    """A sort key that keeps the order of `known`, and puts anything else last."""
    ranks = {item: place for place, item in enumerate(known)}
    return lambda item: ranks.get(item, len(ranks))


def _sureness(side: tuple[Any, ...]) -> tuple[bool, bool, bool, bool]:
    *_, power, _, own, other = side
    return own == "confirmed", other == "confirmed", "void" in (own, other), power > 0


def _trade(side: tuple[Any, ...]) -> Trade:
    interval, participant, peer, power, price, *verdicts = side
    seller, buyer = map(intern, (participant, peer) if power > 0 else (peer, participant))
    if "confirmed" in verdicts:
        return Trade(interval, seller, buyer, abs(power), price, "confirmed")
    is_void = "void" in verdicts
    return Trade(interval, seller, buyer, abs(power), price, "void" if is_void else "unconfirmed")


def _trace(rows: list[tuple[Any, ...]]) -> Trace:
    powers = [from_json(row[4]) for row in rows]
    devices = dict.fromkeys(name for sample in powers for name in sample)
    return Trace(
        study=rows[0][0],
        law=rows[0][1],
        times=tuple(row[2] for row in rows),
        frequencies=tuple(row[3] for row in rows),
        powers={name: tuple(sample.get(name, nan) for sample in powers) for name in devices},
    )
