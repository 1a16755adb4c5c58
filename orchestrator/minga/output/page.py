"""The frame of every report: its sections, their figures and plotly itself in one HTML file."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import version

from markupsafe import Markup
from plotly.offline import get_plotlyjs
from pydantic_core import to_json

from minga.output.charts import FONT, Json
from minga.output.colours import ACCENT, INK, MUTED
from minga.output.parts import Chart, Section
from minga.output.summary import KeyFigure
from minga.output.templating import templates_of

MOST_COLUMNS = 5

_LOOK = {"ink": INK, "muted": MUTED, "accent": ACCENT, "font": Markup(FONT)}


@dataclass(frozen=True)
class Page:
    """What any report holds, whether of a run or of a study."""

    title: str
    status: str
    outline: Sequence[str]
    key_figures: Sequence[KeyFigure]
    sections: Sequence[Section]
    warnings: Sequence[str] = ()
    failures: Sequence[str] = ()


def render_page(page: Page) -> str:
    """The whole page. It asks nothing of any host."""
    environment = templates_of("minga.output")
    environment.filters["figure"] = _figure
    environment.tests["chart"] = lambda item: isinstance(item, Chart)
    return environment.get_template("report.html").render(
        page=page,
        look=_LOOK,
        columns=_columns(len(page.key_figures)),
        plotly=Markup(get_plotlyjs()),
        version=version("minga"),
    )


def _columns(key_figures: int) -> int:
    """So many that the rows of key figures are as even as can be."""
    return math.ceil(key_figures / math.ceil(key_figures / MOST_COLUMNS)) if key_figures else 1


def _figure(chart: Chart) -> Markup:
    """JSON with no `<` in it, so that no name can end the script element that holds it."""
    figure: Json = {"data": chart.data, "layout": chart.layout}
    if narrow := chart.narrow:
        figure["narrow"] = {"data": narrow.data, "layout": narrow.layout, "height": narrow.height}
    return Markup(to_json(figure, inf_nan_mode="null").decode().replace("<", "\\u003c"))
