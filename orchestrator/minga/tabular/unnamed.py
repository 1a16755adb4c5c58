"""Finding a column that has no header, or whose header was not given."""

from collections import Counter

from minga.faults import UnreadableError, fold, listing, quote
from minga.tabular.numerals import MISSING, is_number, without_currency
from minga.tabular.settings import FileSettings, is_unit
from minga.tabular.sheet import Column, Row, Sheet
from minga.tabular.table import TableFile
from minga.tabular.times.columns import find_time_columns, names_a_time
from minga.tabular.times.stamps import read_stamp


def find_column(table: TableFile, name: str | None, how: FileSettings) -> Column:
    """By its header, by its number under `header: none`, or as the only one of numbers."""
    if name and not how.header:
        column = table.column(name, sheet=how.sheet)
        _refuse_value_as_header(column, name)
        return column
    sheet = _sheet(table, name, how)
    rows = _filled(sheet)
    if not rows:
        raise UnreadableError("there are no values", "Add the rows, or check the file's name")
    width = max(len(row.cells) for row in rows)
    header = (None if how.header else _header(rows)) or Row(0, [str(n + 1) for n in range(width)])
    if name is None:
        return _only_column(sheet, header, [row for row in rows if row.number > header.number], how)
    if name not in header.cells:
        raise UnreadableError(
            f"there is no column {quote(name)}, since with header: none they go by number",
            f"Set column to a number from 1 to {width}" if width > 1 else "Set column: 1",
        )
    return Column(sheet, header, int(name) - 1)


def _filled(sheet: Sheet) -> list[Row]:
    return [row for row in sheet.top if row.filled]


def _is_value(cell: str) -> bool:
    return is_number(without_currency(cell))


def _holds_data(row: Row) -> bool:
    cells = list(filter(None, row.cells))
    is_gap = all(MISSING.fullmatch(fold(cell)) and cell[:2] != "# " for cell in cells)
    is_gap |= all(fold(cell).lstrip("+-") in ("inf", "infinity") for cell in cells)
    return is_gap or any(_is_value(fold(cell)) or read_stamp(cell) for cell in cells)


def _refuse_value_as_header(column: Column, name: str) -> None:
    """In a file with no header, `column: 2` would find the first 2 among the values."""
    header = column.header
    if not name.isdecimal() or int(name) > len(header.cells):
        return
    above = [row for row in _filled(column.sheet) if row.number < header.number]
    is_data = bool(above) and above[-1].filled >= header.filled and _holds_data(above[-1])
    if is_data or any(not is_number(cell) and read_stamp(cell) for cell in header.cells):
        raise UnreadableError(
            f"cell {column.name_of(header)} holds {quote(name)}, but its row looks like values",
            "Set header: none to take the column by its number, or name it by its header",
        )


def _sheet(table: TableFile, name: str | None, how: FileSettings) -> Sheet:
    sheets = table.sheets(how.sheet)
    if not sheets or sheets[0].name:
        used = [sheet for sheet in sheets if _filled(sheet)] or sheets[:1]
        if len(used) != 1:
            names = listing([sheet.name for sheet in used])
            problem = f"the sheets {names} each hold cells" if used else "no sheet is left to read"
            raise UnreadableError(problem, "Set sheet to the one that is meant")
        return used[0]
    unsplit = next((sheet for sheet in sheets if sheet.delimiter == ";"), sheets[0])
    split = next((sheet for sheet in sheets if _usual_width(sheet) > 1), unsplit)
    if split.delimiter != "," or split is unsplit or name not in (None, "1"):
        return split
    lines = _filled(unsplit)
    numbers = [row for row in lines if _is_value(row.cell(0))]
    if 2 * len(numbers) < len(lines) or ("," in lines[0].cell(0) and lines[0] not in numbers):
        return split
    if how.decimal or not all("," in row.cell(0) for row in lines):
        return unsplit
    raise UnreadableError(
        f"row {numbers[0].number} holds {quote(numbers[0].cell(0))}, which may be "
        "one number or two",
        'Set decimal: "," for one with a decimal comma, or delimiter: "," and column for two',
    )


def _usual_width(sheet: Sheet) -> int:
    widths = Counter(len(row.cells) for row in _filled(sheet))
    return max(widths, key=lambda width: (widths[width], width), default=0)


def _header(rows: list[Row]) -> Row | None:
    """The last of the fullest rows above the values, a row of units aside."""
    usual = Counter(row.filled for row in rows).most_common(1)[0][0]
    begins = next((n for n, row in enumerate(rows) if row.filled >= usual and _holds_data(row)), 0)
    above = [row for row in rows[:begins] if not _holds_data(row)] if begins else rows[:1]
    above = [row for row in above if not _holds_data(row) and len(row.cells) >= usual]
    return max(
        reversed(above),
        key=lambda row: (row.filled, not any(map(is_unit, row.cells))),
        default=None,
    )


def _only_column(sheet: Sheet, header: Row, rows: list[Row], how: FileSettings) -> Column:
    if len(header.cells) == 1 or not rows:
        return Column(sheet, header, 0)
    skipped = {n for column in find_time_columns(header, rows, how.time) for n in column.indices}
    skipped |= {n for n, cell in enumerate(header.cells) if fold(cell) in map(fold, how.where)}
    found = [
        index
        for index, cell in enumerate(header.cells)
        if index not in skipped and not names_a_time(cell)
        if 2 * sum(_is_value(row.cell(index)) for row in rows)
        > sum(not MISSING.fullmatch(fold(row.cell(index))) for row in rows)
    ]
    if len(found) == 1:
        return Column(sheet, header, found[0])
    names = [header.cell(index) for index in found] or list(filter(None, header.cells))
    first = "Set column" if header.number or how.header else "Set header: none, and column"
    raise UnreadableError(
        f"no column is named, and {len(found) or 'none'} of them hold numbers",
        f"{first} to one of {listing(names) if header.number else ', '.join(names[:16])}",
    )
