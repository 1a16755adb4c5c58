"""What a page is made of."""

from collections.abc import Sequence
from dataclasses import dataclass

from minga.output.charts import Json
from minga.output.tables import Table


@dataclass(frozen=True, slots=True)
class Chart:
    """A figure with its title. `legend` pairs names with colours, and wraps like text."""

    title: str
    data: list[Json]
    layout: Json
    height: int = 300
    note: str = ""
    legend: Sequence[tuple[str, str]] = ()
    colour: str = ""  # of the title's mark
    link: str = ""  # charts with the same link zoom together
    narrow: "Chart | None" = None  # the figure and height to use where there is little width


@dataclass(frozen=True, slots=True)
class Row:
    """Charts and tables that sit side by side where there is room."""

    items: Sequence[Chart | Table]
    title: str = ""
    note: str = ""
    legend: Sequence[tuple[str, str]] = ()
    narrow: bool = False


@dataclass(frozen=True, slots=True)
class Section:
    """One topic of the page. `details` are tables that open on a click.

    Each of `zooms` is a button that shows a span of time in the charts linked to the `anchor`.
    """

    anchor: str
    title: str
    lead: str
    rows: Sequence[Row]
    details: Sequence[Table] = ()
    zooms: Sequence[tuple[str, float, float]] = ()
