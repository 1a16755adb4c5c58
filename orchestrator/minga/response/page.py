"""A page with the look, the charts and the tables of a run's report."""

from collections.abc import Sequence
from dataclasses import dataclass

from jinja2 import ChainableUndefined, ChoiceLoader, Environment, PackageLoader
from markupsafe import Markup
from plotly.offline import get_plotlyjs
from pydantic_core import to_json

from minga.report.charts import Chart, Section
from minga.results.answers import Answer


@dataclass(frozen=True)
class Page:
    title: str
    status: str
    outline: Sequence[str]
    answers: Sequence[Answer]
    sections: Sequence[Section]
    warnings: Sequence[str]


def render_page(page: Page) -> str:
    """Importing the report's macros also runs its body, which has no run to show here."""
    loader = ChoiceLoader([PackageLoader("minga.response"), PackageLoader("minga.report")])
    environment = Environment(loader=loader, autoescape=True, undefined=ChainableUndefined)
    environment.filters["figure"] = _figure
    environment.tests["chart"] = lambda item: isinstance(item, Chart)
    template = environment.get_template("reduction.html")
    return template.render(page=page, plotly=Markup(get_plotlyjs()))


def _figure(chart: Chart) -> Markup:
    """With no `<`, so that no name can end the script element that holds it."""
    figure = to_json({"data": chart.data, "layout": chart.layout}, inf_nan_mode="null")
    return Markup(figure.decode().replace("<", "\\u003c"))
