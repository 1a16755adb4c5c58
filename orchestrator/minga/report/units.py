"""The chart of which generators run."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from statistics import mode

from minga.output.charts import Json, axis, label, layout
from minga.output.parts import Chart
from minga.report.timeline import Timeline

MOST_UNITS = 24


def unit_chart(
    title: str,
    timeline: Timeline,
    states: Iterable[tuple[int, str, str]],
    colours: Mapping[str, str],
) -> Chart | None:
    """One row a unit, from its state in each interval. `colours` has one for each state."""
    units: dict[str, list[tuple[int, str]]] = defaultdict(list)
    for interval, name, state in states:
        units[name].append((interval, state))
    if not units:
        return None
    names, levels = list(units)[:MOST_UNITS], list(colours)
    cells = [[mode(it) if it else None for it in timeline.grouped(units[name])] for name in names]
    grid: Json = {
        **{"type": "heatmap", "x": timeline.edges, "y": list(range(len(names))), "ygap": 3},
        "z": [[state and levels.index(state) for state in row] for row in cells],
        **{"zmin": 0, "zmax": len(levels) - 1, "showscale": False, "hoverinfo": "x"},
        "colorscale": [[at / (len(levels) - 1), colours[it]] for at, it in enumerate(levels)],
    }
    ticks: Json = {"tickvals": grid["y"], "ticktext": [*map(label, names)], "ticks": ""}
    sides = axis("", autorange="reversed", zeroline=False, showgrid=False, **ticks)
    note = f"The first {len(names)} of {len(units):,}. " if len(units) > len(names) else ""
    return Chart(
        title,
        [grid],
        layout(xaxis=timeline.axis(), yaxis=sides),
        height=64 + len(names) * (30 if len(names) <= 12 else 15),
        note=note + timeline.note("commonest"),
        legend=[(it, colour) for it, colour in colours.items() if any(it in row for row in cells)],
        link="intervals",
    )
