"""Reads a ledger's tables as result rows, in the scenario's order of names."""

from collections.abc import Callable, Iterable, Iterator
from datetime import timedelta
from itertools import groupby, starmap
from math import ceil, nan
from operator import itemgetter, mul
from sqlite3 import Connection
from sys import intern
from typing import Any, NamedTuple

from pydantic_core import from_json

from minga.record.info import EPOCH, RunInfo
from minga.record.ledger import Gap
from minga.record.thinning import MINUTE
from minga.results.rows import (
    Action,
    Convergence,
    Delivery,
    Dispatch,
    GridReading,
    OwnCosts,
    StudyResult,
    Trace,
)
from minga.results.window import Window
from minga_broker.messages.records import DeviceCosts, Outcome, PlanStatus

WITHIN = " WHERE interval >= ? AND interval < ? ORDER BY interval"
_CLOCKS = " FROM grid WHERE clock >= ? AND clock < ?"


class ParticipantOutcome(NamedTuple):
    """One participant's own account of an interval."""

    participant: str
    outcome: Outcome
    absent: list[str]
    reason: str | None
    rounds: int
    seconds: float
    reserve_up_price: float | None = None
    reserve_down_price: float | None = None
    plan: PlanStatus | None = None
    plan_from: int | None = None


def endings(database: Connection, window: Window) -> Iterator[tuple[int, list[ParticipantOutcome]]]:
    """Each interval that anyone recorded, with its accounts."""
    rows = database.execute(
        "SELECT interval, participant, outcome, absent, reason, rounds, seconds,"
        " reserve_up_price, reserve_down_price, plan, plan_from FROM outcomes" + WITHIN,
        window,
    )
    for interval, group in groupby(rows, itemgetter(0)):
        yield (
            interval,
            [ParticipantOutcome(row[1], row[2], from_json(row[3]), *row[4:]) for row in group],
        )


def dispatch(database: Connection, info: RunInfo, window: Window) -> Iterator[Dispatch]:
    query = (
        "SELECT interval, participant, device, power, price, unserved, spilled, soc, curtailed,"
        " is_on, started, reserve_up, reserve_down"
        " FROM dispatch JOIN outcomes USING (interval, participant)"
    )
    rows = by_device(database.execute(query + WITHIN, window), info)
    return starmap(
        Dispatch,
        ((*it[:9], None if it[9] is None else bool(it[9]), bool(it[10]), *it[11:]) for it in rows),
    )


def delivery(database: Connection, info: RunInfo, window: Window) -> Iterator[Delivery]:
    query = (
        "SELECT interval, participant, device, d.power, r.power, regulation, r.unserved,"
        " r.spilled, r.curtailed, r.soc, owed"
        " FROM readings r LEFT JOIN dispatch d USING (interval, participant, device)"
    )
    return starmap(Delivery, by_device(database.execute(query + WITHIN, window), info))


def deviations(database: Connection, window: Window) -> dict[int, float | None]:
    return dict(database.execute("SELECT interval, deviation FROM metered" + WITHIN, window))


def costs(database: Connection, window: Window) -> Iterator[OwnCosts]:
    query = (
        "SELECT interval, participant, cost, cost_alone, worth, unserved_alone, generation_alone,"
        " generators, make_whole FROM costs"
    )
    for row in database.execute(query + WITHIN, window):
        units = tuple(DeviceCosts(**unit) for unit in from_json(row[7]))
        own = row[2], row[3], row[4], row[5], from_json(row[6])
        yield OwnCosts(row[0], intern(row[1]), *own, units, bool(row[8]))


def studies(database: Connection, info: RunInfo) -> list[StudyResult]:
    rank = ranking(info.study_runs)
    rows = database.execute(
        "SELECT study, law, peak_deviation, peak_time, max_rocof, final_deviation, ripple,"
        " curtailed_kwh, failure, blackout_time, shed_power, shed_kwh, unserved_kwh,"
        " owed_to_pv, owed_to_batteries, actions_omitted FROM studies ORDER BY rowid"
    )
    return [StudyResult(*row) for row in sorted(rows, key=lambda row: rank(row[:2]))]


def traces(database: Connection, info: RunInfo) -> list[Trace]:
    rank = ranking(info.study_runs)
    rows = database.execute(
        "SELECT study, law, time, frequency, powers FROM samples ORDER BY study, law, time"
    )
    found = [_trace(list(group)) for _, group in groupby(rows, itemgetter(0, 1))]
    return sorted(found, key=lambda trace: rank((trace.study, trace.law)))


def actions(database: Connection, info: RunInfo, window: Window) -> list[Action]:
    rank = ranking(info.study_runs)
    rows = database.execute(
        "SELECT study, law, time, action, cause, frequency, power, device, stage FROM actions"
        " WHERE study NOT NULL OR (time >= ? AND time < ?) ORDER BY time, rowid",
        window.clocks(info),
    )
    return [
        Action(study, law, EPOCH + timedelta(seconds=time) if study is None else time, *rest)
        for study, law, time, *rest in sorted(rows, key=lambda row: rank(row[:2]))
    ]


def grid_stride(database: Connection, clocks: tuple[float, float], most: int | None) -> int:
    """How many readings to merge into one, so that no more than about `most` are left."""
    if most is None:
        return 1
    count, longest = database.execute(
        "SELECT total(readings), max(readings)" + _CLOCKS, clocks
    ).fetchone()
    step = MINUTE if (longest or 1) > 1 else 1  # so that recent rows are as long as thinned ones
    return step * max(ceil(count / max(most, 1) / step), 1)


def grid(database: Connection, clocks: tuple[float, float], stride: int) -> Iterator[GridReading]:
    """Merged readings have the last one's time and powers, and the extremes and sums of all."""
    rows = database.execute(
        "SELECT clock, frequency, lowest, highest, powers, blackout_time NOT NULL, shed_power,"
        f" unserved_kwh, readings {_CLOCKS} ORDER BY clock",
        clocks,
    )
    # The plant records once a second. Merging by the clock bridges no silence and no blackout.
    for _, group in groupby(rows, lambda row: row if stride == 1 else (row[0] // stride, row[5])):
        clock, hertz, lowest, highest, powers, dark, shed, unserved, n = zip(*group, strict=True)
        yield GridReading(
            EPOCH + timedelta(seconds=clock[-1]),
            sum(map(mul, hertz, n)) / sum(n) if len(n) > 1 else hertz[0],
            min(lowest),
            max(highest),
            from_json(powers[-1]),
            bool(dark[-1]),
            max(shed),
            sum(unserved),
        )


def gaps(database: Connection) -> list[Gap]:
    rows = database.execute("SELECT source, journal, first, last, reason FROM gaps")
    return [Gap(*row) for row in rows]


def set_aside(database: Connection, window: Window) -> tuple[list[int], list[int]]:
    """The intervals with a record that was withdrawn, and with one that is ahead of its time."""
    withdrawn, ahead = (
        [row[0] for row in database.execute(f"SELECT DISTINCT interval FROM {it}{WITHIN}", window)]
        for it in ("withdrawn", "ahead")
    )
    return withdrawn, ahead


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


def by_device(rows: Iterable[tuple[Any, ...]], info: RunInfo) -> Iterator[tuple[Any, ...]]:
    rank = ranking((owner, name) for owner, owned in info.participants.items() for name in owned)
    for interval, group in groupby(rows, itemgetter(0)):
        for row in sorted(group, key=lambda row: rank(row[1:3])):
            yield interval, intern(row[1]), intern(row[2]), *row[3:]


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
