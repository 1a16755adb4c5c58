"""The fullest line and the extreme voltages through a run, each against its limit."""

from collections import Counter
from collections.abc import Iterable, Sequence

from minga.output.charts import Json, axis, padded_range
from minga.output.colours import ACCENT, BAD, PALETTE
from minga.output.parts import Chart
from minga.output.wording import listing
from minga.report.timeline import Timeline
from minga.results.model import Results
from minga.results.network_rows import BusState

_HIGH, _LOW = PALETTE[0], PALETTE[4]


def wire_charts(results: Results, buses: Sequence[BusState]) -> list[Chart]:
    """`buses` give the voltages' limits. A step that holds several intervals shows the worst."""
    if len(results.intervals) < 2:
        return []
    timeline = Timeline.of(results)
    charts = _loading_chart(results, timeline), _voltage_chart(results, buses, timeline)
    return [chart for chart in charts if chart]


def _loading_chart(results: Results, timeline: Timeline) -> Chart | None:
    rows = [row for row in results.network if row.loading is not None]
    if not rows:
        return None
    loadings = timeline.merged(((row.interval, 100 * (row.loading or 0)) for row in rows), max)
    return timeline.chart(
        "Fullest line",
        [
            _limit(timeline, [100.0] * len(loadings), "%"),
            timeline.stairs("Fullest line", loadings, "%", ACCENT),
        ],
        axis("Loading (%)", range=[0, 1.06 * max(100, *filter(None, loadings), 0)]),
        legend=[("fullest line", ACCENT), ("limit", BAD)],
        note=f"The fullest is {_which('line', (row.line for row in rows))}.",
        merged="worst",
    )


def _voltage_chart(results: Results, buses: Sequence[BusState], timeline: Timeline) -> Chart | None:
    """Each limit is that of the bus whose voltage is drawn, or the tightest if that one is held."""
    rows = [row for row in results.network if row.lowest_voltage is not None]
    if results.info.network == "dc" or not rows:
        return None
    free = [row for row in buses if row.min_voltage != row.max_voltage]
    floors = {row.bus: row.min_voltage for row in free}
    ceilings = {row.bus: row.max_voltage for row in free}
    floor = max(filter(None, floors.values()), default=None)
    ceiling = min(filter(None, ceilings.values()), default=None)
    highest = timeline.merged(((row.interval, row.highest_voltage) for row in rows), max)
    lowest = timeline.merged(((row.interval, row.lowest_voltage) for row in rows), min)
    above = timeline.merged(
        ((it.interval, ceilings.get(it.highest_bus or "", ceiling)) for it in rows), max
    )
    below = timeline.merged(
        ((it.interval, floors.get(it.lowest_bus or "", floor)) for it in rows), min
    )
    traces = [
        *(_limit(timeline, limits, "pu") for limits in (above, below)),
        timeline.stairs("Highest", highest, "pu", _HIGH),
        timeline.stairs("Lowest", lowest, "pu", _LOW),
    ]
    span = padded_range(filter(None, (*highest, *lowest, *above, *below)), 0.02)
    return timeline.chart(
        "Highest and lowest voltage",
        traces,
        axis("Voltage (pu)", range=span),
        legend=[("highest", _HIGH), ("lowest", _LOW), ("limits", BAD)],
        note=f"The highest is {_which('at', (row.highest_bus for row in rows))}. "
        f"The lowest is {_which('at', (row.lowest_bus for row in rows))}.",
        merged="worst",
    )


def _limit(timeline: Timeline, values: Sequence[float | None], unit: str) -> Json:
    trace = timeline.stairs("Limit", values, unit, BAD)
    return trace | {"line": {"color": BAD, "width": 1, "dash": "dash"}}


def _which(word: str, names: Iterable[str | None]) -> str:
    first, *others = (name for name, _ in Counter(filter(None, names)).most_common())
    if not others:
        return f"always {word} {first}"
    return f"most often {word} {first}, and at other times {word} {listing(others, 2)}"
