"""The cheapest way to take a total from several sources, each within its bounds."""

import math
from collections.abc import Sequence
from typing import NamedTuple


class Supply(NamedTuple):
    """Any power P from 0 to `spare`, at a·P² + b·P an hour."""

    spare: float = 0.0
    a: float = 0.0
    b: float = 0.0

    def unit_price(self, power: float) -> float:
        return self.a * power + self.b

    def marginal_cost(self, power: float) -> float:
        return 2 * self.a * power + self.b


def split(need: float, supplies: Sequence[Supply]) -> list[float]:
    """What to take from each. If they cannot cover the need, all that they have.

    As the marginal cost rises, each power is linear between the costs at which some source starts
    or runs out. Sources at one flat price share in proportion to their spare.
    """
    before = [0.0] * len(supplies)
    if need <= 0:
        return before
    corners = {cost for it in supplies for cost in (it.b, it.marginal_cost(it.spare))}
    for cost in sorted(corners):
        for flat_share in (0.0, 1.0):
            after = [it.spare * _share(it, cost, flat_share) for it in supplies]
            if math.fsum(after) >= need:
                return _between(before, after, need)
            before = after
    return before


def _share(supply: Supply, cost: float, flat_share: float) -> float:
    first, last = supply.b, supply.marginal_cost(supply.spare)
    if first == last:
        return flat_share if cost == first else float(cost > first)
    return min(max((cost - first) / (last - first), 0.0), 1.0)


def _between(less: Sequence[float], more: Sequence[float], need: float) -> list[float]:
    way = (need - math.fsum(less)) / (math.fsum(more) - math.fsum(less))
    return [min(low + way * (high - low), high) for low, high in zip(less, more, strict=True)]
