"""The time axis of the charts by interval, which averages intervals when there are too many."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime
from itertools import groupby
from typing import Protocol

from minga.output.wording import short_time
from minga.record.info import RunInfo
from minga.report.charts import Json, axis, label, rounded
from minga.results.rows import Interval

MOST_STEPS = 700
"""A week of quarter-hours is drawn in full."""

_UNITS = (("s", 1, 180), ("min", 60, 3 * 3600), ("h", 3600, 72 * 3600), ("days", 86400, math.inf))


class Timed(Protocol):
    """What has intervals: a run's results, or a plan."""

    @property
    def info(self) -> RunInfo: ...

    @property
    def intervals(self) -> Sequence[Interval]: ...


class Timeline:
    """Steps of `size` intervals each. Time with no record stays blank."""

    def __init__(self, results: Timed) -> None:
        self._info = info = results.info
        rows, self._grain = results.intervals, info.grain
        self.size = math.ceil(len(rows) / MOST_STEPS)
        self.steps: list[list[Interval]] = [
            list(group) for _, group in groupby(rows, lambda row: row.interval // self.size)
        ]
        self._places = {row.interval: at for at, step in enumerate(self.steps) for row in step}
        span = info.elapsed(rows[-1].interval + 1)
        self._unit, self._seconds = next((u, s) for u, s, longest in _UNITS if span <= longest)
        self._starts = [self._position(step[0].interval) for step in self.steps]
        self._ends = [self._position(step[-1].interval + 1) for step in self.steps]
        lengths = [sum(info.length(row.interval) for row in step) for step in self.steps]
        self._shares = {n: info.length(n) / lengths[at] for n, at in self._places.items()}
        self._labels = [self._label(step) for step in self.steps]

    @property
    def note(self) -> str:
        return f"Each step is the mean of {self.size:,} intervals." if self.size > 1 else ""

    @property
    def edges(self) -> list[float | str]:
        """Where each step starts, and where the last one ends."""
        return [*self._starts, self._ends[-1]]

    def axis(self) -> Json:
        span = [self._starts[0], self._ends[-1]]
        if self._info.origin is not None:
            return axis(f"Time ({self._info.zone})", type="date", range=span, showgrid=False)
        ticks: Json = {}
        if len(self.steps) <= 8 and not self._info.instants:
            ticks = {"tickvals": [*self._starts, span[1]], "tickformat": ".4~r"}
        elif self._unit == "h" and (hours := float(span[1])) >= 12:
            ticks = {"dtick": 3 * math.ceil(hours / 24)}
        title = f"Time from the start ({self._unit})"
        return axis(title, range=span, showgrid=False, zeroline=False, **ticks)

    def means(
        self, values: Iterable[tuple[int, str | None, float]]
    ) -> dict[str | None, list[float]]:
        """For each series the mean in each step, from values by interval and series."""
        series: dict[str | None, list[float]] = defaultdict(lambda: [0.0] * len(self.steps))
        for interval, name, value in values:
            if (place := self._places.get(interval)) is not None:
                series[name][place] += value * self._shares[interval]
        return series

    def bars(self, name: str, values: Sequence[float | None], unit: str, colour: str) -> Json:
        """A bar that spans each step."""
        scale = 1000 if self._info.origin else 1 / self._seconds  # dates count milliseconds
        elapsed = self._info.elapsed
        spans = [elapsed(step[-1].interval + 1) - elapsed(step[0].interval) for step in self.steps]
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
            "line": {"color": colour, "width": 2},
            "hovertemplate": _tooltip(name, unit),
        }

    def _position(self, interval: int) -> float | str:
        start = self._info.start_of(interval)
        if isinstance(start, datetime):
            return start.replace(tzinfo=None).isoformat(" ")
        return round(start.total_seconds() / self._seconds, 6)

    def _label(self, step: Sequence[Interval]) -> str:
        first, last = step[0].interval, step[-1].interval
        numbers = f"Interval {first}" if first == last else f"Intervals {first}–{last}"
        return f"{numbers}, {short_time(step[0].start, self._grain)}"


def _tooltip(name: str, unit: str) -> str:
    return f"%{{customdata}}<br>{label(name)}: %{{y:,.6~r}} {label(unit)}<extra></extra>"
