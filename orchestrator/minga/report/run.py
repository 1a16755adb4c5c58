"""The report of a run: its topics, in order."""

from collections.abc import Callable, Iterable

from minga.output.page import Page, render_page
from minga.output.parts import Section
from minga.output.wording import count, duration, short_time
from minga.report.alternatives import alternatives_section
from minga.report.audit import audit_sections
from minga.report.chart_groups import ChartGroups
from minga.report.delivery import delivery_section
from minga.report.disputes import dispute_section
from minga.report.energy import energy_section
from minga.report.equipment import meter_section, savings_section
from minga.report.grid import grid_section
from minga.report.market import market_section
from minga.report.negotiation import negotiation_section
from minga.report.plan_ahead import plan_ahead_section
from minga.report.plan_outcome import plan_outcome_section
from minga.report.settlement import gain_section, statement_section
from minga.report.spot import spot_sections
from minga.report.studies import study_sections
from minga.report.timeline import named_zone
from minga.report.trades import trade_section
from minga.report.wires import wire_sections
from minga.results.key_figures import key_figures, market_figures
from minga.results.model import Results
from minga.results.totals import Totals

Topic = Callable[[Results, Totals, ChartGroups], Section | Iterable[Section] | None]
"""Gives nothing if the run has nothing to say on it."""

TOPICS: tuple[Topic, ...] = (
    spot_sections,
    savings_section,
    meter_section,
    alternatives_section,
    energy_section,
    plan_ahead_section,
    plan_outcome_section,
    statement_section,
    dispute_section,
    grid_section,
    study_sections,
    delivery_section,
    wire_sections,
    market_section,
    trade_section,
    gain_section,
    audit_sections,
    negotiation_section,
)
"""In the order of the page: the key figures first, then how they came about."""


def render_report(results: Results, totals: Totals) -> str:
    """The page of a run."""
    page = Page(
        title=results.info.name,
        status="live" if results.info.live else results.status,
        outline=_outline(results),
        key_figures=[*key_figures(results, totals), *market_figures(results, totals)],
        sections=_sections(results, totals),
        warnings=(*results.remarks, *results.alternatives.notes),
        failures=results.failures,
    )
    return render_page(page)


def _sections(results: Results, totals: Totals) -> list[Section]:
    chart_groups, found = ChartGroups(results), []
    for topic in TOPICS:
        told = topic(results, totals, chart_groups)
        found += [told] if isinstance(told, Section) else list(told or ())
    return found


def _outline(results: Results) -> list[str]:
    """What kind of run this was, in a few phrases."""
    info = results.info
    kind = "spot market" if info.mechanism == "spot" else f"peer-to-peer market ({info.method})"
    kind += f" on the network ({info.network})" if info.network else ""
    span = f"{count(results.expected, 'interval')} of {duration(info.interval)}"
    if info.instants:
        span = f"{count(len(info.instants) - 1, 'interval')} over {info.instants[-1] / 3600:g} h"
    phrases = [kind, count(len(info.owners), "participant"), span]
    if results._period:
        return [f"Billing period {results._period.in_words}", *phrases[1:]]
    if info.origin is not None and results.intervals:
        start = short_time(results.intervals[0].start, info.grain)
        phrases.append(f"from {start} {named_zone(info)}".strip())
    is_emulated = info.nominal_frequency and info.laws
    return phrases + ([f"{info.nominal_frequency:g} Hz"] if is_emulated else [])
