"""Which columns of a table say when each row is."""

import re
from dataclasses import dataclass
from itertools import pairwise

from minga.faults import UnreadableError, fold, listing, quote, suggest
from minga.tabular.sheet import Row, cell_name
from minga.tabular.times.stamps import Stamp, read_numeric_stamp, read_stamp

IN_ORDER = "set time: none to take the rows in order"

_HOURS = {"hour", "hours", "hora", "horas", "hr", "he"}
_TIMES = _HOURS | {"time", "timestamp", "datetime", "date", "fecha", "fechahora", "tiempo"}
_STARTS = {"start", "starting", "beginning", "from", "inicio", "inicial", "desde"}
_ENDS = {"end", "ending", "to", "he", "fin", "final", "hasta"}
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


def _words(header: str) -> set[str]:
    return set(re.findall(r"[^\W_]+", fold(header)))


def names_a_time(header: str) -> bool:
    """`Fecha y hora` does, and `Demand per hour` does not."""
    words = _words(header)
    return bool(words & _TIMES) and words <= _TIMES | _STARTS | _ENDS | _FILLERS


@dataclass(frozen=True, slots=True)
class TimeColumn:
    index: int
    header: str
    takes_numbers: bool
    counts_hours: bool

    def stamp(self, row: Row) -> Stamp | None:
        cell = row.cell(self.index)
        stamp = read_stamp(cell)
        if stamp is None and self.takes_numbers:
            return read_numeric_stamp(cell, self.counts_hours)
        return stamp

    def cite(self, row: Row) -> str:
        cell = row.cell(self.index)
        holds = f"holds {quote(cell)}" if cell else "is empty"
        return f"cell {cell_name(self.index, row.number)} {holds}"

    @property
    def says_end(self) -> bool:
        return bool(_words(self.header) & _ENDS)

    @property
    def says_utc(self) -> bool:
        return re.search(r"(?<![a-z])(utc|gmt)(?![a-z]| ?[-+]\d)", fold(self.header)) is not None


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
    chosen = [_choose(group) for group in ([whole] if whole else [dates, clocks]) if group]
    if not chosen:
        _refuse_unread_times(columns, sample)
    return chosen


def _column(header: Row, index: int, is_named: bool = False) -> TimeColumn:
    text = header.cell(index)
    return TimeColumn(index, text, is_named or names_a_time(text), bool(_words(text) & _HOURS))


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
    starts = [column for column in columns if _words(column.header) & _STARTS]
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
