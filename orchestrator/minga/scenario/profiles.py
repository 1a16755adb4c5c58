"""Profiles from the columns of CSV files and workbooks. Nothing is filled in or guessed here."""

import re
from functools import cached_property

from minga.faults import UnreadableError, fold, quote
from minga.scenario.sources import ProfileFile
from minga.scenario.timing.readings import Readings
from minga.scenario.units import unit_in, weather_unit_in
from minga.tabular.numerals import (
    Decimal,
    explain_no_number,
    find_decimal,
    is_number,
    proven_marks,
    read_number,
)
from minga.tabular.rows import refuse_empty_rows, refuse_shifted_rows, rows_under, without_footer
from minga.tabular.sheet import Column, Row
from minga.tabular.table import FileCache
from minga.tabular.times.columns import TimeColumn, find_time_columns
from minga.tabular.times.timeline import read_timeline
from minga_broker.schema import LARGEST

_MISSING = re.compile(r"|[-–—?]+|#.*|nan|null|none|n[/.]?[ad]\.?|s/d|sin datos?|missing")
_OF_ROWS = (
    "first_row",
    "last_row",
    "empty_rows",
    "time",
    "date_order",
    "timezone",
    "stamps",
    "step",
    "year",
    "layout",
)


class _Body:
    """The rows under a header and their times, which all of its columns share."""

    def __init__(self, column: Column, source: ProfileFile, zone: str | None) -> None:
        rows = rows_under(column, source)
        self._times = find_time_columns(column.header, rows, source.time)
        if self._times and len(rows) > 1 and _is_label(rows[0], self._times):
            rows = rows[1:]
        self.rows = rows if source.last_row else without_footer(column, rows, self._times)
        refuse_shifted_rows(column, self.rows)
        if not self._times and not source.empty_rows:
            refuse_empty_rows(column, self.rows)
        self.line = read_timeline(self._times, self.rows, source, zone)

    @cached_property
    def marks(self) -> dict[Decimal, str]:
        """Times and the first column are left out, since 0.15 there says nothing of numbers."""
        skipped = {column.index for column in self._times} or {0}
        cells = (cell for row in self.rows for n, cell in enumerate(row.cells) if n not in skipped)
        return proven_marks(cells)


class ProfileReader:
    """Reads the profiles of one scenario: each file once, and each time column once."""

    def __init__(self, file_cache: FileCache, zone: str | None = None) -> None:
        self._file_cache, self._zone = file_cache, zone
        self._bodies: dict[object, _Body | UnreadableError] = {}
        self._readings: dict[tuple[str, bool, bool], Readings] = {}

    def read(self, source: ProfileFile, is_power: bool) -> Readings:
        """Raises `UnreadableError` with the file's name in its message."""
        key = source.model_dump_json(), is_power, "scale" in source.model_fields_set
        origin = source.file
        try:
            if key not in self._readings:
                table = self._file_cache.open(source.file, source)
                column = table.column(source.column or "", sheet=source.sheet)
                origin = column.sheet.within(origin)
                self._readings[key] = _read(origin, column, self._body(column, source), source)
                self._readings[key].is_power = is_power
        except UnreadableError as error:
            raise UnreadableError(f"{origin}: {error.problem}", error.remedy) from None
        return self._readings[key]

    def _body(self, column: Column, source: ProfileFile) -> _Body:
        settings = tuple(getattr(source, name) for name in _OF_ROWS)
        key = column.sheet, column.header.number, column.index == 0, settings
        if key not in self._bodies:
            try:
                self._bodies[key] = _Body(column, source, self._zone)
            except UnreadableError as error:
                self._bodies[key] = error
        body = self._bodies[key]
        if isinstance(body, UnreadableError):
            raise body
        return body


def _is_label(row: Row, times: list[TimeColumn]) -> bool:
    """Whether a row is a second line of the header, such as one of units."""
    return not any(map(is_number, row.cells)) and not any(column.stamp(row) for column in times)


def _full_header(column: Column, first: Row) -> str:
    """The header, with the unit if that stands in the row below it."""
    below = column.sheet.rows[column.header.number]
    unit = below.cell(column.index) if below is not first else ""
    header = column.header.cell(column.index)
    return f"{header} {unit}" if unit_in(unit) or weather_unit_in(unit) else header


def _read(origin: str, column: Column, body: _Body, source: ProfileFile) -> Readings:
    rows = body.rows
    cells = [row.cell(column.index) for row in rows]

    def name_of(position: int) -> str:
        return column.name_of(rows[position])

    def way_out(position: int) -> str:
        if position == 0:
            return f"set first_row: {rows[0].number + 1} if the profile starts below, "
        if not any(cells[position + 1 :]):
            return f"set last_row: {rows[position - 1].number} if the profile ends above, "
        return ""

    def explain_missing(position: int) -> tuple[str, str]:
        holds = f"holds {quote(cells[position])}" if cells[position] else "is empty"
        return holds, way_out(position)

    delimiter = column.sheet.delimiter
    decimal = source.decimal or find_decimal(cells, name_of, lambda: body.marks, delimiter)
    values = [read_number(cell, decimal) for cell in cells]
    for position, value in enumerate(values):
        if value is None and not _MISSING.fullmatch(fold(cells[position])):
            problem, remedy = explain_no_number(cells[position], decimal)
            other = way_out(position).removesuffix(", ")
            raise UnreadableError(
                f"cell {name_of(position)} {problem}", f"{remedy}, or {other}" if other else remedy
            )
        if value is not None and abs(value) > LARGEST:
            problem = f"cell {name_of(position)} holds {quote(cells[position])}, which is too large"
            raise UnreadableError(problem, "Correct it, or empty the cell if it marks a gap")
    return Readings(
        origin,
        _full_header(column, rows[0]),
        body.line,
        values,
        lambda position: f"cell {name_of(position)}",
        explain_missing,
        source,
        source.scale,
    )
