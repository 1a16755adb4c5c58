"""Reads the plans that the participants negotiated under a lookahead."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from operator import itemgetter
from sqlite3 import Connection

from pydantic_core import from_json

from minga.output.wording import listing
from minga.record.info import RunInfo
from minga.record.plans import unpacked
from minga.results.queries import ranking
from minga.results.rows import Dispatch, Interval, NegotiatedPlan, PlannedDispatch
from minga.results.window import Window
from minga_broker.messages.records import DevicePlan, Planned


def negotiated(
    database: Connection, info: RunInfo, window: Window, intervals: Sequence[Interval]
) -> Iterator[NegotiatedPlan]:
    """Those that start within the window, and any earlier one that its intervals followed."""
    followed = (row.plan_from for row in intervals if row.plan_from is not None)
    rows = database.execute(
        "SELECT interval, participant, steps, reason, rounds, seconds, short, absent FROM plans"
        " WHERE interval >= ? AND interval < ? ORDER BY interval, participant",
        (min((window.first, *followed)), window.end),
    )
    for interval, group in groupby(rows, itemgetter(0)):
        _, names, steps, reasons, rounds, seconds, short, absent = zip(*group, strict=True)
        yield NegotiatedPlan(
            plan=interval,
            start=info.start_of(interval),
            intervals=max(steps),
            reason=_reason(names, reasons),
            rounds=max(rounds),
            seconds=max(seconds),
            short=_united(short),
            absent=_united(absent),
        )


def planned(
    database: Connection, info: RunInfo, plans: Iterable[NegotiatedPlan], window: Window
) -> Iterator[PlannedDispatch]:
    """All that these plans say of the window's intervals."""
    for it in plans:
        numbers = range(max(it.plan, window.first), min(it.plan + it.intervals, window.end))
        yield from _rows(database, info, it.plan, numbers)


def followed(
    database: Connection, info: RunInfo, intervals: Iterable[Interval]
) -> Iterator[PlannedDispatch]:
    """Each interval as the plan that was in force then had it."""
    for plan, group in groupby(intervals, lambda row: row.plan_from):
        if plan is not None:
            yield from _rows(database, info, plan, [row.interval for row in group])


def standby_starts(
    database: Connection, info: RunInfo, intervals: Iterable[Interval], dispatch: Iterable[Dispatch]
) -> list[PlannedDispatch]:
    """Where a unit started although the plan in force had it off."""
    starts = {(row.interval, row.participant, row.device) for row in dispatch if row.started}
    numbers = {interval for interval, *_ in starts}
    rows = followed(database, info, (row for row in intervals if row.interval in numbers))
    return [
        it for it in rows if it.on is False and (it.interval, it.participant, it.device) in starts
    ]


def usual_price(database: Connection, plan: int) -> float:
    """The scale of the grid's costs in a plan, or 0 if the ledger lacks that plan."""
    row = database.execute("SELECT content FROM plans WHERE interval = ?", (plan,)).fetchone()
    return unpacked(row[0]).usual_price if row else 0.0


def is_split_by_price(database: Connection, plan: int) -> bool:
    """Whether somebody pays under half of the plan's highest price, at that very time."""
    rows = database.execute("SELECT content FROM plans WHERE interval = ?", (plan,))
    steps = zip(*(unpacked(content).prices for (content,) in rows), strict=False)
    dearest: tuple[float, ...] = max(steps, key=max, default=(0.0,))
    return min(dearest) < max(dearest) / 2


def _reason(names: Sequence[str], reasons: Sequence[str | None]) -> str | None:
    """A reason that not everyone gave is about someone's own devices, so it says whose."""
    told = []
    for reason in dict.fromkeys(filter(None, reasons)):
        who = [name for name, own in zip(names, reasons, strict=True) if own == reason]
        told.append(reason if len(who) == len(names) else f"{listing(who, 3)}: {reason}")
    return " ".join(told) or None


def _united(lists: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for text in lists for name in from_json(text)))


def _rows(
    database: Connection, info: RunInfo, plan: int, intervals: Iterable[int]
) -> Iterator[PlannedDispatch]:
    rank = ranking(info.participants)
    stored = database.execute("SELECT participant, content FROM plans WHERE interval = ?", (plan,))
    parts = [
        (name, unpacked(content)) for name, content in sorted(stored, key=lambda r: rank(r[0]))
    ]
    for interval in intervals:
        for owner, part in parts:
            if part.covers(interval):
                yield from (_row(owner, part, device, interval) for device in part.devices)


def _row(owner: str, part: Planned, own: DevicePlan, interval: int) -> PlannedDispatch:
    step = interval - part.interval
    return PlannedDispatch(
        plan=part.interval,
        interval=interval,
        participant=owner,
        device=own.device,
        power=own.power[step],
        price=part.prices[step],
        on=own.on[step] if own.on else None,
        soc=own.soc[step] if own.soc else None,
        reserve_up=own.reserve_up[step],
        reserve_down=own.reserve_down[step],
        reserve_up_price=part.reserve_up_prices[step],
        reserve_down_price=part.reserve_down_prices[step],
    )
