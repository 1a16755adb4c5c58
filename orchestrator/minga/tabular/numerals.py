"""Numbers as spreadsheets write them: with a decimal point or comma, and with digits grouped."""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import Literal

from minga.faults import UnreadableError, quote

Decimal = Literal[".", ","]


class Exact(str):
    """A workbook's numeric cell. It has a decimal point whatever the file's text cells have."""

    __slots__ = ()


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+"
    digits = rf"(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[-+]?(?:{digits})(?:e[-+]?\d+)?", re.IGNORECASE | re.ASCII)


_PATTERNS: dict[Decimal, re.Pattern[str]] = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_LOOKALIKES = str.maketrans("−\xa0\u202f\u2009", "-   ")
_TO_PYTHON = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}
_CURRENCY = re.compile(r"(?:US|R|MX|COP? ?|[AC])?\$|[€£¥₹₡₱]|S/")

MISSING = re.compile(r"|[-–—?]+|#.*|nan|null|none|n[/.]?[ad]\.?|s/d|sin datos?|missing")
"""What a cell with no value holds, once it is folded."""


def currency_of(cell: str) -> str:
    """The sign in `$0.25` or `0,25 €`."""
    found = _CURRENCY.search(cell)
    return found[0] if found else ""


def without_currency(cell: str) -> str:
    """The number in `$0.25`, `-$3` or `0,25 €`. Any other cell stays as it is."""
    if not (sign := currency_of(cell)):
        return cell
    before, _, after = (part.strip() for part in cell.partition(sign))
    is_at_an_end = before in ("", "-", "−", "+") or not after
    return before + after if is_at_an_end and is_number(before + after) else cell


def read_number(cell: str, decimal: Decimal) -> float | None:
    """A cell's value under one decimal mark, or None if it is no number that way."""
    if isinstance(cell, Exact):
        return float(cell)
    text = cell if cell.isascii() else cell.translate(_LOOKALIKES)
    if _PATTERNS[decimal].fullmatch(text) is None:
        return None
    return float(text.translate(_TO_PYTHON[decimal]))


class Numbers(dict[str, float | None]):
    """The value of each cell of a CSV file, read once however often it comes."""

    def __init__(self, decimal: Decimal) -> None:
        self._decimal = decimal

    def __missing__(self, cell: str) -> float | None:
        is_plain = cell.isascii() and cell.replace(self._decimal, "", 1).isdigit()
        value = float(cell.replace(",", ".")) if is_plain else read_number(cell, self._decimal)
        self[cell] = value
        return value


def is_number(cell: str) -> bool:
    """Whether a cell is a number under either mark."""
    return read_number(cell, ".") is not None or read_number(cell, ",") is not None


def proven_marks(cells: Iterable[str]) -> dict[Decimal, str]:
    """Each decimal mark that some cell can only be read with, and the first such cell."""
    proofs: dict[Decimal, str] = {}
    for mark, cell in _proofs(cells):
        proofs.setdefault(mark, cell)
    return proofs


def _proofs(cells: Iterable[str]) -> Iterator[tuple[Decimal, str]]:
    for cell in filter(_has_mark, cells):
        point, comma = read_number(cell, "."), read_number(cell, ",")
        if (point is None) != (comma is None):
            yield "," if point is None else ".", cell


def _has_mark(cell: str) -> bool:
    return ("." in cell or "," in cell) and not isinstance(cell, Exact)


def find_decimal(
    cells: list[str],
    name_of: Callable[[int], str],
    elsewhere: Callable[[], dict[Decimal, str]],
    delimiter: str,
) -> Decimal:
    """The mark that these cells prove, or else those `elsewhere`. 1.234 alone proves neither."""
    for mark, _ in _proofs(cells):
        return mark
    doubtful = [index for index, cell in enumerate(cells) if _has_mark(cell) and is_number(cell)]
    if not doubtful:
        return "."
    proofs = elsewhere()
    if len(proofs) == 1:
        return next(iter(proofs))
    if not proofs and delimiter == "," and not any("," in cells[index] for index in doubtful):
        return "."
    cell = cells[doubtful[0]]
    raise UnreadableError(
        f"cell {name_of(doubtful[0])} holds {quote(cell)}, which may be "
        f"{read_number(cell, '.'):g} or {read_number(cell, ','):g}",
        'Set decimal: "." for the first, or decimal: "," for the second',
    )


def explain_no_number(cell: str, decimal: Decimal) -> tuple[str, str]:
    """Why a cell that holds something could not be read, and the remedy."""
    if is_number(cell):
        return (
            f'holds {quote(cell)}, but the decimal mark of the others is "{decimal}"',
            "Write all numbers with one mark, and check the setting decimal",
        )
    if cell.startswith("="):
        return (
            f"holds the formula {quote(cell)}, but no result of it",
            "Open the file in a spreadsheet, have it calculate, and save it again",
        )
    return f"holds {quote(cell)}, which is not a number", "Write the number alone"
