"""What the clock on the wall showed at each row."""

from dataclasses import dataclass
from datetime import date
from itertools import pairwise

from minga.faults import UnreadableError
from minga.tabular.settings import DateOrder, FileSettings
from minga.tabular.sheet import Row
from minga.tabular.times.columns import IN_ORDER, TimeColumn, explain_no_time
from minga.tabular.times.stamps import DAY, EPOCH, HOUR, Stamp, WrittenDate

_ALIKE = f"Write all times alike, or {IN_ORDER}"
_ORDER_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


@dataclass(frozen=True, slots=True)
class WallTimes:
    """Since 1970 if the rows have dates, and else since the midnight before the first."""

    times: list[int]
    offsets: list[int] | None
    has_dates: bool
    day_end: int | None  # the first row that calls midnight 24:00
    notes: list[str]
    days: list[int]  # the midnight of each row's date


def read_wall_times(
    columns: list[TimeColumn], rows: list[Row], how: FileSettings, are_days: bool = False
) -> WallTimes:
    """Rows that `are_days` hold their hours themselves."""
    stamps = _stamps(columns, rows)
    _check_alike(stamps, columns[-1], rows, how)
    offsets = None if stamps[0].offset is None else [stamp.offset or 0 for stamp in stamps]
    clocks = [stamp.time or 0 for stamp in stamps]
    if stamps[0].date is None:
        day_end = clocks.index(DAY) if max(clocks) == DAY else None
        return WallTimes(_unroll(clocks), None, False, day_end, [], [])
    written = [stamp.date for stamp in stamps if stamp.date]
    order, notes = _settle_order(written, are_days or any(clocks), columns[0], rows, how.date_order)
    midnights = {each: _midnight(each.read(order)) for each in set(written)}
    days = [midnights[each] for each in written]
    if not columns[-1].counts_from_one:
        _end_days_at_midnight(days, clocks)
    times = [day + clock for day, clock in zip(days, clocks, strict=True)]
    day_end = clocks.index(DAY) if DAY in clocks else None
    return WallTimes(times, offsets, True, day_end, notes, days)


def _midnight(day: date | None) -> int:
    assert day is not None
    return (day - EPOCH.date()).days * DAY


def _stamps(columns: list[TimeColumn], rows: list[Row]) -> list[Stamp]:
    """A date in a column of its own holds until the next, as under a merged cell."""
    stamps: list[Stamp] = []
    for row in rows:
        stamp = columns[-1].stamp(row)
        if stamp is None:
            raise explain_no_time(columns[-1], row)
        if len(columns) == 2:
            day = stamps[-1] if stamps and columns[0].is_empty(row) else columns[0].stamp(row)
            if day is None or day.date is None:
                raise explain_no_time(columns[0], row)
            stamp = Stamp(day.date, *stamp[1:])
        stamps.append(stamp)
    return stamps


def _check_alike(
    stamps: list[Stamp], column: TimeColumn, rows: list[Row], how: FileSettings
) -> None:
    first, offsets = stamps[0], set()
    for stamp, row in zip(stamps, rows, strict=True):
        offsets.add(stamp.offset)
        remedy = _ALIKE
        if (stamp.date is None) != (first.date is None):
            problem = "but only some rows have a date"
        elif (stamp.offset is None) != (first.offset is None):
            problem = "but only some rows have an offset from UTC"
        elif len(offsets) > 3:
            problem = "and its offset from UTC keeps changing"
        elif stamp.date and (stamp.time or 0) > DAY and not column.counts_from_one:
            problem, remedy = "which is past the end of a day", f"Correct it, or {IN_ORDER}"
        elif stamp.date is None and (stamp.offset is not None or how.timezone):
            problem, remedy = "and a time zone needs a date", "Add the dates, or remove the zone"
        elif stamp.zone and not how.timezone:
            problem = "and zones share such abbreviations"
            remedy = "Set timezone to a name such as America/Bogota"
        else:
            continue
        raise UnreadableError(f"{column.cite(row)}, {problem}", remedy)


def _unroll(clocks: list[int]) -> list[int]:
    """A time of day that falls starts the next day, unless the rows are just one day unsorted."""
    times, day = [clocks[0]], 0
    for before, clock in pairwise(clocks):
        day += DAY * (clock < before)
        times.append(day + clock)
    is_one_day = (
        len(set(clocks)) == len(clocks) and max(clocks) - min(clocks) < times[-1] - times[0]
    )
    return clocks if is_one_day or max(clocks) > DAY else times


def _end_days_at_midnight(days: list[int], clocks: list[int]) -> None:
    """Some meters close a day with 00:00 under the same date. Sorting would move it a day back."""
    times = [day + clock for day, clock in zip(days, clocks, strict=True)]
    falls = [row for row in range(1, len(times)) if times[row] < times[row - 1] - 2 * HOUR]
    if all(clocks[row] == 0 and days[row] == days[row - 1] for row in falls):
        for row in falls:
            clocks[row] = DAY if clocks[row - 1] >= 18 * HOUR else 0


def _settle_order(
    written: list[WrittenDate],
    has_clock: bool,
    column: TimeColumn,
    rows: list[Row],
    given: DateOrder | None,
) -> tuple[DateOrder, list[str]]:
    """The one order in which all dates exist, or else in which the days follow each other."""
    distinct = list(dict.fromkeys(written))
    orders = [given] if given else max((each.orders for each in distinct), key=len)
    readings = {order: [each.read(order) for each in distinct] for order in orders}
    possible = {order: days for order, days in readings.items() if all(days)}
    if not possible:
        order = max(readings, key=lambda order: readings[order].index(None))
        wrong = distinct[readings[order].index(None)]
        read_as = f" when read {_ORDER_WORDS[order]}" if wrong.is_doubtful else ""
        raise UnreadableError(
            f"{column.cite(rows[written.index(wrong)])}, which is no date{read_as}",
            "Correct it" + (", or check date_order" if wrong.is_doubtful else ""),
        )
    if len({tuple(days) for days in possible.values()}) == 1:
        return next(iter(possible)), []
    running = [order for order, days in possible.items() if _follow_each_other(days)]
    if has_clock and len(running) == 1:
        way = _ORDER_WORDS[running[0]]
        return running[0], [f"dates were read {way}, since only then do the days follow each other"]
    doubt = next(each for each in distinct if len({each.read(order) for order in possible}) > 1)
    choices = (f"date_order: {order} for {doubt.read(order)}" for order in possible)
    raise UnreadableError(
        f"{column.cite(rows[written.index(doubt)])}, whose day and month may be in either order",
        f"Set {', or '.join(choices)}",
    )


def _follow_each_other(days: list[date | None]) -> bool:
    numbers = {day.toordinal() for day in days if day}
    return max(numbers) - min(numbers) == len(numbers) - 1
