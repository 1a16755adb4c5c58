"""The unit that a file states away from a column's header: in another row, or beside each value."""

import re

from minga.faults import UnreadableError, fold, listing, quote
from minga.scenario.metering.body import Body
from minga.scenario.units import unit_in, weather_unit_in
from minga.tabular.picking import where_setting
from minga.tabular.settings import FileSettings, is_unit
from minga.tabular.sheet import Column

_HEADS_UNITS = re.compile(r"(.*[ _])?(units?|uom|unidad(es)?|unidades?)([ _](of|de)[ _].*)?")
_WITH_UNIT = re.compile(r"(.*\d)\s*([kmg]?wh?)", re.IGNORECASE)


def _states_unit(text: str) -> bool:
    return bool(unit_in(text) or weather_unit_in(text))


def full_header(column: Column, body: Body, how: FileSettings) -> str:
    """The header, followed by the unit if that stands elsewhere."""
    top, number = column.sheet.top, column.header.number
    header = column.header.cell(column.index) if number else f"column {column.index + 1}"
    for row in top[number : min(body.numbers[0] - 1, number + 5)]:
        if _states_unit(unit := row.cell(column.index)):
            return f"{header} {unit}"
    if _states_unit(header):
        return header
    above = [row.cell(column.index) for row in top[max(number - 3, 0) : max(number - 1, 0)]]
    stated = _beside(column, body, how) or next(filter(is_unit, reversed(above)), None)
    return f"{header} {stated}" if stated else header


def _beside(column: Column, body: Body, how: FileSettings) -> str | None:
    """That of the nearest column of units. One to the right comes first."""
    header, start = column.header, body.numbers[0]
    first = column.sheet.top[start - 1] if start <= len(column.sheet.top) else header
    found = [
        index
        for index, cell in enumerate(header.cells)
        if index != column.index
        if _HEADS_UNITS.fullmatch(fold(cell))
        or (first is not header and is_unit(first.cell(index)))
    ]
    if not found:
        return None
    index = min(found, key=lambda n: (abs(n - column.index), n < column.index))
    pairs = zip(body.cells(index), body.cells(column.index), strict=True)
    units = list({fold(unit): unit for unit, value in pairs if unit and value}.values())
    if not any(map(_states_unit, units)):
        return None
    refuse_several_units(header.cell(index), units, how)
    return units[0]


def refuse_several_units(header: str, units: list[str], how: FileSettings) -> None:
    """`units` are the distinct cells of the column with that header."""
    if len(units) > 1:
        pick = where_setting(how.where | {header: next(filter(_states_unit, units))})
        raise UnreadableError(
            f"the column {quote(header)} gives several units: {listing(units)}",
            f"Write all values in one unit, or pick the rows of one with {pick}",
        )


def split_unit(cells: list[str]) -> tuple[list[str], str]:
    """Cells such as `5 kWh` without their unit, and that unit. Another unit stays in its cell."""
    first = _WITH_UNIT.fullmatch(next(filter(None, cells), "")[:80])
    if first is None:
        return cells, ""
    unit, size = first[2].lower(), len(first[2])
    bare = [cell[:-size].rstrip() if cell.lower().endswith(unit) else cell for cell in cells]
    return bare, first[2]
