"""The section on the live grid's frequency."""

import math
from collections.abc import Iterable, Iterator, Sequence
from datetime import timedelta, timezone, tzinfo
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from minga.output.charts import Json, axis, layout, line, nominal_line
from minga.output.colours import ACCENT, faded
from minga.output.parts import Chart, Row, Section
from minga.output.wording import count, number
from minga.report.chart_groups import ChartGroups
from minga.results.model import Results
from minga.results.rows import GridReading
from minga.results.tables import action_table
from minga.results.totals import Totals

MOST_POINTS = 1500
SILENCE = 5
"""A line is broken where the plant was silent for this many of its usual periods."""


class _Point(NamedTuple):
    time: str
    lowest: float
    mean: float
    highest: float


def grid_section(results: Results, totals: Totals, chart_groups: ChartGroups) -> Section | None:
    if not results.grid:
        return None
    actions = [row for row in results.actions if row.study is None]
    tables = [Row([action_table(results, actions)])] if actions else []
    if not (readings := [row for row in results.grid if row.lowest > 0]):
        return Section("grid", "Grid frequency", "The grid was dark throughout.", tables)
    size = math.ceil(len(readings) / MOST_POINTS)
    zone = timezone(results.info.local(readings[0].time).utcoffset() or timedelta())
    stretches = [
        [_condensed(stretch[at : at + size], zone) for at in range(0, len(stretch), size)]
        for stretch in _stretches(readings)
    ]
    data = [_band(stretches), _mean_line(stretches)]
    figure = layout(
        xaxis=axis(f"Time ({zone})", type="date", showgrid=False),
        yaxis=axis("Frequency (Hz)"),
        shapes=nominal_line(results.info.nominal_frequency),
    )
    note = "The band spans the lowest and highest frequency."
    merged = size * results.grid_stride
    note += f" Each point is the mean of {merged:,} readings." if merged > 1 else ""
    chart = Chart("Frequency", data, figure, note=note)
    return Section(
        "grid", "Grid frequency", _lead(results, totals, readings), [Row([chart]), *tables]
    )


def _lead(results: Results, totals: Totals, readings: Sequence[GridReading]) -> str:
    low, high = min(row.lowest for row in readings), max(row.highest for row in readings)
    lead = f"The frequency stayed between {low:.3f} and {high:.3f} Hz"
    lead += f", apart from {count(totals.blackouts, 'blackout')}." if totals.blackouts else "."
    if lost := sum(row.unserved_kwh for row in results.grid):
        lead += f" Load shedding and blackouts left {number(lost)} kWh unserved."
    return lead


def _stretches(readings: Sequence[GridReading]) -> Iterator[Sequence[GridReading]]:
    steps = [(later.time - earlier.time).total_seconds() for earlier, later in pairwise(readings)]
    longest = SILENCE * median(steps or [0])
    breaks = [place + 1 for place, step in enumerate(steps) if step > longest]
    for start, end in pairwise([0, *breaks, len(readings)]):
        yield readings[start:end]


def _condensed(part: Sequence[GridReading], zone: tzinfo) -> _Point:
    return _Point(
        time=part[0].time.astimezone(zone).replace(tzinfo=None).isoformat(" "),
        lowest=min(row.lowest for row in part),
        mean=sum(row.frequency for row in part) / len(part),
        highest=max(row.highest for row in part),
    )


def _mean_line(stretches: Sequence[Sequence[_Point]]) -> Json:
    pieces = ([(point.time, point.mean) for point in stretch] for stretch in stretches)
    return line("Frequency", *_joined(pieces), "Hz", color=ACCENT)


def _band(stretches: Sequence[Sequence[_Point]]) -> Json:
    """One closed shape for each stretch: out along the top and back along the bottom."""
    shapes = (
        [*((p.time, p.highest) for p in stretch), *((p.time, p.lowest) for p in stretch[::-1])]
        for stretch in stretches
    )
    shade = faded(ACCENT, 0.25)
    edge = line("Extreme", *_joined(shapes), "Hz", color=shade, width=1)
    return edge | {"fill": "toself", "fillcolor": shade, "hoveron": "points"}


def _joined(
    pieces: Iterable[list[tuple[str, float]]],
) -> tuple[list[str | None], list[float | None]]:
    """The x and y of one line, with a break after each piece."""
    points = [point for piece in pieces for point in (*piece, (None, None))]
    return [x for x, _ in points], [y for _, y in points]
