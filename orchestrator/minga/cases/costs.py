"""The cost curves of other programs' files, as convex segments."""

from collections.abc import Sequence
from itertools import pairwise
from math import inf

from minga_model.bids import BidSegment, Offer

_ROUNDING = 1e-4
"""The share by which a marginal cost may fall, as it does when a file's points are rounded."""


class CostError(Exception):
    """A cost that no dispatch can use. The message completes `its cost …`."""


def polynomial(coefficients: Sequence[float], low: float, high: float) -> Offer:
    """The coefficients start with the constant."""
    constant, linear, square, *higher = (*coefficients, 0.0, 0.0, 0.0)
    if any(higher):
        raise CostError("is a polynomial of degree above 2")
    if square < 0:
        raise CostError("is not convex, since its quadratic term is negative")
    return (BidSegment(low, high, linear, 2 * square),), constant


def piecewise(points: Sequence[tuple[float, float]], low: float, high: float) -> Offer:
    """Straight lines through (power, cost) points, the outer ones carried on to the limits."""
    if len(points) < 2 or any(a[0] >= b[0] for a, b in pairwise(points)):
        raise CostError("needs two or more points in rising order of power")
    prices = [(b[1] - a[1]) / (b[0] - a[0]) for a, b in pairwise(points)]
    if any(after < before - _ROUNDING * abs(before) for before, after in pairwise(prices)):
        raise CostError("is not convex, since its marginal cost falls")
    ends = [*(power for power, _ in points[1:-1]), inf]
    first = next(place for place, end in enumerate(ends) if end > low)
    segments = [BidSegment(low, min(ends[first], high), prices[first])]
    for (start, end), price in zip(pairwise(ends[first:]), prices[first + 1 :], strict=True):
        if start < high:
            segments.append(BidSegment(0.0, min(end, high) - start, max(price, segments[-1].price)))
    return tuple(segments), points[first][1] - prices[first] * points[first][0]
