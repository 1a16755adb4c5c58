"""Hours of a day, and how they lie over a scenario's intervals. Hour 0 starts at 00:00."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

from minga.demand_response.offer import HOURS
from minga.demand_response.wall_clock import Local, clock_of
from minga.faults import quote
from minga.scenario import Scenario

_CLOCK = r"(\d{1,2})(?::00){0,2}h?"
_SPAN = re.compile(rf"{_CLOCK}(?:-{_CLOCK})?", re.ASCII)
_REMEDY = "Write hours such as 6-9 14 18:00-22:00, where 6-9 is from 06:00 to 09:00"

Weights = list[dict[int, float]]
"""For each interval, the share of it that each hour of the day takes up."""


class _Stretch(NamedTuple):
    """A time in which the clock shows one hour, in seconds since midnight at the start's offset."""

    hour: int
    start: float
    end: float


def parse_hours(value: object) -> tuple[int, ...]:
    """`6-9 14` is the hours that start at 6, 7, 8 and 14. A span may pass midnight."""
    items = value if isinstance(value, list | tuple) else [value]
    text = re.sub(r"\s*[-–−]\s*", "-", " ".join(map(str, items)))
    words = re.split(r"[\s,;]+", text)
    return tuple(sorted({hour for word in filter(None, words) for hour in _span(word)}))


def _span(word: str) -> Iterable[int]:
    match = _SPAN.fullmatch(word)
    if match is None:
        raise ValueError(f"{quote(word)} is not an hour or a span of hours. {_REMEDY}")
    first = int(match[1])
    end = int(match[2]) if match[2] else first + 1
    if first >= HOURS or end > HOURS:
        raise ValueError(f"{quote(word)} is not in a day, whose hours start at 0 to 23. {_REMEDY}")
    if first == end:
        raise ValueError(f"{quote(word)} ends as it starts. {_REMEDY}")
    return (hour % HOURS for hour in range(first, end if end > first else end + HOURS))


def spans(hours: Iterable[int]) -> str:
    """`06:00–09:00, 14:00–15:00`."""
    chosen = set(hours)
    starts = sorted(hour for hour in chosen if hour - 1 not in chosen)
    ends = sorted(hour + 1 for hour in chosen if hour + 1 not in chosen)
    return ", ".join(f"{a:02}:00–{b:02}:00" for a, b in zip(starts, ends, strict=True))


def lay_over(scenario: Scenario, day: date | None, *, as_pattern: bool = False) -> Weights:
    """The day is read on the local clock, and begins with a scenario that has no start.

    A scenario with no profile is the same at any time, so it is taken to last until the day ends.
    The rows of a live pattern follow the clock by themselves, so `as_pattern` knows no change.
    """
    step, start = scenario.market.interval, scenario.market.start
    first, count = 0.0, scenario.intervals  # when interval 0 starts, since the day began
    stretches = [_Stretch(hour, 3600.0 * hour, 3600.0 * (hour + 1)) for hour in range(HOURS)]
    if start is not None:
        clock, day = clock_of(scenario), day_of(scenario, day)
        shown = clock.local(start) if clock else start
        first = (shown.replace(tzinfo=None) - datetime.combine(day, time())).total_seconds()
        if clock and not as_pattern and date.min.year < day.year < date.max.year:
            stretches = _stretches(datetime.combine(day, time(), shown.tzinfo), clock.local)
    if not any(scenario.profile_lengths()) and first >= 0 and stretches:
        count = max(math.ceil((stretches[-1].end - first) / step), 1)
    return [_shares(first + number * step, step, stretches) for number in range(count)]


def day_of(scenario: Scenario, day: date | None) -> date:
    """An offer with no day is for the scenario's first."""
    start, clock = scenario.market.start or datetime.min, clock_of(scenario)
    return day or (clock.local(start) if clock else start).date()


def _stretches(midnight: datetime, local: Local) -> list[_Stretch]:
    """The day in quarters of an hour, since some clocks move by half an hour."""
    starts = (900.0 * quarter for quarter in range(-4 * 3, 4 * (HOURS + 3)))
    shown = ((at, local(midnight + timedelta(seconds=at))) for at in starts)
    return [_Stretch(it.hour, at, at + 900) for at, it in shown if it.date() == midnight.date()]


def _shares(start: float, step: float, stretches: list[_Stretch]) -> dict[int, float]:
    if not stretches or start >= stretches[-1].end or start + step <= stretches[0].start:
        return {}
    lengths: dict[int, float] = defaultdict(float)
    for each in stretches:
        lengths[each.hour] += max(min(start + step, each.end) - max(start, each.start), 0.0)
    return {hour: length / step for hour, length in lengths.items() if length > 1e-6}
