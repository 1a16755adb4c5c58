"""What a service's export says of itself: its columns, its clock and its missing values."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from minga.faults import UnreadableError, fold, quote
from minga.tabular.sheet import Row, Sheet

Quantity = Literal["irradiance", "power", "wind_speed"]


class Choice(NamedTuple):
    """The columns whose sum gives a quantity, and what they mean."""

    quantity: Quantity
    headers: tuple[str, ...]
    meaning: str


class Clock(NamedTuple):
    """None of these clocks has summer time."""

    name: Literal["UTC", "local standard time", "local solar time", "a clock that it does not name"]
    hours: float | None = None  # ahead of UTC, where the file says


UTC_CLOCK = Clock("UTC", 0.0)
UNNAMED_CLOCK = Clock("a clock that it does not name")


@dataclass(slots=True)
class Download:
    """One export. Its choices stand in the order of preference."""

    kind: str  # as in "a TMY3 file"
    sheet: Sheet
    header: Row
    time: tuple[str, ...]  # the headers of its stamp, or of its year, month, day, hour and minute
    clock: Clock
    choices: tuple[Choice, ...]
    units: Mapping[str, str] = field(default_factory=dict)  # by header, unless that states it
    missing: Callable[[str], float | None] = lambda header: None
    stamps: Literal["start", "end"] = "start"
    step: int | None = None  # None where only its rows show it
    is_typical: bool = False
    is_month_first: bool = False
    size: str = ""  # the rated kW of the plant whose power it gives

    def index_of(self, name: str) -> int | None:
        """A header may be named without its unit."""
        wanted, cells = fold(name), [fold(cell) for cell in self.header.cells]
        for names in (cells, [cell.partition(" (")[0] for cell in cells]):
            if wanted in names:
                return names.index(wanted)
        return None

    def unit_of(self, index: int) -> str:
        header = self.header.cells[index]
        stated = re.search(r" \((.+)\)$", header)
        known = (unit for name, unit in self.units.items() if fold(name) == fold(header))
        unit = next(known, stated[1] if stated else "")
        return {"w": "W", "kw": "kW"}.get(unit.lower(), unit)


def row_with(sheet: Sheet, *starts: str) -> Row | None:
    """The first row at the top whose first cells begin with these words, in any case."""
    for row in sheet.top:
        if all(row.cell(n).lower().startswith(start) for n, start in enumerate(starts)):
            return row
    return None


def header_with(sheet: Sheet, *names: str) -> Row | None:
    """The first row at the top with all of these headers, in any case and order."""
    rows = (row for row in sheet.top if row.filled > 1)
    return next((row for row in rows if set(names) <= set(map(str.lower, row.cells))), None)


def text_above(sheet: Sheet, header: Row) -> str:
    """The lines above a header, whatever cells a spreadsheet has split them into."""
    rows = (row for row in sheet.top if row.number < header.number)
    return "\n".join(", ".join(filter(None, row.cells)) for row in rows)


def stated(pattern: str, text: str) -> str:
    """What the pattern's one group finds in the text, or nothing."""
    found = re.search(pattern, text, re.IGNORECASE | re.MULTILINE)
    return found[1] if found else ""


def standard_clock(cell: str) -> Clock:
    """From a header's hours ahead of UTC."""
    text = cell.replace(",", ".").replace("−", "-")
    if not re.fullmatch(r"[-+]?\d+(\.\d*)?", text) or abs(float(text)) > 14:
        raise UnreadableError(
            f"its header gives the time zone as {quote(cell)}",
            "Write the hours ahead of UTC there, such as -5",
        )
    return Clock("local standard time", float(text))
