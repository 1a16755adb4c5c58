"""Hours of a day, and how they lie over a scenario's intervals. Hour 0 starts at 00:00."""

import math
import re
from collections.abc import Iterable
from datetime import date, datetime, time

from minga.demand_response.offer import HOURS
from minga.faults import quote
from minga.scenario import Scenario

_CLOCK = r"(\d{1,2})(?::00){0,2}h?"
_SPAN = re.compile(rf"{_CLOCK}(?:-{_CLOCK})?", re.ASCII)
_REMEDY = "Write hours such as 6-9 14 18:00-22:00, where 6-9 is from 06:00 to 09:00"

Weights = list[dict[int, float]]
"""For each interval, the share of it that each hour of the day takes up."""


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


def lay_over(scenario: Scenario, day: date | None) -> Weights:
    """The day is read on the clock of `market.start`, and begins with a scenario that has none.

    A scenario with no profile is the same at any time, so it is taken to last until the day ends.
    """
    step, start = scenario.market.interval, scenario.market.start
    first = 0.0  # when interval 0 starts, in seconds since the day began
    if start is not None:
        midnight = datetime.combine(day or start.date(), time())
        first = (start.replace(tzinfo=None) - midnight).total_seconds()
    count = scenario.intervals
    if not any(scenario.profile_lengths()) and first >= 0:
        count = max(math.ceil((HOURS * 3600 - first) / step), 1)
    return [_shares(first + number * step, step) for number in range(count)]


def _shares(start: float, step: float) -> dict[int, float]:
    hours = range(max(int(start // 3600), 0), min(math.ceil((start + step) / 3600), HOURS))
    lengths = {h: min(start + step, 3600 * (h + 1)) - max(start, 3600 * h) for h in hours}
    return {hour: length / step for hour, length in lengths.items() if length > 1e-6}
