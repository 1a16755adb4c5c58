"""How devices answer a price in one interval, and how a participant shares a total among them."""

from collections.abc import Mapping
from typing import NamedTuple

from minga_broker.messages.records import DevicePower
from minga_model.cost import Cost
from minga_model.curve import Curve

SHEDDING_STARTS = 0.9
"""Share of the price cap from which demand is shed, and below minus which surplus is spilled."""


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


class Bid(NamedTuple):
    """One device's: the power from `low` to `high` at which its marginal cost is the price."""

    low: float
    high: float
    cost: Cost
    curtails: bool = False  # what it gives below `high` is lost

    @property
    def low_price(self) -> float:
        return self.cost.marginal_at(self.low)

    @property
    def high_price(self) -> float:
        return self.cost.marginal_at(self.high)

    @property
    def points(self) -> list[tuple[float, float]]:
        """Prices and powers, with straight lines between."""
        return [(self.low_price, self.low), (self.high_price, self.high)]

    @property
    def segments(self) -> tuple[BidSegment, ...]:
        """For a central study. With `cost.fixed`, they add up to its cost."""
        return (BidSegment(self.low, self.high, self.cost.marginal, self.cost.slope),)

    def clip(self, power: float) -> float:
        return min(max(power, self.low), self.high)


def capped(bid: Bid, price_cap: float) -> Curve:
    """The bid, with what it still draws near the cap shed, and likewise spilled near −cap."""
    points, edge = bid.points, SHEDDING_STARTS * price_cap
    own = Curve.through(points)
    if bid.low <= 0 <= bid.high and -edge < bid.low_price and bid.high_price < edge:
        return own
    if (drawn := own.at(edge)[1]) < 0:
        points = [*(point for point in points if point[0] <= edge), (edge, drawn), (price_cap, 0.0)]
    if (injected := own.at(-edge)[0]) > 0:
        kept = (point for point in points if point[0] >= -edge)
        points = [(-price_cap, 0.0), (-edge, injected), *kept]
    return Curve.through(points)


class BidCurve:
    """S(μ): what one participant's devices together inject at each price, in one interval."""

    def __init__(self, bids: Mapping[str, Bid], price_cap: float) -> None:
        self.bids = bids
        self._curves = [capped(bid, price_cap) for bid in bids.values()]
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
        power = min(max(power, min(bid.low, 0.0)), max(bid.high, 0.0)) + 0.0  # never −0.0
        if bid.curtails:
            return DevicePower(name, power, curtailed=bid.high - power)
        return DevicePower(name, power, max(power - bid.high, 0.0), max(bid.low - power, 0.0))
