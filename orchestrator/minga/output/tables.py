"""Tables of plain text, which the terminal, notebooks and reports all show."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from minga.output.wording import decimals, fixed


class Column(NamedTuple):
    """A heading and its cells. Numbers have a unit, even an empty one, and align right."""

    title: str
    unit: str | None
    cells: Sequence[str]
    alarms: Sequence[str] = ()  # words that are red wherever they stand in its cells


@dataclass(frozen=True, slots=True)
class Table:
    """`note` stands under it, and says what was left out."""

    title: str
    columns: Sequence[Column]
    note: str = ""

    @property
    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*(column.cells for column in self.columns), strict=True))


def numbers(title: str, unit: str, values: Sequence[float | None], digits: int = 4) -> Column:
    """A column whose decimal points line up."""
    return shared_scale(unit, {title: values}, digits)[0]


def shared_scale(
    unit: str, columns: Mapping[str, Sequence[float | None]], digits: int = 5
) -> list[Column]:
    """Columns of one unit with the same decimals, so that they can be added by eye."""
    places = decimals((value for values in columns.values() for value in values), digits)
    return [
        Column(title, unit, [fixed(v, places) for v in each]) for title, each in columns.items()
    ]


def left_out(shown: int, total: int, file: str, which: str = "") -> str:
    """The note of a table that is cut short. `which` is a word such as `largest`."""
    if shown >= total:
        return ""
    part = f"The {shown:,} {which} of {total:,}" if which else f"{shown:,} of {total:,} rows"
    return f"{part}. All are in {file}."
