"""Numbers as spreadsheets write them: with a decimal point or comma, and with digits grouped."""

import re
from collections.abc import Iterable
from typing import Literal

Decimal = Literal[".", ","]


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+"
    digits = rf"(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[-+]?(?:{digits})(?:e[-+]?\d+)?", re.IGNORECASE | re.ASCII)


_PATTERNS: dict[Decimal, re.Pattern[str]] = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_LOOKALIKES = str.maketrans("−\xa0\u202f\u2009", "-   ")
_TO_PYTHON = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}


def read_number(cell: str, decimal: Decimal) -> float | None:
    """A cell's value under one decimal mark, or None if it is no number that way."""
    text = cell if cell.isascii() else cell.translate(_LOOKALIKES)
    if _PATTERNS[decimal].fullmatch(text) is None:
        return None
    return float(text.translate(_TO_PYTHON[decimal]))


def is_number(cell: str) -> bool:
    """Whether a cell is a number under either mark."""
    return read_number(cell, ".") is not None or read_number(cell, ",") is not None


def proven_marks(cells: Iterable[str]) -> dict[Decimal, str]:
    """Each decimal mark that some cell can only be read with, and the first such cell."""
    proofs: dict[Decimal, str] = {}
    for cell in cells:
        point, comma = read_number(cell, "."), read_number(cell, ",")
        if (point is None) != (comma is None):
            proofs.setdefault("," if point is None else ".", cell)
    return proofs
