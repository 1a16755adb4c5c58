"""A result in short, as every command shows it when it ends."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from minga.output.tables import Column, Table
from minga.output.wording import number


class KeyFigure(NamedTuple):
    """One figure, with a line that puts it in context."""

    title: str
    value: str
    unit: str
    context: str
    is_bad: bool = False
    alarm: str = ""  # ends the context, and is red even where the figure is not


def money_figure(title: str, amount: float, currency: str, context: str) -> KeyFigure:
    """In millions where all the digits would not fit a phone."""
    if abs(amount) < 1e9:
        return KeyFigure(title, number(amount), currency, context)
    return KeyFigure(title, number(amount / 1e6, 6), f"million {currency}", context)


@dataclass(frozen=True)
class Summary:
    """In the order shown. `files` are others than the report that a next command takes."""

    headline: str
    key_figures: Sequence[KeyFigure]
    tables: Sequence[Table]
    warnings: Sequence[str]
    report: Path | None
    files: Mapping[str, Path | None] = field(default_factory=dict)

    @property
    def figure_table(self) -> Table:
        columns = [
            Column("", None, [each.title for each in self.key_figures]),
            Column("", None, [f"{each.value} {each.unit}".strip() for each in self.key_figures]),
            Column(
                "",
                None,
                [f"{it.context} {it.alarm}".strip() for it in self.key_figures],
                [it.alarm for it in self.key_figures if it.alarm],
            ),
        ]
        return Table("In short", columns)
