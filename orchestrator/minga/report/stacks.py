"""Stacked bars of several named series, through a run."""

from collections.abc import Sequence

from minga.output.bars import Series, bar_chart
from minga.output.charts import axis
from minga.output.parts import Chart
from minga.report.timeline import Timeline
from minga.results.model import Results


def stacked_chart(
    title: str, results: Results, timeline: Timeline, series: Sequence[Series], note: str
) -> Chart:
    """Powers through the run, piled up from zero on either side."""
    unit = results.info.power_unit
    if len(results.intervals) == 1:
        return bar_chart(title, series, f"Power ({unit})", note)
    bars = [timeline.bars(name, powers, unit, colour) for name, colour, powers in series]
    legend = [(name, colour) for name, colour, _ in series]
    return timeline.chart(
        title, bars, axis(f"Power ({unit})"), legend=legend, note=note, height=320
    )
