"""The numbers in a column's cells."""

from collections.abc import Callable, Iterable

from minga.faults import UnreadableError, fold, quote
from minga.scenario.metering.body import Body
from minga.scenario.metering.stated_units import full_header, split_unit
from minga.scenario.sources import ProfileFile
from minga.scenario.timing.readings import Readings
from minga.tabular.numerals import (
    MISSING,
    Decimal,
    Numbers,
    currency_of,
    explain_no_number,
    find_decimal,
    read_number,
    without_currency,
)
from minga.tabular.picking import check_one_series
from minga.tabular.sheet import Column, Row
from minga_broker.schema import LARGEST


def read_column(origin: str, column: Column, body: Body, source: ProfileFile) -> Readings:
    numbers, cells = body.numbers, body.cells(column.index)
    note = check_one_series(column, body.cells, body.timed, body.line, source)

    def name_of(position: int) -> str:
        return column.name_of(Row(numbers[position], []))

    def way_out(position: int) -> str:
        if position == 0:
            return f"set first_row: {numbers[0] + 1} if the profile starts below, "
        if not any(cells[position + 1 :]):
            return f"set last_row: {numbers[position - 1]} if the profile ends above, "
        return ""

    def explain_missing(position: int) -> tuple[str, str]:
        holds = f"holds {quote(cells[position])}" if cells[position] else "is empty"
        return holds, way_out(position)

    bare, unit = split_unit(cells)
    values = read_values(bare, source, column.sheet.delimiter, name_of, lambda: body.marks, way_out)
    return Readings(
        origin,
        f"{full_header(column, body, source)} {unit}".rstrip(),
        body.line,
        values,
        lambda position: f"cell {name_of(position)}",
        explain_missing,
        source,
        source.scale,
        notes=[f"{origin}: {each}" for each in (note, _skipped(column, body, source)) if each],
    )


def read_values(
    cells: list[str],
    source: ProfileFile,
    delimiter: str,
    name_of: Callable[[int], str],
    marks_elsewhere: Callable[[], dict[Decimal, str]] = dict,
    way_out: Callable[[int], str] = lambda position: "",
) -> list[float | None]:
    """None for a gap. A cell that is neither a gap nor a number is refused."""
    bare = _without_marks(cells, source)
    decimal = source.decimal or find_decimal(bare, name_of, marks_elsewhere, delimiter)
    values, distinct = _numbers(bare, decimal, is_text=bool(delimiter))
    odd = {each for each in distinct if each is None or abs(each) > LARGEST}
    for position in [n for n, each in enumerate(values) if each in odd] if odd else ():
        if values[position] is not None:
            problem = f"cell {name_of(position)} holds {quote(cells[position])}, which is too large"
            raise UnreadableError(problem, "Correct it, or empty the cell if it marks a gap")
        if not MISSING.fullmatch(fold(bare[position])):
            problem, remedy = explain_no_number(bare[position], decimal)
            other = way_out(position).removesuffix(", ")
            if not other and bare[position].isalpha() and len(bare[position]) < 20:
                other = f"set missing: [{', '.join([*(source.missing or ()), bare[position]])}]"
                other += " if it marks a gap"
            raise UnreadableError(
                f"cell {name_of(position)} {problem}", f"{remedy}, or {other}" if other else remedy
            )
    return values


def _without_marks(cells: list[str], source: ProfileFile) -> list[str]:
    """Without the column's currency, and with the codes of `missing` emptied."""
    if sign := next(filter(None, map(currency_of, cells[:1000])), ""):
        cells = [without_currency(cell) if sign in cell else cell for cell in cells]
    codes = {fold(code) for code in source.missing or ()}
    return ["" if fold(cell) in codes else cell for cell in cells] if codes else cells


def _numbers(
    cells: list[str], decimal: Decimal, is_text: bool
) -> tuple[list[float | None], Iterable[float | None]]:
    """Each cell's value, and each value at least once."""
    if not is_text:  # a workbook's number and its text may be spelt alike, and differ
        values = [read_number(cell, decimal) for cell in cells]
        return values, values
    known = Numbers(decimal)
    return list(map(known.__getitem__, cells)), known.values()


def _skipped(column: Column, body: Body, source: ProfileFile) -> str | None:
    """With no name and no times, a first value that is faulty or empty looks like layout."""
    is_named = source.column and not source.header
    if is_named or body.times or source.first_row or source.where or body.numbers[0] == 1:
        return None
    above = quote(column.header.cell(column.index))
    header = f", under the header {above}" if column.header.number else ""
    return f"its values were read from row {body.numbers[0]}{header}"
