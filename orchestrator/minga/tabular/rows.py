"""Which rows under a header are intervals, and which are layout, notes or totals."""

import re
from itertools import pairwise

from minga.faults import UnreadableError, fold
from minga.tabular.numerals import is_number
from minga.tabular.settings import Layout
from minga.tabular.sheet import Column, Row, cell_name
from minga.tabular.times.time_column import TimeColumn

_SUMMARY = re.compile(
    r"(sub|grand |gran )?(total(es|s)?|sum(a|me)?|soma|average|mean|promedio|media|m(ax|in)"
    r"(imum|imo)?)\b.*"
)
_FOOTER_ROWS = 6


def rows_under(column: Column, layout: Layout) -> list[Row]:
    """The rows that hold something. Joined exports repeat their header, which is left out."""
    everything, header = column.sheet.rows, column.header
    if layout.last_row and layout.last_row > len(everything):
        raise UnreadableError(f"there are only {len(everything)} rows", "Lower last_row")
    below = everything[max(header.number, (layout.first_row or 1) - 1) : layout.last_row]
    repeat = None if is_number(header.cell(column.index)) else header.cells
    rows = [row for row in below if any(row.cells) and row.cells != repeat]
    if not rows:
        raise UnreadableError(
            f"there are no values under the header in cell {column.name_of(header)}",
            "Add the rows, or check first_row and last_row",
        )
    return rows


def without_footer(column: Column, rows: list[Row], times: list[TimeColumn]) -> list[Row]:
    """The rows above any notes. Only where rows have labels can a note be told from a value."""

    def has_label(row: Row) -> bool:
        if times:
            return any(each.stamp(row) for each in times)
        return row.cell(0)[:1].isdigit()

    def is_note(row: Row) -> bool:
        is_remark = bool(times or row.cell(0)) and not any(map(is_number, row.cells))
        return is_remark and row.filled <= 1 + bool(times) and not has_label(row)

    is_labelled = bool(times) or (column.index > 0 and has_label(rows[0]))
    end = len(rows)
    while is_labelled and end > 1 and is_note(rows[end - 1]):
        end -= 1
    body = max(end - _FOOTER_ROWS, 0)
    is_labelled = is_labelled and (bool(times) or all(map(has_label, rows[:body])))
    # A row of totals holds a number like any other, so only its label gives it away.
    for before, row in pairwise(rows[body:end]):
        is_named = names_a_summary(row) and not names_a_summary(rows[0])
        is_bare = is_labelled and not has_label(row)
        if (is_bare and (is_named or row is rows[end - 1])) if times else is_named or is_bare:
            keep = "give it a time" if times else f"last_row: {rows[end - 1].number} to keep it"
            raise UnreadableError(
                f"row {row.number} looks like a total rather than an interval",
                f"Set last_row: {before.number} to leave it out, or {keep}",
            )
    return rows[:end]


def refuse_subtotals(rows: list[Row], times: list[TimeColumn]) -> None:
    """A total among the rows, such as one after each day, is not a time that was mistyped."""
    untimed = (row for row in rows if times and not times[-1].stamp(row))
    if (row := next(untimed, None)) and names_a_summary(row):
        is_last = not any(times[-1].stamp(each) for each in rows if each.number > row.number)
        way = f"Set last_row: {row.number - 1} to leave it out" if is_last else "Remove such rows"
        way = f"Set first_row: {row.number + 1} to leave it out" if row is rows[0] else way
        raise UnreadableError(f"row {row.number} looks like a total rather than an interval", way)


def refuse_shifted_rows(column: Column, rows: list[Row]) -> None:
    width = len(column.header.cells)
    for row in rows:
        if len(row.cells) > width and any(row.cells[width:]):
            raise UnreadableError(
                f"row {row.number} has more cells than the header, so its columns may have shifted",
                "Give every column a header. If commas are decimals, save the file with semicolons",
            )


def names_a_summary(row: Row) -> bool:
    return any(_SUMMARY.fullmatch(fold(cell)) for cell in row.cells)


def refuse_empty_rows(column: Column, rows: list[Row]) -> None:
    """An empty row may be a gap, unless rows have labels that a gap would have kept."""
    for before, after in () if _has_labels(column, rows) else pairwise(rows):
        if after.number > before.number + 1:
            raise UnreadableError(
                f"cell {cell_name(column.index, before.number + 1)} is empty, as is its whole row",
                "Fill in the value, or set empty_rows: skip if the row is no interval",
            )


def _has_labels(column: Column, rows: list[Row]) -> bool:
    """Whether the first column holds times, or a count that misses no step."""
    labels = [row.cell(0) for row in rows]
    if column.index == 0 or not all(labels):
        return False
    if all(label.isdecimal() and len(label) < 20 for label in labels):
        return all(int(after) - int(before) == 1 for before, after in pairwise(labels))
    return not is_number(labels[0])
