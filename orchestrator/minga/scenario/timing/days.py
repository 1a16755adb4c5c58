"""The profile in a table that has a day in each row."""

from minga.faults import UnreadableError, fold, quote
from minga.scenario.sources import ProfileFile
from minga.scenario.timing.readings import Readings
from minga.scenario.units import unit_in, weather_unit_in
from minga.tabular.day_per_row import DayTable, Reading, find_day_table
from minga.tabular.numerals import (
    MISSING,
    explain_no_number,
    find_decimal,
    read_number,
    without_currency,
)
from minga.tabular.picking import check_one_series
from minga.tabular.sheet import Column, Row
from minga.tabular.table import TableFile
from minga_broker.schema import LARGEST


def read_days(file: TableFile, source: ProfileFile, zone: str | None) -> Readings | None:
    """None if the file is laid out in another way."""
    how = source
    if source.readings == "cumulative":  # a reading is of an instant, not of a step
        how = source.model_copy(update={"stamps": "start"})
    table = find_day_table(file.sheets(source.sheet), how, source.column)
    if table is None:
        return None
    found, line = table.unfold(how, zone)
    hours, first = table.hours.starts, min(table.hours.starts)
    labels = ["" if n in hours else cell for n, cell in enumerate(table.header.cells)]
    labels[first] = f"{table.header.cell(first)} to {table.header.cell(max(hours))}"

    def cells_of(index: int) -> list[str]:
        return [each.cell if index == first else each.row.cell(index) for each in found]

    def explain_missing(position: int) -> tuple[str, str]:
        cell = found[position].cell
        clocks = "" if line.zone else "set timezone if the clocks went forward that day, "
        return f"holds {quote(cell)}" if cell else "is empty", clocks

    column = Column(table.sheet, Row(table.header.number, labels), first)
    note = check_one_series(column, cells_of, table.dates.indices, line, source)
    line.notes += [note] if note else []
    unit = _stated_unit(table, found[0].row)
    return Readings(
        table.sheet.within(source.file),
        f"{labels[first]} {unit}" if unit not in labels[first] else labels[first],
        line,
        _values(found, table, source),
        lambda position: f"cell {found[position].name}",
        explain_missing,
        source,
        source.scale,
    )


def _stated_unit(table: DayTable, first: Row) -> str:
    """In a column of its own, in the rows of headers, or in a title."""
    above = [row for row in table.sheet.top if row.number <= table.header.number + 1]
    for row in (first, *(each for each in reversed(above) if not table.dates.stamp(each))):
        for cell in row.cells:
            if sun := weather_unit_in(cell):
                return sun.stated
            if unit := unit_in(cell):
                return unit
    return ""


def _values(found: list[Reading], table: DayTable, source: ProfileFile) -> list[float | None]:
    codes = {fold(code) for code in source.missing or ()}
    cells = ["" if fold(each.cell) in codes else without_currency(each.cell) for each in found]
    delimiter = table.sheet.delimiter
    decimal = source.decimal or find_decimal(cells, lambda n: found[n].name, dict, delimiter)
    values = [read_number(cell, decimal) for cell in cells]
    for each, cell, value in zip(found, cells, values, strict=True):
        if value is None and not MISSING.fullmatch(fold(cell)):
            problem, remedy = explain_no_number(cell, decimal)
            raise UnreadableError(f"cell {each.name} {problem}", remedy)
        if value is not None and abs(value) > LARGEST:
            problem = f"cell {each.name} holds {quote(cell)}, which is too large"
            raise UnreadableError(problem, "Correct it, or empty the cell if it marks a gap")
    return values
