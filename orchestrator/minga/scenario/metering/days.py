"""The profile in a table that has a day in each row."""

from minga.faults import quote
from minga.scenario.metering.stated_units import refuse_several_units
from minga.scenario.metering.values import read_values
from minga.scenario.sources import ProfileFile
from minga.scenario.timing.readings import Readings
from minga.scenario.units import unit_in, weather_unit_in
from minga.tabular.day_per_row import DayTable, find_day_table
from minga.tabular.picking import check_one_series
from minga.tabular.settings import is_unit
from minga.tabular.sheet import Column, Row
from minga.tabular.table import TableFile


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
    rows = list({each.row.number: each.row for each in found}.values())
    unit = _unit_beside(table, rows, source) or _unit_above(table)
    return Readings(
        table.sheet.within(source.file),
        f"{labels[first]} {unit}" if unit not in labels[first] else labels[first],
        line,
        read_values(cells_of(first), source, table.sheet.delimiter, lambda n: found[n].name),
        lambda position: f"cell {found[position].name}",
        explain_missing,
        source,
        source.scale,
    )


def _unit_of(cell: str) -> str:
    sun = weather_unit_in(cell)
    return sun.stated if sun else unit_in(cell) or ""


def _unit_beside(table: DayTable, rows: list[Row], source: ProfileFile) -> str:
    """In a column of its own, which must give one unit for all days."""
    for index in range(len(rows[0].cells)):
        if index in table.hours.starts:
            continue
        cells = dict.fromkeys(row.cell(index) for row in rows)
        if _unit_of(rows[0].cell(index)) or any(map(is_unit, cells)):
            units = {unit: cell for cell in cells if (unit := _unit_of(cell))}
            refuse_several_units(table.header.cell(index), list(units.values()), source)
            return next(iter(units), "")
    return ""


def _unit_above(table: DayTable) -> str:
    """In the rows of headers, or in a title."""
    above = [row for row in table.sheet.top if row.number <= table.header.number + 1]
    cells = (cell for row in reversed(above) if not table.dates.stamp(row) for cell in row.cells)
    return next(filter(None, map(_unit_of, cells)), "")
