"""The clock on the wall, whose day has 23 or 25 hours when it is put forward or back."""

from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime, time, timedelta

from minga.demand_response.offer import HOURS
from minga.scenario import Scenario
from minga.scenario.sections import FileClock

Local = Callable[[datetime], datetime]
"""From an instant to what the clock shows then."""

_QUARTER = timedelta(minutes=15)
_WIDEST_OFFSET = timedelta(hours=15)


def clock_of(scenario: Scenario) -> FileClock | None:
    """That of `market.timezone`, or else of the files. None if only the start's offset is known."""
    start = scenario.market.start
    if start is None or start.tzinfo is None:
        return None
    if scenario.market.timezone:
        return FileClock(zone=scenario.market.timezone)
    return choose(scenario.file_clocks, start)


def choose(clocks: Sequence[FileClock], start: datetime) -> FileClock | None:
    """Of several, the first that shows the start as it is written. Named zones go first."""
    return min(
        clocks,
        key=lambda each: (each.local(start).utcoffset() != start.utcoffset(), not each.zone),
        default=None,
    )


def hours_of(day: date, local: Local) -> list[int]:
    """The hours that the clock shows as a day passes: without 2, say, or with 2 twice."""
    if not date.min.year < day.year < date.max.year:
        return list(range(HOURS))
    first = datetime.combine(day, time(), UTC) - _WIDEST_OFFSET
    count = (timedelta(days=1) + 2 * _WIDEST_OFFSET) // _QUARTER
    shown = (local(first + number * _QUARTER) for number in range(count))
    return [each.hour for each in shown if each.date() == day and each.minute == 0]


def skipped(hours: Sequence[int]) -> set[int]:
    return set(range(HOURS)) - set(hours)


def repeated(hours: Sequence[int]) -> set[int]:
    return {hour for hour in hours if hours.count(hour) > 1}


def by_clock_hour(values: Sequence[float], hours: Sequence[int]) -> tuple[float, ...]:
    """24 values from one for each of `hours`. An hour that comes twice takes the larger."""
    pairs = list(zip(hours, values, strict=True))
    return tuple(max((v for at, v in pairs if at == hour), default=0.0) for hour in range(HOURS))
