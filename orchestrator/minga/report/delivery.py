"""The section on how the meters differed from the set-points."""

from collections.abc import Iterator

from minga.output.wording import number
from minga.report.charts import Chart, Row, Section, axis, layout
from minga.report.colours import ACCENT, DEVICE_TYPES, OUTCOMES, Cast, device_type
from minga.report.stacks import Series, stacked_chart
from minga.report.timeline import Timeline
from minga.results.model import Results
from minga.results.totals import Totals

_SHED = "shed"
_LOOKS = {kind: DEVICE_TYPES[kind] for kind in ("generator", "battery", "pv", "other")}
_LOOKS[_SHED] = "Load shed", OUTCOMES["held"]


def delivery_section(results: Results, totals: Totals, cast: Cast) -> Section | None:
    if not results.intervals or not any(row.regulation for row in results.delivery):
        return None
    timeline = Timeline(results)
    powers = timeline.means(_regulation(results))
    series: list[Series] = [
        (*look, powers[kind]) for kind, look in _LOOKS.items() if kind in powers
    ]
    note = "Above zero, the grid needed more than was agreed."
    charts = [stacked_chart("Who met the difference", results, timeline, series, note)]
    if len(results.intervals) > 1 and any(row.deviation for row in results.intervals):
        charts.append(_deviation_chart(timeline))
    return Section("delivery", "Forecast and actual", _lead(results), [Row(charts)])


def _lead(results: Results) -> str:
    hours, unit = results.info.interval / 3600, results.info.energy_unit
    up = hours * sum(max(row.regulation, 0.0) for row in results.delivery)
    down = hours * sum(max(-row.regulation, 0.0) for row in results.delivery)
    return (
        "The market cleared on forecasts, and regulation met what really happened: "
        f"{number(up)} {unit} upwards and {number(down)} {unit} downwards."
    )


def _regulation(results: Results) -> Iterator[tuple[int, str, float]]:
    for row in results.delivery:
        if row.regulation:
            kind = device_type(results, row.participant, row.device)
            yield row.interval, kind if kind in _LOOKS else _SHED, row.regulation


def _deviation_chart(timeline: Timeline) -> Chart:
    known = ([r.deviation for r in step if r.deviation is not None] for step in timeline.steps)
    worst = [max(each, key=abs, default=None) for each in known]
    note = "The mean over each interval, without the swings within it."
    note += f" Each step is the worst of {timeline.size:,} intervals." if timeline.size > 1 else ""
    return Chart(
        "Frequency deviation",
        [timeline.stairs("Deviation", worst, "Hz", ACCENT)],
        layout(xaxis=timeline.axis(), yaxis=axis("Deviation (Hz)")),
        height=320,
        note=note,
        link="intervals",
    )
