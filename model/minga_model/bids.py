"""How devices answer a price in one interval, and how a participant shares a total among them."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from minga_broker.messages.records import DevicePower
from minga_model.curve import Curve
from minga_model.devices import (
    PV,
    Device,
    FlexibleLoad,
    Generator,
    Load,
    is_on_line,
    value_at,
    values_of,
)

SHEDDING_STARTS = 0.9
"""Share of the price cap from which demand is shed, and below minus which surplus is spilled."""


class BidSegment(NamedTuple):
    """A device's own answer: `low` up to one price, `high` from another, a line between."""

    low_price: float
    low: float
    high_price: float
    high: float
    is_sun: bool = False  # what it gives below `high` is curtailed

    @property
    def points(self) -> list[tuple[float, float]]:
        return [(self.low_price, self.low), (self.high_price, self.high)]

    def clip(self, power: float) -> float:
        return min(max(power, self.low), self.high)


def ramp_of(device: Device, interval: int, hours: float, soc: float | None = None) -> BidSegment:
    """A device's answer in an interval of this length. `soc` is a battery's at its start."""
    if isinstance(device, Load):
        demand = value_at(device.power, interval)
        return BidSegment(0.0, -demand, 0.0, -demand)
    if isinstance(device, PV):
        return BidSegment(-device.curtailment_span, 0.0, 0.0, device.available_at(interval), True)
    if isinstance(device, Generator):
        return generator_ramp(device, interval, *device.limits_at(interval))
    if isinstance(device, FlexibleLoad):
        low, high = -value_at(device.max, interval), -value_at(device.min, interval)
        return _line(value_at(device.marginal_value, interval), device.value_slope, low, high)
    low, high = device.limits_at(interval)
    if soc is not None and (store := device.store) is not None:
        least, most = store.limits(soc, hours)
        low, high = min(max(low, least), most), max(min(high, most), least)
    return _line(device.valuation_at(interval, soc), 1 / device.elasticity, low, high)


def generator_ramp(generator: Generator, interval: int, low: float, high: float) -> BidSegment:
    """A generator's answer between these limits."""
    return _line(value_at(generator.marginal_cost, interval), generator.cost_slope, low, high)


def reach(
    generator: Generator, interval: int, hours: float, before: float | None, elapsed: int
) -> tuple[float, float]:
    """The limits of a generator that gave `before`, `elapsed` intervals ago.

    Its own limits win over its ramps, so it can always start at its minimum, and stop.
    """
    low, high = generator.limits_at(interval)
    rise, fall = (hours * (each or math.inf) for each in (generator.ramp_up, generator.ramp_down))
    high = min(high, _before_a_stop(generator, interval, fall, high))
    if before is None:
        return low, high
    high = max(min(high, before + rise * elapsed), low)
    return min(max(low, before - fall * elapsed), high), high


def _before_a_stop(generator: Generator, interval: int, fall: float, high: float) -> float:
    """The most from which it can ramp down in time for going off line."""
    period = len(values_of(generator.available))
    for ahead in range(math.ceil(min(high / fall, period - 1))):
        if not is_on_line(generator, interval + ahead + 1):
            last = max(value_at(generator.min, interval + ahead), fall) + ahead * fall
            return max(last, value_at(generator.min, interval))
    return high


def _line(idle_price: float, slope: float, low: float, high: float) -> BidSegment:
    return BidSegment(idle_price + slope * low, low, idle_price + slope * high, high)


def capped(ramp: BidSegment, price_cap: float) -> Curve:
    """The ramp, with what it still draws near the cap shed, and likewise spilled near −cap."""
    points, edge = ramp.points, SHEDDING_STARTS * price_cap
    own = Curve.through(points)
    if ramp.low <= 0 <= ramp.high and -edge < ramp.low_price and ramp.high_price < edge:
        return own
    if (drawn := own.at(edge)[1]) < 0:
        points = [*(point for point in points if point[0] <= edge), (edge, drawn), (price_cap, 0.0)]
    if (injected := own.at(-edge)[0]) > 0:
        kept = (point for point in points if point[0] >= -edge)
        points = [(-price_cap, 0.0), (-edge, injected), *kept]
    return Curve.through(points)


class BidCurve:
    """S(μ): what one participant's devices together inject at each price, in one interval."""

    def __init__(self, ramps: Mapping[str, BidSegment], price_cap: float) -> None:
        self.ramps = ramps
        self._curves = [capped(ramp, price_cap) for ramp in ramps.values()]
        self.curve = Curve.total(self._curves)
        self.size = sum(max(abs(ramp.low), abs(ramp.high)) for ramp in ramps.values())

    @property
    def price_magnitude(self) -> float:
        """The largest |price| at which a device reaches a limit, shedding aside."""
        working = [ramp for ramp in self.ramps.values() if ramp.low or ramp.high]
        return max((max(abs(r.low_price), abs(r.high_price)) for r in working), default=0.0)

    def dispatch(self, price: float, total: float) -> list[DevicePower]:
        """Each device's answer to the price. Those at a step share the rest of `total` pro rata."""
        spans = [curve.at(price) for curve in self._curves]
        least, most = sum(low for low, _ in spans), sum(high for _, high in spans)
        share = min(max((total - least) / (most - least), 0.0), 1.0) if most > least else 0.0
        return [
            self._set_point(name, min(low + share * (high - low), high))
            for name, (low, high) in zip(self.ramps, spans, strict=True)
        ]

    def hold(self, previous: Mapping[str, float]) -> list[DevicePower]:
        """The previous set-points within this interval's limits. With none, as idle as can be."""
        return [
            self._set_point(name, ramp.clip(previous.get(name, 0.0)))
            for name, ramp in self.ramps.items()
        ]

    def _set_point(self, name: str, power: float) -> DevicePower:
        ramp = self.ramps[name]
        power = min(max(power, min(ramp.low, 0.0)), max(ramp.high, 0.0)) + 0.0  # never −0.0
        if ramp.is_sun:
            return DevicePower(name, power, curtailed=ramp.high - power)
        return DevicePower(name, power, max(power - ramp.high, 0.0), max(ramp.low - power, 0.0))
