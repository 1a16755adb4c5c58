"""How devices answer a price in one interval, and how a participant shares a total among them."""

from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

from minga_broker.messages.records import DevicePower
from minga_model.cost import Cost
from minga_model.curve import Curve
from minga_model.prices import PriceLimits


class BidSegment(NamedTuple):
    """A power s from `low` to `high` that costs price·s + slope·s²/2 an hour."""

    low: float
    high: float
    price: float = 0.0
    slope: float = 0.0

    def marginal(self, power: float) -> float:
        return self.price + self.slope * power if self.slope else self.price

    def cost(self, power: float) -> float:
        return (self.price + self.slope * power / 2) * power


Offer = tuple[tuple[BidSegment, ...], float]
"""For a central study: a device's segments, and its fixed cost an hour.

The first segment may lie anywhere. Each other one starts at 0, and extends the range up or down.
"""

Point = tuple[float, float]
"""A price and a power."""


class Bid(NamedTuple):
    """One device's: the power from `low` to `high` at which its marginal cost is the price."""

    low: float
    high: float
    cost: Cost
    curtails: bool = False  # what it gives below `high` is lost
    outage_cost: float | None = None  # decides when what it must draw is shed
    aim: tuple[float, float] | None = None  # a power, and how near a set-point is rounded to it
    curve: tuple[Point, ...] = ()  # in place of its cost, where a plan shapes it

    @property
    def low_price(self) -> float:
        return self.curve[0][0] if self.curve else self.cost.of_next(self.low)

    @property
    def high_price(self) -> float:
        if self.curve:
            return self.curve[-1][0]
        return self.cost.of_last(self.high) if self.high > self.low else self.low_price

    @property
    def points(self) -> list[Point]:
        """In rising order, with straight lines between."""
        if self.curve:
            return list(self.curve)
        points = [(self.low_price, self.low)]
        for power in self._kinks:
            points += (self.cost.of_last(power), power), (self.cost.of_next(power), power)
        return [*points, (self.high_price, self.high)]

    @property
    def offer(self) -> Offer:
        cost, (first, *others) = self.cost, (*self._kinks, self.high)
        passed = [kink for kink in cost.kinks if kink.power <= self.low]
        marginal = cost.marginal + sum(kink.rise for kink in passed)
        segments = [BidSegment(self.low, first, marginal, cost.slope)]
        for start, end in pairwise((first, *others)):
            segments.append(BidSegment(0.0, end - start, cost.of_next(start), cost.slope))
        return tuple(segments), cost.fixed - sum(kink.rise * kink.power for kink in passed)

    def clip(self, power: float) -> float:
        return min(max(power, self.low), self.high)

    @property
    def _kinks(self) -> list[float]:
        return [kink.power for kink in self.cost.kinks if self.low < kink.power < self.high]


def limited(bid: Bid, limits: PriceLimits) -> list[Point]:
    """Its points, with what it still draws near the cap shed, and a surplus likewise spilled."""
    points = bid.points
    shed_from, all_shed = limits.shedding(bid.outage_cost)
    spill_from, all_spilled = limits.spilling
    lowest = limits.lowest_unchanged
    if bid.low <= 0 <= bid.high and lowest < points[0][0] and points[-1][0] < shed_from:
        return points
    if limits.floor is not None and points[0][0] < lowest:
        corner = lowest, Curve.through(points).at(lowest)[0]
        points = sorted((limits.lifted(price), power) for price, power in (*points, corner))
    own = Curve.through(points)
    if (drawn := own.at(shed_from)[1]) < 0:
        kept = (point for point in points if point[0] <= shed_from)
        points = [*kept, (shed_from, drawn), (all_shed, 0.0)]
    if (injected := own.at(spill_from)[0]) > 0:
        kept = (point for point in points if point[0] >= spill_from)
        points = [(all_spilled, 0.0), (spill_from, injected), *kept]
    return points


def limited_offer(bid: Bid, limits: PriceLimits) -> Offer:
    """What a central study must take of a bid to solve the market's own problem."""
    points = limited(bid, limits)
    if points == bid.points:
        return bid.offer
    anchor = Curve.through(points).at(limits.lowest_unchanged)[1]
    ups, downs = [], []
    for (low_price, low), (high_price, high) in pairwise(points):
        slope = (high_price - low_price) / (high - low) if high > low else 0.0
        if high > (start := max(low, anchor)):
            ups.append(BidSegment(0.0, high - start, low_price + slope * (start - low), slope))
        if low < (end := min(high, anchor)):
            downs.append(BidSegment(low - end, 0.0, high_price - slope * (high - end), slope))
    return (BidSegment(anchor, anchor), *ups, *reversed(downs)), bid.cost.at(anchor)


class BidCurve:
    """S(μ): what one participant's devices together inject at each price, in one interval."""

    def __init__(self, bids: Mapping[str, Bid], limits: PriceLimits) -> None:
        self.bids = bids
        self._curves = [Curve.through(limited(bid, limits)) for bid in bids.values()]
        self.curve = Curve.total(self._curves)
        self.size = sum(max(abs(bid.low), abs(bid.high)) for bid in bids.values())

    @property
    def price_magnitude(self) -> float:
        """The largest |price| at which a device reaches a limit, shedding aside."""
        working = [bid for bid in self.bids.values() if bid.low or bid.high]
        return max((max(abs(it.low_price), abs(it.high_price)) for it in working), default=0.0)

    def dispatch(self, price: float, total: float) -> list[DevicePower]:
        """Each device's answer to the price. Those at a step share the rest of `total` pro rata."""
        spans = [curve.at(price) for curve in self._curves]
        least, most = sum(low for low, _ in spans), sum(high for _, high in spans)
        share = min(max((total - least) / (most - least), 0.0), 1.0) if most > least else 0.0
        return [
            self._set_point(name, min(low + share * (high - low), high))
            for name, (low, high) in zip(self.bids, spans, strict=True)
        ]

    def hold(self, previous: Mapping[str, float]) -> list[DevicePower]:
        """The previous set-points within this interval's limits. With none, as idle as can be."""
        return [
            self._set_point(name, bid.clip(previous.get(name, 0.0)))
            for name, bid in self.bids.items()
        ]

    def _set_point(self, name: str, power: float) -> DevicePower:
        bid = self.bids[name]
        if bid.aim and abs(power - bid.aim[0]) <= bid.aim[1]:
            power = bid.aim[0]
        power = min(max(power, min(bid.low, 0.0)), max(bid.high, 0.0)) + 0.0  # never −0.0
        if bid.curtails:
            return DevicePower(name, power, curtailed=bid.high - power)
        return DevicePower(name, power, max(power - bid.high, 0.0), max(bid.low - power, 0.0))
