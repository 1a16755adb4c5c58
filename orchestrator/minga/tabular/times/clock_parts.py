"""A time of day in columns of whole numbers: hour, minute and second."""

import re
from dataclasses import dataclass

from minga.faults import fold
from minga.tabular.sheet import Row
from minga.tabular.times.parts import SAMPLE, DateParts, Parts, named, whole
from minga.tabular.times.stamps import HOUR, MINUTE, SECOND, Stamp
from minga.tabular.times.time_column import TimeColumn

_FOOTER = 6


@dataclass(frozen=True, slots=True)
class ClockParts(Parts):
    early: int = 0  # how long before the written time a row begins, where hours count from 1
    is_dated: bool = False  # if not, the hours may count on through many days

    def stamp(self, row: Row) -> Stamp | None:
        time = -self.early
        for (_, index), unit in zip(self.parts, (HOUR, MINUTE, SECOND), strict=False):
            number = whole(row.cell(index))
            if number is None or (number > 60 and (unit != HOUR or self.is_dated)):
                return None
            time += number * unit
        return Stamp(None, time)

    @property
    def counts_from_one(self) -> bool:
        return self.early > 0


def clock_parts(header: Row, rows: list[Row], dates: list[TimeColumn]) -> TimeColumn | None:
    """None where the hour needs no other column, and is read as any time of day is."""
    if dates:  # a row of totals may have summed the hours too
        rows = rows[:-_FOOTER] + [row for row in rows[-_FOOTER:] if _is_dated(row, dates[0])]
    hour = next((n for n in named(header, "hour") if _all_whole(rows, n)), None)
    if hour is None:
        return None
    numbers = {whole(cell) for cell in {row.cell(hour) for row in rows}}
    hours = {number for number in numbers if number is not None}
    if dates and max(hours) > 25:
        return _long_hours(hour, header, hours, len(rows))
    parts = [("hour", hour)]
    for part in ("minute", "second"):
        if (index := _finer(header, rows, part, parts[-1][1])) is None:
            break
        parts.append((part, index))
    may_count = any(isinstance(each, DateParts) or 25 in hours for each in dates)
    if len(parts) == 1 and not may_count:
        return None
    is_counted = may_count and 0 not in hours and bool(hours & {24, 25})
    early = _early(rows, [index for _, index in parts[1:2]]) if is_counted else 0
    return ClockParts(hour, header.cell(hour), True, True, tuple(parts), early, bool(dates))


def _is_dated(row: Row, dates: TimeColumn) -> bool:
    return dates.is_empty(row) or dates.stamp(row) is not None


def _all_whole(rows: list[Row], index: int) -> bool:
    if not any(whole(row.cell(index)) is not None for row in rows[:SAMPLE]):
        return False
    cells = {row.cell(index) for row in rows}
    return all(whole(cell) is not None for cell in cells if cell[:1].isdigit())


@dataclass(frozen=True, slots=True)
class LongHours(TimeColumn):
    """Beside a date, hours that count through the year, or else a time such as 1830."""

    counts_from: int | None = None

    def stamp(self, row: Row) -> Stamp | None:
        if (number := whole(row.cell(self.index))) is None:
            return None
        if self.counts_from is None:
            return Stamp(None, number // 100 * HOUR + number % 100 * MINUTE)
        return Stamp(None, (number - self.counts_from) % 24 * HOUR)


def _long_hours(index: int, header: Row, hours: set[int], rows: int) -> LongHours | None:
    low, high = min(hours), max(hours)
    if low <= 1 and high - low + 1 == len(hours) >= rows - 2:
        return LongHours(index, header.cell(index), True, True, low)
    if len({n // 100 for n in hours}) > 2 and high <= 2400 and all(n % 100 < 60 for n in hours):
        return LongHours(index, header.cell(index), True, True)
    return None


def _finer(header: Row, rows: list[Row], part: str, coarser: int) -> int | None:
    """`Min` may be a minimum, and `mm` rain. As minutes, they repeat from hour to hour."""
    for index in named(header, part):
        pairs = [(row.cell(coarser), whole(row.cell(index))) for row in rows[:SAMPLE]]
        pairs = [(above, n) for above, n in pairs if whole(above) is not None]
        if not pairs or any(n is None or n > 60 for _, n in pairs):
            continue
        is_spelt_out = re.match("minut|second|segund", fold(header.cell(index)))
        is_divided = len({above for above, _ in pairs[:20]}) < len(pairs[:20])
        is_level = len({n for _, n in pairs}) == 1 and index == coarser + 1
        if is_spelt_out or (index > coarser and (is_divided or is_level)):
            return index
    return None


def _early(rows: list[Row], indices: list[int]) -> int:
    """Hours 1 to 24 number the hours of their day. Minutes up to 60 then end their steps."""
    cells = {row.cell(index) for index in indices for row in rows}
    minutes = {n for cell in cells if (n := whole(cell)) is not None}
    return HOUR + (min(minutes) * MINUTE if 60 in minutes else 0)
