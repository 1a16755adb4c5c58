"""The shapes of the inline SVG charts. Places are in per cent, so that text keeps its size."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from minga.demand_response.offer import HOURS
from minga.demand_response.voltages import BusVoltage, VoltageCheck
from minga.portal.records import Powers, Request

_WIDTH = 100 / HOURS


class Shape(NamedTuple):
    """`kind` is its class in the style sheet, and its entry in the legend."""

    tag: str
    kind: str
    places: dict[str, str]


class Chart(NamedTuple):
    ticks: list[tuple[float, str]]  # each value, and its height
    places: int  # the decimals of the ticks
    shapes: list[Shape]

    @property
    def kinds(self) -> list[str]:
        return list(dict.fromkeys(shape.kind for shape in self.shapes))


class _Axis:
    def __init__(self, low: float, high: float) -> None:
        rough = max((high - low) / 6, 1e-9)
        exponent = math.floor(math.log10(rough))
        step = next(size for each in (1, 2, 5, 10) if (size := each * 10.0**exponent) >= rough)
        first, last = math.floor(low / step), math.floor(high / step) + 1
        self._values = [number * step for number in range(first, last + 1)]
        self._places = max(-math.floor(math.log10(step) + 1e-9), 0)

    def y(self, value: float) -> float:
        return 100 * (self._values[-1] - value) / (self._values[-1] - self._values[0])

    def chart(self, shapes: list[Shape]) -> Chart:
        return Chart([(v, f"{self.y(v):.2f}%") for v in self._values], self._places, shapes)


def cover_chart(request: Request, pending: Powers) -> Chart:
    """Each hour's request, parted into what is accepted, what awaits an answer and what lacks."""
    axis, shapes = _Axis(0, max(request.request)), []
    for hour, asked in enumerate(request.request):
        parts = {"asked": asked}
        if request.reduction and request.shortfall:
            agreed = request.reduction[hour] - pending[hour]
            parts = {"agreed": agreed, "awaited": pending[hour], "short": request.shortfall[hour]}
        base = 0.0
        for kind, power in parts.items():
            if power > 1e-9 * asked:
                top, height = axis.y(base + power), axis.y(base) - axis.y(base + power)
                x = (hour + 0.1) * _WIDTH
                shapes.append(_shape("rect", kind, x=x, y=top, width=0.8 * _WIDTH, height=height))
                base += power
    return axis.chart(shapes)


def voltage_chart(check: VoltageCheck, bus: Sequence[BusVoltage] | None) -> Chart:
    """One bus, or else the lowest and the highest voltage of the network in each hour."""
    rows, limits = bus or check.voltages, (check.min_voltage, check.max_voltage)
    values = [*limits, *(row.before for row in rows), *(row.after for row in rows)]
    axis = _Axis(min(values) - 0.002, max(values))
    shapes = [_shape("line", "limit", x1=0, x2=100, y1=axis.y(v), y2=axis.y(v)) for v in limits]
    for kind in ("before", "after"):
        hours: dict[int, list[float]] = {}
        for row in rows:
            hours.setdefault(row.hour, []).append(axis.y(getattr(row, kind)))
        for pick in (min,) if bus else (min, max):
            shapes += _steps(kind, {hour: pick(heights) for hour, heights in hours.items()})
    return axis.chart(shapes)


def _steps(kind: str, heights: dict[int, float]) -> list[Shape]:
    """Level through each hour, with a gap where an hour has no value."""
    ends = [(h, h + 1, y, y) for h, y in heights.items()]
    ends += [(b, b, heights[a], heights[b]) for a, b in pairwise(heights) if b == a + 1]
    return [_shape("line", kind, x1=a * _WIDTH, x2=b * _WIDTH, y1=y, y2=z) for a, b, y, z in ends]


def _shape(tag: str, kind: str, **places: float) -> Shape:
    return Shape(tag, kind, {name: f"{value:.2f}%" for name, value in places.items()})
