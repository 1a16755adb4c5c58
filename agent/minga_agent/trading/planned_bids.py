"""How a plan shapes one device's bid in one interval.

The plan's own dispatch is always the cheapest way to clear. Whatever else the grid may need is
still offered, ever dearer, so that a plan which has gone wrong costs money and not supply:

| Usual prices over the plan's price | What the market gets                        |
|------------------------------------|---------------------------------------------|
| Up to 0.5                          | A little more of a store                    |
| Up to 1                            | All of a store that is not kept as reserve  |
| 1                                  | The reserve                                 |
| From 1.5                           | Units that are off, and may be started      |
"""

import math
from typing import NamedTuple

from minga_model.bids import Bid, Point
from minga_model.bounds import clip
from minga_model.cost import Cost
from minga_model.devices.base import Band
from minga_model.prices import PriceLimits

LITTLE_COST, RESERVE_PREMIUM, STANDBY_PREMIUM = 0.5, 1.0, 1.5
NEAREST_TO_SHEDDING = 0.98


class PlanPrice(NamedTuple):
    """The plan's price in an interval, and the usual one by which premiums are measured."""

    price: float
    usual: float
    ordinary: float = math.inf  # premiums downwards count from no higher a price

    @classmethod
    def within(cls, price: float, usual: float, limits: PriceLimits) -> "PlanPrice":
        """All premiums must fit under shedding, and over spilling where there is no floor."""
        edge = NEAREST_TO_SHEDDING * limits.shedding()[0]
        usual = min(usual, edge / 3)
        lowest = RESERVE_PREMIUM * usual - edge if limits.floor is None else limits.floor
        return cls(clip(price, lowest, edge - STANDBY_PREMIUM * usual), usual)

    def plus(self, premium: float) -> float:
        base = self.price if premium >= 0 else min(self.price, self.ordinary)
        return base + premium * self.usual


def keeping_reserve(bid: Bid, band: Band, price: PlanPrice) -> Bid:
    """Its own bid within the band, and outside it only at the premium of reserve."""
    low, high = map(bid.clip, band)
    if (low, high) == (bid.low, bid.high):
        return bid
    cheap, dear = price.plus(-RESERVE_PREMIUM), price.plus(RESERVE_PREMIUM)
    points: list[Point] = []
    if bid.low < low:
        points += [(min(it, cheap), power) for it, power in bid._replace(high=low).points]
    points += bid._replace(low=low, high=high).points
    if high < bid.high:
        points += [(max(it, dear), power) for it, power in bid._replace(low=high).points]
    return bid._replace(curve=tuple(points))


def around(bid: Bid, power: float, leeway: float, band: Band, price: PlanPrice) -> Bid:
    """That of a store, which gives its planned power from an ordinary price up to the plan's."""
    power = bid.clip(power)
    low, high = min(bid.clip(band[0]), power), max(bid.clip(band[1]), power)
    premiums = (
        *((-RESERVE_PREMIUM, bid.low), (-RESERVE_PREMIUM, low)),
        *((-LITTLE_COST, max(power - leeway, low)), (0.0, power)),
        *((LITTLE_COST, min(power + leeway, high)), (RESERVE_PREMIUM, high)),
        (RESERVE_PREMIUM, bid.high),
    )
    points = [(price.plus(premium), at) for premium, at in premiums]
    if price.ordinary < price.price:
        points.insert(3, (price.ordinary, power))
    return bid._replace(curve=tuple(points))


def on_standby(bid: Bid, start_cost: float, price: PlanPrice, limits: PriceLimits) -> Bid:
    """That of a unit that is off. It asks what its least power costs, with `start_cost` an hour."""
    power = bid.low or bid.high
    own = (bid.cost.at(power) + start_cost) / power if power else 0.0
    asked = max(own, bid.high_price, price.plus(STANDBY_PREMIUM))
    return Bid(0.0, bid.high, Cost(min(asked, NEAREST_TO_SHEDDING * limits.shedding()[0])))
