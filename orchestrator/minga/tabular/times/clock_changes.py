"""From the clock on the wall to UTC, also on the days of 23 and 25 hours."""

from datetime import timedelta, tzinfo
from itertools import pairwise

from minga.faults import UnreadableError
from minga.tabular.times.stamps import DAY, EPOCH, TICK
from minga.tabular.times.time_column import Cite

ONE_OFFSET = "If the meter keeps one time all year, set timezone to its offset, such as +01:00"


def offset_at(wall: int, zone: tzinfo, fold: int = 0) -> int:
    return (zone.utcoffset((EPOCH + wall * TICK).replace(fold=fold)) or timedelta(0)) // TICK


def day_length(midnight: int, zone: tzinfo) -> int:
    return DAY + offset_at(midnight, zone) - offset_at(midnight + DAY, zone)


def _steady_offsets(times: list[int], zone: tzinfo) -> dict[int, int]:
    """By the number of each day on which the clocks do not change, its offset."""
    ends = {
        day: {
            offset_at(n * DAY - edge, zone, f)
            for n, edge in ((day, 0), (day + 1, 1))
            for f in (0, 1)
        }
        for day in {time // DAY for time in times}
    }
    return {day: offsets.pop() for day, offsets in ends.items() if len(offsets) == 1}


def counted_to_utc(times: list[int], days: list[int], zone: tzinfo, cite: Cite) -> list[int]:
    """Where hours are numbered, a day runs to hour 23 or 25 as the clocks change."""
    last: dict[int, int] = {}
    for time, day in zip(times, days, strict=True):
        last[day] = max(last.get(day, 0), time - day)
    lengths = {day: day_length(day, zone) for day in last}
    counted = {
        day: offset_at(day, zone)
        for day, length in lengths.items()
        if (length < DAY and last[day] < length) or (length > DAY and last[day] >= DAY)
    }
    rest = [row for row, day in enumerate(days) if day not in counted]
    instants = [time - counted.get(day, 0) for time, day in zip(times, days, strict=True)]
    if rest:
        others = _to_utc([times[row] for row in rest], zone, lambda n: cite(rest[n]))
        for row, instant in zip(rest, others, strict=True):
            instants[row] = instant
    return instants


def to_utc_either_way(times: list[int], zone: tzinfo, late: int, cite: Cite) -> list[int]:
    """As the clocks change, a step's end is written by the old clock or by the new one."""
    readings, errors = [], []
    for shift in dict.fromkeys((0, late)):
        try:
            shifted = _to_utc([time - shift for time in times], zone, cite)
            readings.append([time + shift for time in shifted])
        except UnreadableError as error:
            errors.append(error)
    if not readings:
        raise errors[0]
    return max(readings, key=lambda reading: len(set(reading)))


def _to_utc(times: list[int], zone: tzinfo, cite: Cite) -> list[int]:
    """In the hour that comes twice, the order of the rows tells the first from the second."""
    rows = range(len(times))[:: -1 if times[0] > times[-1] else 1]
    instants, seen, repeated = [0] * len(times), set(), None
    steady = _steady_offsets(times, zone)
    for row in rows:
        if (offset := steady.get(times[row] // DAY)) is not None:
            instants[row] = times[row] - offset
            continue
        early, late = (offset_at(times[row], zone, fold) for fold in (0, 1))
        if early < late:
            raise UnreadableError(
                f"{cite(row)}, a time that the clocks of {zone} skipped",
                ONE_OFFSET,
            )
        is_second = early != late and times[row] in seen
        if early != late:
            seen.add(times[row])
        repeated = row if is_second else repeated
        instants[row] = times[row] - (late if is_second else early)
    in_order = (all(each[a] <= each[b] for a, b in pairwise(rows)) for each in (instants, times))
    if repeated is not None and not any(in_order):
        raise UnreadableError(
            f"{cite(repeated)}, which came twice that day, and the rows are not in order",
            "Put the rows in the order of time, or give each time its offset from UTC",
        )
    return instants
