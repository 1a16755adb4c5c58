"""Profiles from CSV files. One row is one interval, and nothing is filled in or guessed."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from minga.scenario import limits
from minga.scenario.faults import UnreadableError, quote
from minga.scenario.numerals import Decimal, is_number, proven_marks, read_number
from minga.scenario.rows import refuse_empty_rows, rows_of_values
from minga.scenario.table import Column, Row, Table
from minga.scenario.text import read_bytes
from minga_broker.schema import Model

_RowNumber = Annotated[int, Field(ge=1, strict=True)]


class ProfileFile(Model):
    """A profile that is a column of a CSV file. Most files need `file` and `column` only."""

    file: Annotated[str, Field(min_length=1)]
    """Path of the file, relative to the scenario."""
    column: Annotated[str, Field(min_length=1)]
    """Header of the column. Case and accents do not matter."""
    decimal: Decimal | None = None
    """The decimal mark."""
    delimiter: Annotated[str, Field(pattern=r'^[^"\n\r]$')] | None = None
    """The character between cells."""
    encoding: str | None = None
    """The file's encoding, such as cp1252."""
    first_row: _RowNumber | None = None
    """The row of interval 0, counted from 1 as a spreadsheet does."""
    last_row: _RowNumber | None = None
    """The row of the last interval."""
    empty_rows: Literal["skip"] | None = None
    """Says that empty rows between the values are layout rather than gaps."""


@dataclass(frozen=True, slots=True)
class Series:
    """A profile's values, and where each came from."""

    file: str
    column: Column
    rows: list[Row]
    values: list[float]

    def source(self, interval: int) -> str:
        return f"{self.file}, cell {self.column.name_of(self.rows[interval])}"


class ProfileReader:
    """Reads the profiles of one scenario, each file once."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._tables: dict[tuple[str, str | None, str | None], Table] = {}
        self._series: dict[ProfileFile, Series] = {}
        self._count = 0

    def read(self, source: ProfileFile) -> Series:
        """Raises `UnreadableError` with the file's name in its message."""
        try:
            if source not in self._series:
                self._series[source] = _read_series(self._table(source), source)
        except UnreadableError as error:
            raise UnreadableError(f"{source.file}: {error.problem}", error.remedy) from None
        self._count += len(self._series[source].values)
        return self._series[source]

    @property
    def is_over_limit(self) -> bool:
        return self._count > limits.VALUES

    def _table(self, source: ProfileFile) -> Table:
        key = source.file, source.encoding, source.delimiter
        if key not in self._tables:
            content = read_bytes(self._folder / source.file.replace("\\", "/"))
            self._tables[key] = Table(content, source.encoding, source.delimiter)
        return self._tables[key]


def _read_series(table: Table, source: ProfileFile) -> Series:
    column = table.column(source.column)
    rows = rows_of_values(column, source.first_row, source.last_row)
    if not source.empty_rows:
        refuse_empty_rows(column, rows)
    for row in rows:
        _check_cell(column, row, is_first=row is rows[0])
    decimal = source.decimal or _find_decimal(column, rows)
    return Series(source.file, column, rows, [_value(column, row, decimal) for row in rows])


def _check_cell(column: Column, row: Row, is_first: bool) -> None:
    cell, width = row.cell(column.index), len(column.header.cells)
    if any(row.cells[width:]):
        raise UnreadableError(
            f"row {row.number} has more cells than the header, so its columns may have shifted",
            "Give every column a header. If commas are decimals, save the file with semicolons",
        )
    if is_number(cell):
        return
    problem = f"holds {quote(cell)}, which is not a number" if cell else "is empty"
    remedy = "Write the number alone" if cell else "Fill in the value, since Minga fills no gap"
    setting = f"first_row: {row.number + 1}" if is_first else f"last_row: {row.number - 1}"
    raise UnreadableError(
        f"cell {column.name_of(row)} {problem}",
        f"{remedy}, or set {setting} if the profile {'starts below' if is_first else 'ends above'}",
    )


def _find_decimal(column: Column, rows: list[Row]) -> Decimal:
    """The mark that the column proves, or else the other columns. 1.234 alone proves neither."""
    cells = [row.cell(column.index) for row in rows]
    proofs = proven_marks(cells)
    if proofs:
        return next(iter(proofs))
    doubtful = next((row for row in rows if {".", ","} & set(row.cell(column.index))), None)
    if doubtful is None:
        return "."
    # The first column is left out, since a time such as 0.15 says nothing about numbers.
    proofs = proven_marks(cell for row in rows for cell in row.cells[1:])
    if len(proofs) == 1:
        return next(iter(proofs))
    if not proofs and column.sheet.delimiter == "," and "," not in "".join(cells):
        return "."
    cell = doubtful.cell(column.index)
    raise UnreadableError(
        f"cell {column.name_of(doubtful)} holds {quote(cell)}, which may be "
        f"{read_number(cell, '.'):g} or {read_number(cell, ','):g}",
        'Set decimal: "." for the first, or decimal: "," for the second',
    )


def _value(column: Column, row: Row, decimal: Decimal) -> float:
    cell = row.cell(column.index)
    value = read_number(cell, decimal)
    if value is None:
        raise UnreadableError(
            f"cell {column.name_of(row)} holds {quote(cell)}, but the column's decimal mark "
            f'is "{decimal}"',
            "Write the whole column with one mark, and check the setting decimal",
        )
    return value
