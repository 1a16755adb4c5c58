"""The optimum on one bus in plain Python, for audits that must work without the solvers.

The cheapest price at which the segments' powers add up to 0 solves the dual of the problem, and
the dual's value there is the least cost.
"""

from collections.abc import Sequence
from typing import NamedTuple

from minga_model.bids import BidSegment


class Pool(NamedTuple):
    """`price` is the one that fits, or where a range does, the one in it nearest a hint."""

    price: float
    cost: float


def least_cost(segments: Sequence[BidSegment], hint: float = 0.0) -> Pool:
    """The segments must be finite, and able to add up to 0."""
    fixed = [each for each in segments if each.low == each.high]
    free = [each for each in segments if each.low < each.high]
    price = _clearing_price(free, -sum(each.low for each in fixed), hint)
    cost = 0.0
    for segment in segments:
        low, high, linear, slope = segment
        power = _power(low, high, linear, slope, price, low)
        cost += (linear - price + slope * power / 2) * power
    return Pool(price, cost)


def _clearing_price(segments: Sequence[BidSegment], demand: float, hint: float) -> float:
    """Bisect the prices at which a segment reaches an end. Between two, supply is a line."""
    ends = {price + slope * end for *span, price, slope in segments for end in span}
    prices = sorted({hint, *ends})
    is_short = _supply(segments, hint, True) < demand
    if not is_short and _supply(segments, hint, False) <= demand:
        return hint
    if not is_short:
        prices.reverse()
    sign = 1 if is_short else -1
    near, far = prices.index(hint), len(prices) - 1
    while far - near > 1:
        middle = (near + far) // 2
        if sign * (_supply(segments, prices[middle], is_short) - demand) < 0:
            near = middle
        else:
            far = middle
    before = _supply(segments, prices[near], is_short)
    after = _supply(segments, prices[far], not is_short)
    share = min((demand - before) / (after - before), 1.0) if sign * (after - before) > 0 else 1.0
    return prices[near] + share * (prices[far] - prices[near])


def _supply(segments: Sequence[BidSegment], price: float, most: bool) -> float:
    """The least or the most that fits a price. They differ where a segment has no slope."""
    return sum(
        _power(low, high, linear, slope, price, high if most else low)
        for low, high, linear, slope in segments
    )


def _power(low: float, high: float, linear: float, slope: float, price: float, tie: float) -> float:
    if slope:
        power = (price - linear) / slope
        return low if power < low else high if power > high else power
    return tie if price == linear else high if price > linear else low
