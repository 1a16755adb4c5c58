"""The chart of which generators run."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from statistics import mode

from minga.output.charts import Json, label, layout
from minga.output.colours import MUTED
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
    names = list(units)[:MOST_UNITS]
    cells = [[mode(it) if it else None for it in timeline.grouped(units[name])] for name in names]
    sides = {"visible": False, "range": [2 * len(names) - 0.5, -0.5]}
    note = f"The first {len(names)} of {len(units):,}. " if len(units) > len(names) else ""
    return Chart(
        title,
        [_heatmap(timeline, cells, colours)],
        layout(xaxis=timeline.axis(), yaxis=sides, annotations=_captions(names)),
        height=76 + len(names) * 36,
        note=note + timeline.note("commonest"),
        legend=[(it, colour) for it, colour in colours.items() if any(it in row for row in cells)],
        link="intervals",
    )


def _heatmap(
    timeline: Timeline, cells: Sequence[Sequence[str | None]], colours: Mapping[str, str]
) -> Json:
    """An empty row above each unit's leaves room for its name."""
    edges, steps = timeline.columns()
    rows = [
        [row[step] if is_drawn and step is not None else None for step in steps]
        for row in cells
        for is_drawn in (False, True)
    ]
    levels = list(colours)
    return {
        **{"type": "heatmap", "x": edges, "text": rows, "showscale": False},
        "z": [[None if it is None else levels.index(it) for it in row] for row in rows],
        **{"zmin": 0, "zmax": len(levels) - 1},
        "colorscale": [[at / (len(levels) - 1), colours[it]] for at, it in enumerate(levels)],
        **{"hovertemplate": "%{text}<extra></extra>", "hoverongaps": False},
    }


def _captions(names: Iterable[str]) -> list[Json]:
    """Each name stands above its row, where it takes no width from the time axis."""
    place = {"xref": "paper", "x": 0, "xanchor": "left", "yanchor": "bottom", "borderpad": 0}
    look = {"showarrow": False, "font": {"size": 11, "color": MUTED}}
    return [
        {"text": label(it), "y": 2 * row + 0.5, **place, **look} for row, it in enumerate(names)
    ]
