"""Puts the sections, their figures and plotly itself into one HTML file."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from importlib.metadata import version

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from plotly.offline import get_plotlyjs
from pydantic_core import to_json

from minga.report.audit import audit_sections
from minga.report.charts import Chart, Section
from minga.report.colours import Cast
from minga.report.delivery import delivery_section
from minga.report.energy import energy_section
from minga.report.grid import grid_section
from minga.report.market import market_section
from minga.report.negotiation import negotiation_section
from minga.report.settlement import gain_section, statement_section
from minga.report.spot import spot_sections
from minga.report.studies import study_sections
from minga.report.trades import trade_section
from minga.results.answers import Answer, answers
from minga.results.model import Results
from minga.results.totals import Totals, add_up
from minga.results.wording import count, duration, short_time

Topic = Callable[[Results, Totals, Cast], Section | Iterable[Section] | None]
"""Gives nothing if the run has nothing to say on it."""

TOPICS: tuple[Topic, ...] = (
    spot_sections,
    energy_section,
    gain_section,
    statement_section,
    grid_section,
    study_sections,
    delivery_section,
    market_section,
    trade_section,
    audit_sections,
    negotiation_section,
)
"""In the order of the page: the answers first, then how they came about."""


@dataclass(frozen=True)
class Page:
    """What any report holds, whether of a run or of a study."""

    title: str
    status: str
    outline: Sequence[str]
    answers: Sequence[Answer]
    sections: Sequence[Section]
    warnings: Sequence[str] = ()
    failures: Sequence[str] = ()


def render_report(results: Results, totals: Totals | None = None) -> str:
    """The page of a run."""
    totals = totals or add_up(results)
    page = Page(
        title=results.info.name,
        status="live" if results.info.live else results.status,
        outline=_outline(results),
        answers=answers(results, totals),
        sections=sections(results, totals),
        warnings=results.remarks,
        failures=results.failures,
    )
    return render_page(page)


def render_page(page: Page) -> str:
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
    return environment.get_template("report.html").render(
        page=page, plotly=Markup(get_plotlyjs()), version=version("minga")
    )


def sections(results: Results, totals: Totals) -> list[Section]:
    cast, found = Cast(results), []
    for topic in TOPICS:
        told = topic(results, totals, cast)
        found += [told] if isinstance(told, Section) else list(told or ())
    return found


def _outline(results: Results) -> list[str]:
    """What kind of run this was, in a few phrases."""
    info = results.info
    phrases = [
        count(len(info.participants), "participant"),
        f"{count(results.expected, 'interval')} of {duration(info.interval)}",
    ]
    if info.instants:
        phrases[1] = (
            f"{count(len(info.instants) - 1, 'interval')} over {info.instants[-1] / 3600:g} h"
        )
    if info.origin is not None and results.intervals:
        start = short_time(results.intervals[0].start, info.grain)
        phrases.append(f"from {start} {info.zone}")
    phrases.append("spot mechanism" if info.mechanism == "spot" else f"method {info.method}")
    is_emulated = info.nominal_frequency and info.laws
    return phrases + ([f"{info.nominal_frequency:g} Hz"] if is_emulated else [])


def _figure(chart: Chart) -> Markup:
    """JSON with no `<` in it, so that no name can end the script element that holds it."""
    figure = to_json({"data": chart.data, "layout": chart.layout}, inf_nan_mode="null")
    return Markup(figure.decode().replace("<", "\\u003c"))
