"""The section on how the meters differed from the set-points."""

from collections.abc import Iterator

from minga.output.bars import Series
from minga.output.charts import axis
from minga.output.colours import ACCENT, BAD, DEVICE_TYPES
from minga.output.parts import Chart, Row, Section
from minga.output.wording import number
from minga.report.chart_groups import ChartGroups
from minga.report.colours import device_type
from minga.report.stacks import stacked_chart
from minga.report.timeline import Timeline
from minga.results.model import Results
from minga.results.totals import Totals
from minga_model.devices.registry import traits_of

_SHED = "shed"
_LOOKS = {kind: look for kind, look in DEVICE_TYPES.items() if not traits_of(kind).is_demand}
_LOOKS[_SHED] = "Load shed", BAD


def delivery_section(results: Results, totals: Totals, chart_groups: ChartGroups) -> Section | None:
    if not results.intervals or not any(row.regulation for row in results.delivery):
        return None
    timeline = Timeline.of(results)
    powers = timeline.means(_regulation(results))
    series: list[Series] = [
        (*look, powers[kind]) for kind, look in _LOOKS.items() if kind in powers
    ]
    note = "Above zero, the grid needed more than was agreed."
    charts = [stacked_chart("Who met the difference", results, timeline, series, note)]
    if len(results.intervals) > 1 and any(row.deviation for row in results.intervals):
        charts.append(_deviation_chart(results, timeline))
    return Section("delivery", "Forecast and actual", _lead(results), [Row(charts)])


def _lead(results: Results) -> str:
    unit = results.info.energy_unit
    energies = [row.regulation * results.info.hours(row.interval) for row in results.delivery]
    up, down = (sum(max(sign * energy, 0.0) for energy in energies) for sign in (1, -1))
    return (
        "The market cleared on forecasts, and regulation met what really happened: "
        f"{number(up)} {unit} upwards and {number(down)} {unit} downwards."
    )


def _regulation(results: Results) -> Iterator[tuple[int, str, float]]:
    for row in results.delivery:
        if row.regulation:
            kind = device_type(results, row.participant, row.device)
            yield row.interval, kind if kind in _LOOKS else _SHED, row.regulation


def _deviation_chart(results: Results, timeline: Timeline) -> Chart:
    deviations = ((row.interval, row.deviation) for row in results.intervals)
    worst = timeline.merged(deviations, lambda step: max(step, key=abs))
    return timeline.chart(
        "Frequency deviation",
        [timeline.stairs("Deviation", worst, "Hz", ACCENT)],
        axis("Deviation (Hz)"),
        note="The mean over each interval, without the swings within it.",
        height=320,
        merged="worst",
    )
