"""A date that is spread over columns: year, month and day, or a day of the year."""

import re
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache

from minga.faults import fold, quote
from minga.tabular.numerals import read_number
from minga.tabular.sheet import Row, cell_name
from minga.tabular.times.stamps import MONTH_OF, Stamp, WrittenDate
from minga.tabular.times.time_column import TimeColumn

COMMON_YEAR, LEAP_YEAR = 2001, 2000
"""Stand in where a file has no year."""

_NAMES = {
    "year": "year|yr|yyyy|yy|ano|anio|anno|agno|aaaa",
    "month": "month|mo|mon|mth|mes|mm",
    "day": "day|dy|dd|dia|day of (the )?month|dia del mes",
    "yearday": "doy|[jy]day|day ?of ?(the )?year|julian( day)?|dia (del ano|juliano)",
    "hour": "hours?|horas?|hr|hh|h|he|hour (of day|ending|beginning)|hora del dia",
    "minute": "minutes?|minutos?|mins?|mn|mi|mm",
    "second": "seconds?|segundos?|sec|seg|ss",
}
_ASIDE = re.compile(r"\(.*\)|\[.*\]|\b(utc|gmt|local|lst|number|num|no|name)\b")
_LIMITS = {"year": 2199, "month": 12, "day": 31, "yearday": 366}
SAMPLE = 30


@lru_cache(maxsize=4096)
def whole(cell: str) -> int | None:
    number = read_number(cell, "," if "," in cell else ".")
    return int(number) if number is not None and 0 <= number < 1e4 and not number % 1 else None


def _number(part: str, cell: str) -> int | None:
    number = whole(cell)
    return MONTH_OF.get(fold(cell).rstrip(".")) if number is None and part == "month" else number


@dataclass(frozen=True, slots=True)
class Parts(TimeColumn):
    parts: tuple[tuple[str, int], ...] = ()  # what each column holds, and its index

    @property
    def indices(self) -> list[int]:
        return sorted(index for _, index in self.parts)

    def cite(self, row: Row) -> str:
        indices = self.indices
        first, last = (cell_name(index, row.number) for index in (indices[0], indices[-1]))
        held = quote(" ".join(row.cell(index) for index in indices).strip())
        return f"cell {first} holds {held}" if first == last else f"{first}:{last} holds {held}"

    def is_empty(self, row: Row) -> bool:
        return not any(row.cell(index) for _, index in self.parts)


@dataclass(frozen=True, slots=True)
class DateParts(Parts):
    year: int | None = None  # that stands in, if there is no column for it

    def stamp(self, row: Row) -> Stamp | None:
        return _day(tuple([(part, row.cell(index)) for part, index in self.parts]), self.year)

    @property
    def has_year(self) -> bool:
        return self.year is None


@lru_cache(maxsize=4096)
def _day(cells: tuple[tuple[str, str], ...], year: int | None) -> Stamp | None:
    held = {part: number for part, cell in cells if (number := _number(part, cell)) is not None}
    if len(held) < len(cells):
        return None
    year = held["year"] if year is None else year
    if "yearday" not in held:
        return Stamp(WrittenDate((year, held["month"], held["day"]), ("ymd",)), None)
    first = WrittenDate((year, 1, 1), ("ymd",)).read("ymd")
    day = first and first + timedelta(days=held["yearday"] - 1)
    if not first or not day or day.year != first.year:
        return None
    return Stamp(WrittenDate((day.year, day.month, day.day), ("ymd",)), None)


def named(header: Row, part: str) -> list[int]:
    """The columns whose header may mean this part of a time."""
    texts = (_ASIDE.sub(" ", fold(cell).replace("_", " ")) for cell in header.cells)
    words = (" ".join(re.findall(r"[^\W_]+", text)) for text in texts)
    return [index for index, text in enumerate(words) if re.fullmatch(_NAMES[part], text)]


def _find(header: Row, rows: list[Row], part: str) -> int | None:
    """The first such column whose cells bear it out. `Day` may also hold weekdays."""
    for index in named(header, part):
        numbers = [_number(part, row.cell(index)) for row in rows[:SAMPLE] if row.cell(index)]
        most = _LIMITS.get(part, 60)
        if 2 * sum(n is not None and n <= most for n in numbers) > len(numbers):
            return index
    return None


def date_parts(header: Row, rows: list[Row]) -> DateParts | None:
    found = {part: n for part in _LIMITS if (n := _find(header, rows, part)) is not None}
    if "month" in found and "day" in found:
        found.pop("yearday", None)
    elif (yearday := _yearday(header, rows, found)) is not None:
        found = {part: found[part] for part in found.keys() & {"year"}} | {"yearday": yearday}
    else:
        return None
    parts = tuple(found.items())
    year = None if "year" in found else _stand_in(parts, rows)
    index = min(found.values())
    return DateParts(index, header.cell(index), False, False, parts, year)


def _yearday(header: Row, rows: list[Row], found: dict[str, int]) -> int | None:
    """Beside a year and no month, `Day` counts through the year if it passes 31."""
    if "yearday" in found or "year" not in found or "month" in found:
        return found.get("yearday")
    days = named(header, "day")
    return next((n for n in days if any((whole(row.cell(n)) or 0) > 31 for row in rows)), None)


def _stand_in(parts: tuple[tuple[str, int], ...], rows: list[Row]) -> int:
    days = {tuple((part, row.cell(index)) for part, index in parts) for row in rows}
    stamps = ((_day(day, COMMON_YEAR), _day(day, LEAP_YEAR)) for day in days)
    is_leap = any(_exists(leap) and not _exists(common) for common, leap in stamps)
    return LEAP_YEAR if is_leap else COMMON_YEAR


def _exists(stamp: Stamp | None) -> date | None:
    return stamp.date.read("ymd") if stamp and stamp.date else None


def part_of_a_date(header: Row, rows: list[Row]) -> str:
    """The header of a month or a day that stands alone."""
    found = (_find(header, rows, part) for part in ("month", "day"))
    return next((header.cell(index) for index in found if index is not None), "")
