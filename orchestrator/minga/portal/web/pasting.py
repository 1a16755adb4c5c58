"""A day's values as they are pasted: a spreadsheet's row or column, or a typed list."""

import csv
import re

from minga.demand_response.offer import HOURS
from minga.tabular.numerals import is_number

_SPACES = re.compile(r"[ \t\n]+")  # a no-break space only ever groups digits
_HOUR = re.compile(r"h?(\d{1,2})(?:(?::00){1,2}|h)?(?: ?[-–] ?\d{1,2}(?::00|h)?)?", re.IGNORECASE)
_DASHES = ("-", "–", "—")  # as the accounting format shows 0
_FEWEST_LABELS = 6


class OddHoursError(Exception):
    """The values stand beside hours that are not the whole day's, in order."""


def cells_in(text: str, hours: list[int]) -> list[str]:
    """The text of each hour's value, which is empty for 0.

    There are 24, or one for each of the day's `hours`, only if each one's hour is clear.
    """
    if not text.strip():
        return []
    text = re.sub(r"\r\n?", "\n", text).removeprefix("\ufeff")
    rows = _rows(text.removesuffix("\n"))  # a spreadsheet ends its last line too
    if (cells := _beside_hours(rows, hours)) is None:
        cells = [cell for row in rows for cell in row]
    filled, counts = [cell for cell in cells if cell], (HOURS, len(hours))
    if len(cells) not in counts and cells and _is_heading(cells[0]):
        cells, filled = cells[1:], filled[1:]
    if len(cells) not in counts and len(filled) == HOURS:
        cells = filled
    return ["" if cell in _DASHES else cell for cell in cells]


def _rows(text: str) -> list[list[str]]:
    lines = text.split("\n")
    filled = [line for line in lines if line.strip()]
    for mark in "\t;":
        if mark in text:
            return [_cells(line, mark) for line in lines if line.strip(" ")]
    if len(lines) > HOURS // 2 + 1 or (len(filled) > 1 and all(map(is_number, filled))):
        return [[_bare(line)] for line in lines]  # a column, in which `1 200` is one number
    if ", " in text:
        return [list(map(_bare, re.split(r",(?: |$)", line))) for line in filled]
    if len(filled) <= 2 and all(_has_only_commas(line) for line in filled):
        return [_cells(line, ",") for line in filled]
    return [_SPACES.split(line.strip()) for line in filled]


def _has_only_commas(line: str) -> bool:
    """Whether its commas part values, and are not the decimal marks of values between spaces."""
    return line.count(",") > 2 * line.strip().count(" ") + 2


def _cells(line: str, mark: str) -> list[str]:
    try:
        return list(map(_bare, next(csv.reader([line], delimiter=mark))))
    except csv.Error:
        return [line]


def _bare(cell: str) -> str:
    return cell.strip().strip('"').strip()


def _beside_hours(rows: list[list[str]], hours: list[int]) -> list[str] | None:
    """The values of two rows or two columns, of which the first names the hours."""
    rows = [row for row in rows if any(row)]
    if len(rows) == 2 and len(rows[0]) == len(rows[1]):
        pairs = list(zip(*rows, strict=True))
    elif all(len(row) == 2 for row in rows):
        pairs = [(row[0], row[1]) for row in rows]
    else:
        return None
    if pairs and not _HOUR.fullmatch(pairs[0][0]):
        pairs = pairs[1:]
    labels = [int(found[1]) for label, _ in pairs if (found := _HOUR.fullmatch(label))]
    if len(labels) < max(len(pairs), _FEWEST_LABELS) or len(set(labels)) < len(labels) - 1:
        return None
    if labels in (hours, list(range(HOURS)), list(range(1, HOURS + 1))):
        return [value for _, value in pairs]
    if max(labels) <= HOURS + 1:
        raise OddHoursError
    return None


def _is_heading(cell: str) -> bool:
    return any(map(str.isalpha, cell)) and not any(map(str.isdigit, cell))
