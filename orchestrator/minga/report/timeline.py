"""The time axis of the charts by interval, which averages intervals when there are too many."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from datetime import UTC, datetime, timedelta, timezone
from itertools import groupby
from typing import Literal, Self, TypeVar

from minga.output.charts import Json, axis, label, layout, rounded
from minga.output.parts import Chart
from minga.output.wording import short_time
from minga.record.info import RunInfo
from minga.results.model import Results

MOST_STEPS = 700
"""A week of quarter-hours is drawn in full."""

_UNITS = (("s", 1, 180), ("min", 60, 3 * 3600), ("h", 3600, 72 * 3600), ("days", 86400, math.inf))


Merged = Literal["mean", "worst", "commonest"]
_Value = TypeVar("_Value")


def named_zone(info: RunInfo) -> str:
    """Empty if the run's start names none. A live run follows the real clock, so it has one."""
    return info.zone if info.live or (info.start and info.start.tzinfo) else ""


class Timeline:
    """Steps of `size` intervals each. Time with no record stays blank."""

    def __init__(self, info: RunInfo, intervals: Sequence[int]) -> None:
        self._info, self._grain = info, info.grain
        first = info.start_of(intervals[0])  # its offset is kept, so that no hour is drawn twice
        self._offset = (
            timezone(first.utcoffset() or timedelta()) if isinstance(first, datetime) else UTC
        )
        self.size = math.ceil(len(intervals) / MOST_STEPS)
        self._steps = [list(step) for _, step in groupby(intervals, lambda n: n // self.size)]
        self._places = {number: at for at, step in enumerate(self._steps) for number in step}
        span = info.elapsed(intervals[-1] + 1)
        self._unit, self._seconds = next((u, s) for u, s, longest in _UNITS if span <= longest)
        self._starts = [self._position(step[0]) for step in self._steps]
        self._ends = [self._position(step[-1] + 1) for step in self._steps]
        lengths = [sum(map(info.length, step)) for step in self._steps]
        self._shares = {n: info.length(n) / lengths[at] for n, at in self._places.items()}
        self._labels = [self._label(step) for step in self._steps]

    @classmethod
    def of(cls, results: Results) -> Self:
        return cls(results.info, [row.interval for row in results.intervals])

    def note(self, merged: Merged = "mean") -> str:
        return f"Each step is the {merged} of {self.size:,} intervals." if self.size > 1 else ""

    def chart(
        self,
        title: str,
        data: list[Json],
        scale: Json,
        *,
        legend: Sequence[tuple[str, str]] = (),
        note: str = "",
        height: int = 240,
        merged: Merged | None = "mean",
    ) -> Chart:
        """`bars` and `stairs` against the axis `scale`. All such charts of a page zoom together."""
        figure = layout(xaxis=self.axis(), yaxis=scale, barmode="relative", bargap=0)
        if all(trace["type"] == "scatter" for trace in data):
            figure["hoverdistance"] = -1  # a step has points only at its ends
        note = f"{note} {self.note(merged)}" if merged else note
        return Chart(title, data, figure, height, note, legend, link="intervals")

    def columns(self) -> tuple[list[float | str], list[int | None]]:
        """The edges of a heat map's columns, and the step in each: None for time with no record."""
        edges = self._starts[:1]
        steps: list[int | None] = []
        for step, (start, end) in enumerate(zip(self._starts, self._ends, strict=True)):
            if start != edges[-1]:
                edges.append(start)
                steps.append(None)
            edges.append(end)
            steps.append(step)
        return edges, steps

    def axis(self) -> Json:
        span = [self._starts[0], self._ends[-1]]
        if self._info.origin is not None:
            title = f"Time ({self._offset})" if named_zone(self._info) else "Time"
            return axis(title, type="date", range=span, showgrid=False)
        ticks: Json = {}
        if len(self._steps) <= 8 and not self._info.instants:
            ticks = {"tickvals": [*self._starts, span[1]], "tickformat": ".4~r"}
        elif self._unit == "h" and (hours := float(span[1])) >= 12:
            ticks = {"dtick": 3 * math.ceil(hours / 24)}
        title = f"Time from the start ({self._unit})"
        return axis(title, range=span, showgrid=False, zeroline=False, **ticks)

    def means(
        self, values: Iterable[tuple[int, str | None, float]]
    ) -> dict[str | None, list[float]]:
        """For each series the mean in each step, from values by interval and series."""
        series: dict[str | None, list[float]] = defaultdict(lambda: [0.0] * len(self._steps))
        for interval, name, value in values:
            if (place := self._places.get(interval)) is not None:
                series[name][place] += value * self._shares[interval]
        return series

    def grouped(self, values: Iterable[tuple[int, _Value]]) -> list[list[_Value]]:
        """The values of each step, from values by interval."""
        steps: list[list[_Value]] = [[] for _ in self._steps]
        for interval, value in values:
            if (place := self._places.get(interval)) is not None:
                steps[place].append(value)
        return steps

    def merged(
        self, values: Iterable[tuple[int, float | None]], merge: Callable[[list[float]], float]
    ) -> list[float | None]:
        """One figure for each step, or None where it has no value."""
        known = self.grouped((interval, value) for interval, value in values if value is not None)
        return [merge(step) if step else None for step in known]

    def bars(self, name: str, values: Sequence[float | None], unit: str, colour: str) -> Json:
        """A bar that spans each step."""
        scale = 1000 if self._info.origin else 1 / self._seconds  # dates count milliseconds
        elapsed = self._info.elapsed
        spans = [elapsed(step[-1] + 1) - elapsed(step[0]) for step in self._steps]
        return {
            "type": "bar",
            "name": label(name),
            "x": self._starts,
            "y": rounded(values),
            "offset": 0,
            "width": rounded(span * scale for span in spans),
            "marker": {
                "color": colour,
                "line": {"color": "white", "width": len(spans) <= 48 and 1},
            },
            "customdata": self._labels,
            "hovertemplate": _tooltip(name, unit),
        }

    def stairs(self, name: str, values: Sequence[float | None], unit: str, colour: str) -> Json:
        """A line that is level through each step, and broken where there is no record."""
        points: list[tuple[float | str, float | None, str]] = []
        for start, end, value, text in zip(
            self._starts, self._ends, rounded(values), self._labels, strict=True
        ):
            if points and points[-1][0] != start:
                points.append((start, None, ""))
            points += [(start, value, text), (end, value, text)]
        x, y, labels = zip(*points, strict=True)
        return {
            **{"type": "scatter", "mode": "lines", "name": label(name)},
            **{"x": x, "y": y, "customdata": labels},
            "line": {"color": colour, "width": 2, "simplify": False},  # or small steps slant
            "hovertemplate": _tooltip(name, unit),
        }

    def _position(self, interval: int) -> float | str:
        start = self._info.start_of(interval)
        if isinstance(start, datetime):
            return start.astimezone(self._offset).replace(tzinfo=None).isoformat(" ")
        return round(start.total_seconds() / self._seconds, 6)

    def _label(self, step: Sequence[int]) -> str:
        first, last = step[0], step[-1]
        numbers = f"Interval {first}" if first == last else f"Intervals {first}–{last}"
        return f"{numbers}, {short_time(self._info.start_of(first), self._grain)}"


def _tooltip(name: str, unit: str) -> str:
    return f"%{{customdata}}<br>{label(name)}: %{{y:,.6~r}} {label(unit)}<extra></extra>"
