"""A cell of a participant table as the value that its field takes."""

import re
from collections.abc import Mapping

from minga.faults import UnreadableError, fold, quote
from minga.scenario.document import parse_document
from minga.scenario.roster.headers import Heading, shapes, slug
from minga.scenario.shape import ANYTHING, Shape
from minga.tabular.numerals import (
    Decimal,
    explain_no_number,
    is_number,
    read_number,
    without_currency,
)
from minga_model.devices.registry import KINDS

_TRUTHS = dict.fromkeys(("true", "yes", "verdadero", "si", "1"), True)
_TRUTHS |= dict.fromkeys(("false", "no", "falso", "0"), False)
_TYPES = {alias: name for name, kind in KINDS.items() for alias in kind.traits.aliases}
_DURATION = re.compile(r"\d+(,\d+)?\s*(ms|s|min|h|d)")


def shapes_of(heading: Heading) -> list[Shape]:
    """A column such as `preferences.hotel` is one entry of its field."""
    holders = shapes().get(heading.path[:-1], [])
    return shapes().get(heading.path) or [shape.entry or ANYTHING for shape in holders]


def is_numeric(heading: Heading) -> bool:
    return any(float in shape.kinds or shape.is_whole_number for shape in shapes_of(heading))


def digits_of(cell: str) -> str:
    """A cell without its percent sign or its currency."""
    return cell[:-1].rstrip() if cell.endswith("%") else without_currency(cell)


def read_cell(cell: str, heading: Heading, decimal: Decimal, profiles: str | None) -> object:
    """Text that fits nothing is passed on, for the models to say what they expected."""
    options = shapes_of(heading)
    is_profile = any(shape.is_profile for shape in options)
    if cell.startswith("=") or re.fullmatch(r"#[A-Z¡¿/0]+[!?]?", cell):
        raise UnreadableError(*explain_no_number(cell, decimal))
    if cell.startswith(("[", "{")) and not any(str in shape.kinds for shape in options):
        return _read_yaml(cell, profiles if is_profile else None)
    for choice in (choice for shape in options for choice in shape.choices):
        if isinstance(choice, str) and slug(choice) == slug(_TYPES.get(slug(cell), cell)):
            return choice
    if any(bool in shape.kinds for shape in options) and fold(cell) in _TRUTHS:
        return _TRUTHS[fold(cell)]
    if is_numeric(heading) and is_number(digits_of(cell)):
        return _read_number(cell, heading, decimal)
    if is_numeric(heading) and not is_profile and _DURATION.fullmatch(cell):
        return cell.replace(",", ".")  # it is text, so no spreadsheet has changed its mark
    if not is_profile:
        return str(cell)
    if profiles is None:
        raise UnreadableError(
            f"holds {quote(cell)}, which is not a number",
            "Write the number alone, or set profiles to the file that has a column of this name",
        )
    return {"file": profiles, "column": str(cell)}


def _read_number(cell: str, heading: Heading, decimal: Decimal) -> object:
    digits, unit = digits_of(cell), heading.unit
    number = read_number(digits, decimal)
    if number is None:
        raise UnreadableError(*explain_no_number(digits, decimal))
    suffix = "%" if cell.endswith("%") else ""
    if suffix and heading.path[-1].endswith("%"):
        raise UnreadableError(
            f"holds {quote(cell)}, but the share is in its header",
            "Write litres an hour, and format the cell as a number",
        )
    if unit == "%" and not suffix and 0 < abs(number) <= 1:
        # A cell that is formatted as 50% holds 0.5.
        raise UnreadableError(
            f"holds {quote(cell)} under a header in %, which may be {number:g}% or {number:.0%}",
            "Write the column as shares of 1, and remove (%) from its header",
        )
    suffix = suffix or unit
    if suffix == "%":
        return float(f"{number / 100:.15g}")
    if suffix in ("ms", "s", "min", "h", "d"):
        return f"{number!r}{suffix}"
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def _read_yaml(cell: str, profiles: str | None) -> object:
    try:
        value, faults = parse_document(cell)
        for fault in faults:
            raise UnreadableError(fault.problem, fault.remedy)
    except UnreadableError as error:
        raise UnreadableError(f"holds YAML in which {error.problem}", error.remedy) from None
    return {"file": profiles, **value} if profiles and isinstance(value, Mapping) else value
