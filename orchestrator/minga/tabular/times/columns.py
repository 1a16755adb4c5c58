"""Which columns of a table say when each row is."""

import re
from dataclasses import replace
from itertools import pairwise

from minga.faults import UnreadableError, fold, listing, quote, suggest
from minga.tabular.sheet import Row
from minga.tabular.times.clock_parts import clock_parts
from minga.tabular.times.parts import date_parts, part_of_a_date
from minga.tabular.times.time_column import ENDS, words_of
from minga.tabular.times.time_column import TimeColumn as TimeColumn

IN_ORDER = "set time: none to take the rows in order"

_HOURS = {"hour", "hours", "hora", "horas", "hr", "he"}
_TIMES = _HOURS | {"time", "timestamp", "datetime", "date", "fecha", "fechahora", "tiempo"}
_STARTS = {"start", "starting", "beginning", "from", "inicio", "inicial", "desde"}
_FILLERS = {
    "utc",
    "gmt",
    "local",
    "of",
    "day",
    "and",
    "de",
    "del",
    "dia",
    "y",
    "h",
    "stamp",
    "unix",
}
_SAMPLE = 30


def names_a_time(header: str) -> bool:
    """`Fecha y hora` does, and `Demand per hour` does not."""
    words = words_of(header)
    return bool(words & _TIMES) and words <= _TIMES | _STARTS | ENDS | _FILLERS


def find_time_columns(
    header: Row, rows: list[Row], named: str | tuple[str, ...] | None
) -> list[TimeColumn]:
    """No column, one, or the date's and then the time of day's."""
    if named == "none":
        return []
    if named:
        return [_named(header, name) for name in ([named] if isinstance(named, str) else named)]
    sample = rows[:_SAMPLE]
    columns = [_column(header, index) for index in range(len(header.cells))]
    kinds = {column: _kind(column, sample) for column in columns}
    whole, dates, clocks = (
        [column for column in columns if kinds[column] == kind]
        for kind in ("both", "date", "clock")
    )
    if not whole:
        spread = None if dates else date_parts(header, rows)
        dates = [spread] if spread else dates
        clocks = _clocks(clocks, clock_parts(header, rows, dates))
        if not dates and (unread := part_of_a_date(header, rows)):
            clocks = [replace(column, unread=unread) for column in clocks]
    chosen = [_choose(group) for group in ([whole] if whole else [dates, clocks]) if group]
    if not chosen:
        _refuse_unread_times(columns, sample)
    return chosen


def _clocks(clocks: list[TimeColumn], spread: TimeColumn | None) -> list[TimeColumn]:
    if spread is None:
        return clocks
    return [spread, *(column for column in clocks if column.index != spread.index)]


def _column(header: Row, index: int, is_named: bool = False) -> TimeColumn:
    text = header.cell(index)
    return TimeColumn(index, text, is_named or names_a_time(text), bool(words_of(text) & _HOURS))


def _named(header: Row, name: str) -> TimeColumn:
    for index, cell in enumerate(header.cells):
        if fold(cell) == fold(name):
            return _column(header, index, is_named=True)
    known = [cell for cell in header.cells if cell]
    raise UnreadableError(f"there is no time column {quote(name)}", suggest(name, known))


def _kind(column: TimeColumn, sample: list[Row]) -> str | None:
    filled = [row for row in sample if row.cell(column.index)]
    stamps = [stamp for row in filled if (stamp := column.stamp(row))]
    if not stamps or 2 * len(stamps) < len(filled):
        return None
    if not any(stamp.date for stamp in stamps):
        return "clock"
    return "both" if any(stamp.time for stamp in stamps) else "date"


def _choose(columns: list[TimeColumn]) -> TimeColumn:
    starts = [column for column in columns if words_of(column.header) & _STARTS]
    if len(columns) == 1 or len(starts) == 1:
        return (starts or columns)[0]
    raise UnreadableError(
        f"the columns {listing([column.header for column in columns])} each hold times",
        "Set time to the header of the one that counts, or to a pair [date, time of day]",
    )


def _refuse_unread_times(columns: list[TimeColumn], sample: list[Row]) -> None:
    """Taking such rows in order would hide their step and their gaps."""
    for column in columns:
        cells = [row.cell(column.index) for row in sample]
        looks_timed = all(re.search(r"\d:\d\d", cell) for cell in cells)
        if any(cells) and (looks_timed or column.takes_numbers) and not _is_count(cells):
            raise explain_no_time(column, sample[0])


def _is_count(cells: list[str]) -> bool:
    numbers = [int(cell) for cell in cells if cell.isdecimal() and len(cell) < 8]
    return bool(numbers) and all(after - before == 1 for before, after in pairwise(numbers))


def explain_no_time(column: TimeColumn, row: Row) -> UnreadableError:
    return UnreadableError(
        f"{column.cite(row)}, where a date or time should be",
        f"Write one such as 2025-03-01 06:00, leave the row out with first_row or last_row, "
        f"or {IN_ORDER}",
    )
