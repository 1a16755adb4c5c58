"""Puts the sections, their figures and plotly itself into one HTML file."""

from importlib.metadata import version

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from plotly.offline import get_plotlyjs
from pydantic_core import to_json

from minga.report.answers import answers, outline_of
from minga.report.charts import Chart, Section
from minga.report.colours import Cast
from minga.report.grid import grid_section
from minga.report.market import market_section
from minga.report.negotiation import negotiation_section
from minga.report.studies import study_sections
from minga.report.trades import trade_section
from minga.results.model import Results
from minga.results.totals import Totals, add_up


def render_report(results: Results) -> str:
    """The whole page. It asks nothing of any host."""
    environment = Environment(
        loader=PackageLoader("minga.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["figure"] = _figure
    environment.tests["chart"] = lambda item: isinstance(item, Chart)
    totals = add_up(results)
    return environment.get_template("report.html").render(
        results=results,
        outline=outline_of(results),
        answers=answers(results, totals),
        sections=sections(results, totals),
        plotly=Markup(get_plotlyjs()),
        version=version("minga"),
    )


def sections(results: Results, totals: Totals) -> list[Section]:
    """The topics that this run has something to say about, in the order of the page."""
    cast = Cast(results)
    found = (
        grid_section(results),
        market_section(results, cast),
        trade_section(results, totals, cast),
        negotiation_section(results, cast),
        *study_sections(results, cast),
    )
    return [section for section in found if section is not None]


def _figure(chart: Chart) -> Markup:
    """JSON with no `<` in it, so that no name can end the script element that holds it."""
    figure = to_json({"data": chart.data, "layout": chart.layout}, inf_nan_mode="null")
    return Markup(figure.decode().replace("<", "\\u003c"))
