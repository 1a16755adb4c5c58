"""A chart with one bar for each of several named series."""

from collections.abc import Sequence

from minga.output.charts import Json, axis, label, layout, rounded
from minga.output.parts import Chart
from minga.output.wording import decimals, fixed

Series = tuple[str, str, list[float]]
"""A name, a colour, and a value for each step."""


def bar_chart(title: str, series: Sequence[Series], measure: str, note: str) -> Chart:
    """One labelled bar for the first value of each series."""
    powers = [values[0] for _, _, values in series]
    places, rows = decimals(powers), list(range(len(series)))
    bars: Json = {
        **{"type": "bar", "orientation": "h", "x": rounded(powers), "y": rows},
        "marker": {"color": [colour for _, colour, _ in series]},
        "text": [fixed(power, places) for power in powers],
        "textposition": "auto",
        "textangle": 0,
        "cliponaxis": False,
        "hoverinfo": "skip",
    }
    names = [label(name) for name, _, _ in series]
    sides = axis(
        "", tickvals=rows, ticktext=names, autorange="reversed", zeroline=False, showgrid=False
    )
    least, room = min(powers, default=0.0), 0.15 * max(map(abs, powers), default=0.0)
    # A short negative bar has its label on its left, where it would run into the names.
    reach: Json = {"autorangeoptions": {"include": least - room}} if least < 0 else {}
    figure = layout(xaxis=axis(measure, **reach), yaxis=sides)
    return Chart(title, [bars], figure, height=70 + 26 * max(len(series), 2), note=note)
