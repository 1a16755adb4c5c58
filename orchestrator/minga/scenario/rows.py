"""Which rows under a header are intervals, and which are layout, notes or totals."""

import re
from itertools import pairwise

from minga.scenario.faults import UnreadableError, fold
from minga.scenario.numerals import is_number
from minga.scenario.table import Column, Row, cell_name

_SUMMARY = re.compile(
    r"(sub|grand |gran )?(total(es|s)?|sum(a|me)?|soma|average|mean|promedio|media|m(ax|in)"
    r"(imum|imo)?)\b.*"
)
_FOOTER_ROWS = 6


def rows_of_values(column: Column, first_row: int | None, last_row: int | None) -> list[Row]:
    """The rows that are not empty, between the header and any notes below the table."""
    everything = column.sheet.rows
    if last_row and last_row > len(everything):
        raise UnreadableError(f"there are only {len(everything)} rows", "Lower last_row")
    start = max(column.header.number, (first_row or 1) - 1)
    rows = [row for row in everything[start:last_row] if any(row.cells)]
    if not rows:
        raise UnreadableError(
            f"there are no values under the header in cell {column.name_of(column.header)}",
            "Add one row for each interval, or check first_row and last_row",
        )
    if not last_row:
        is_timed = column.index > 0 and _starts_with_digit(rows[0])
        while is_timed and _is_note(rows[-1]):
            rows.pop()
        _refuse_summary(rows, is_timed)
    return rows


def _starts_with_digit(row: Row) -> bool:
    return row.cell(0)[:1].isdigit()


def _is_note(row: Row) -> bool:
    return row.filled == 1 and bool(row.cell(0)) and not _starts_with_digit(row)


def _refuse_summary(rows: list[Row], is_timed: bool) -> None:
    """A row of totals holds a number like any other, so only its label gives it away."""
    body = max(len(rows) - _FOOTER_ROWS, 0)
    is_timed = is_timed and all(map(_starts_with_digit, rows[:body]))
    for before, row in pairwise(rows[body:]):
        is_named = _names_a_summary(row) and not _names_a_summary(rows[0])
        if is_named or (is_timed and not _starts_with_digit(row)):
            raise UnreadableError(
                f"row {row.number} looks like a total rather than an interval",
                f"Set last_row: {before.number} to leave it out, "
                f"or last_row: {rows[-1].number} to keep it",
            )


def _names_a_summary(row: Row) -> bool:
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
