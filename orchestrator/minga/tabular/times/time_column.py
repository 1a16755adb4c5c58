"""A column that says when each row is."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

from minga.faults import fold, quote
from minga.tabular.sheet import Row, cell_name
from minga.tabular.times.stamps import Stamp, read_numeric_stamp, read_stamp

Cite = Callable[[int], str]
"""Names the time of the row at a position, as in `cell A7 holds '06:00'`."""

ENDS = {"end", "ending", "to", "he", "fin", "final", "hasta"}


def words_of(header: str) -> set[str]:
    return set(re.findall(r"[^\W_]+", fold(header)))


@dataclass(frozen=True, slots=True)
class TimeColumn:
    index: int
    header: str
    takes_numbers: bool
    counts_hours: bool
    unread: str = field(default="", kw_only=True)  # the header of a part of a date beside it

    def stamp(self, row: Row) -> Stamp | None:
        cell = row.cell(self.index)
        stamp = read_stamp(cell)
        if stamp is None and self.takes_numbers:
            return read_numeric_stamp(cell, self.counts_hours)
        return stamp

    def cite(self, row: Row) -> str:
        cell = row.cell(self.index)
        holds = f"holds {quote(cell)}" if cell else "is empty"
        return f"cell {cell_name(self.index, row.number)} {holds}"

    @property
    def indices(self) -> list[int]:
        """Of all the columns that it is read from."""
        return [self.index]

    def is_empty(self, row: Row) -> bool:
        return not row.cell(self.index)

    @property
    def has_year(self) -> bool:
        return True

    @property
    def counts_from_one(self) -> bool:
        """Whether it numbers the hours of a day from 1. Its stamps are then their starts."""
        return False

    @property
    def says_end(self) -> bool:
        return bool(words_of(self.header) & ENDS)

    @property
    def says_utc(self) -> bool:
        return re.search(r"(?<![a-z])(utc|gmt)(?![a-z]| ?[-+]\d)", fold(self.header)) is not None
