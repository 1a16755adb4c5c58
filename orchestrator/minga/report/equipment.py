"""The sections of a run on real equipment: what Minga would have saved, and the meters."""

from collections.abc import Iterator

from minga.output.charts import axis
from minga.output.colours import ACCENT, GREY
from minga.output.parts import Chart, Row, Section
from minga.output.wording import money, number
from minga.report.chart_groups import ChartGroups
from minga.report.timeline import Timeline
from minga.results.equipment_figures import meter_table, savings_table
from minga.results.equipment_rows import Savings
from minga.results.model import Results
from minga.results.savings_findings import span
from minga.results.totals import Totals
from minga_broker.core import OPERATOR

MOST_DEVICES = 300

_METHOD = (
    "Minga's set-points are replayed on the demand and the sun that the meters saw, so its side "
    "pays for the errors of its forecasts. Both sides are priced on the owners' own curves. This "
    "is an estimate from interval means, and no bill."
)
_SIDES = (("site", "The site as it ran", GREY), ("minga", "Minga's dispatch", ACCENT))


def savings_section(results: Results, totals: Totals, chart_groups: ChartGroups) -> Section | None:
    if (savings := results.savings) is None:
        return None
    title = "What Minga would have saved"
    if savings.cost is None:
        lead = "No watched interval can be compared yet. The warnings say why."
        return Section("savings", title, lead, [])
    rows = [Row([savings_table(savings, results.info)]), Row([*_charts(results, savings)])]
    return Section("savings", title, f"{_verdict(results, savings)} {_METHOD}", rows)


def meter_section(results: Results, totals: Totals, chart_groups: ChartGroups) -> Section | None:
    if (sums := results.metering) is None:
        return None
    info, lead = results.info, "No interval has a reading of every device yet."
    if sums.intervals:
        fed, drawn = number(sums.supplied), number(sums.supplied - sums.residue)
        lead = (
            f"In the {span(sums.intervals * info.interval / 3600)} in which all were read, the "
            f"meters saw {fed} {info.energy_unit} fed in and {drawn} {info.energy_unit} drawn. The "
            "residue is losses, load with no meter, and the meters' errors."
        )
    if amount := results.statement(OPERATOR).imbalance:
        lead += (
            f" {OPERATOR} {'receives' if amount > 0 else 'pays'} {money(abs(amount))} "
            f"{info.currency} for what the settled powers leave over, so the totals add up to 0."
        )
    return Section("meters", "The meters", lead, [Row([meter_table(results, MOST_DEVICES)])])


def _verdict(results: Results, savings: Savings) -> str:
    cost, litres = savings.cost or 0.0, savings.litres
    text = (
        f"Over the {span(savings.hours)} compared, Minga's dispatch would have cost "
        f"{money(abs(cost))} {results.info.currency} {'more' if cost < 0 else 'less'}"
    )
    if litres is not None:
        text += f" and burnt {number(abs(litres))} litres {'more' if litres < 0 else 'less'}"
    text += " than the site really did."
    if savings.hours_left_out:
        text += f" Another {span(savings.hours_left_out)} could not be compared."
    return text + (" Do not trust this yet: see the warnings." if savings.is_doubtful else "")


def _charts(results: Results, savings: Savings) -> Iterator[Chart]:
    rows, unit = [it for it in savings.intervals if not it.left_out], results.info.power_unit
    timeline = Timeline(results.info, [it.interval for it in rows])
    topics = [("generation", "Generators and ties", "")]
    if any(it.site_storage or it.minga_storage for it in rows):
        topics.append(("storage", "Batteries", "Above zero, they discharge."))
    for column, title, note in topics:
        lines = []
        for side, name, colour in _SIDES:
            powers = ((it.interval, None, getattr(it, f"{side}_{column}")) for it in rows)
            lines.append(timeline.stairs(name, timeline.means(powers)[None], unit, colour))
        legend = [(name, colour) for _, name, colour in _SIDES]
        scale = axis(f"Power ({unit})", rangemode="tozero")
        yield timeline.chart(title, lines, scale, legend=legend, note=note)
