"""The ends of the market's prices: where demand is shed, and where a surplus is spilled."""

import math
from bisect import bisect_right
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

SHEDDING_STARTS = 0.9
"""Share of the price cap from which demand is shed, and below minus which surplus is spilled."""
FLOOR_BAND = 5e-4
"""Of the cap. Bids under the floor are lifted into a band this wide above it, in their order."""


class PriceLimits(NamedTuple):
    """`outage_classes` are the outage costs that part one class of loads from the next."""

    cap: float
    floor: float | None = None
    outage_classes: tuple[float, ...] = ()

    def rank(self, outage_cost: float | None) -> int:
        """A load's place in the order of shedding. One with no outage cost goes first."""
        return 0 if outage_cost is None else bisect_right(self.outage_classes, outage_cost)

    def shedding(self, outage_cost: float | None = None) -> tuple[float, float]:
        """The prices at which such a load starts to be shed, and at which all of it is."""
        rank, count = self.rank(outage_cost), len(self.outage_classes) + 1
        edge = SHEDDING_STARTS * self.cap
        width = (self.cap - edge) / count
        return edge + rank * width, self.cap - (count - 1 - rank) * width

    @property
    def spilling(self) -> tuple[float, float]:
        """The prices at which a surplus starts to be spilled, and at which all of it is."""
        if self.floor is None:
            return -SHEDDING_STARTS * self.cap, -self.cap
        return self.floor, self.floor

    @property
    def lowest_unchanged(self) -> float:
        """No bid from this price up is changed by the floor or by spilling."""
        return self.spilling[0] if self.floor is None else self.floor + FLOOR_BAND * self.cap

    def lifted(self, price: float) -> float:
        """Where a bid stands under the floor's rule."""
        if self.floor is None or price >= (top := self.lowest_unchanged):
            return price
        return self.floor + (top - self.floor) / (1 + 20 * (top - price) / self.cap)


def outage_classes(costs: Iterable[float | None]) -> tuple[float, ...]:
    """A round number between each two of the loads' outage costs, which tells only their order."""
    distinct = set(costs)
    given = sorted(cost for cost in distinct if cost is not None)
    first = [0.0] if given and None in distinct else []
    return (*first, *(_round_between(low, high) for low, high in pairwise(given)))


def _round_between(low: float, high: float) -> float:
    middle = math.sqrt(low * high) if low else high / 2
    rounded = (float(f"{middle:.{digits}g}") for digits in range(1, 17))
    return next((each for each in rounded if low < each < high), high)
