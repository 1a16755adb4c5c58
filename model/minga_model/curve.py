"""Power as a function of price: piecewise linear, never falling, and flat beyond its ends."""

from bisect import bisect_left
from collections.abc import Sequence
from math import inf
from typing import NamedTuple, Self


class Curve(NamedTuple):
    """At `prices[i]` any power from `lows[i]` to `highs[i]` fits. They differ at a step."""

    prices: list[float]
    lows: list[float]
    highs: list[float]

    @classmethod
    def through(cls, points: Sequence[tuple[float, float]]) -> Self:
        """The curve through (price, power) points in rising order."""
        curve = cls([], [], [])
        for price, power in points:
            if curve.prices and curve.prices[-1] == price:
                curve.highs[-1] = power
            else:
                curve.prices.append(price)
                curve.lows.append(power)
                curve.highs.append(power)
        return curve

    @classmethod
    def total(cls, curves: Sequence["Curve"]) -> Self:
        """The sum of the curves' powers at each price."""
        if len(curves) == 1:
            return cls(*curves[0])
        total = cls(sorted({price for curve in curves for price in curve.prices}), [], [])
        for price in total.prices:
            least = most = 0.0
            for curve in curves:
                low, high = curve.at(price)
                least += low
                most += high
            total.lows.append(least)
            total.highs.append(most)
        return total

    def at(self, price: float) -> tuple[float, float]:
        """The least and the greatest power that fit this price."""
        prices, lows, highs = self
        right = bisect_left(prices, price)
        if right == len(prices):
            return highs[-1], highs[-1]
        if prices[right] == price:
            return lows[right], highs[right]
        if right == 0:
            return lows[0], lows[0]
        left = right - 1
        share = (price - prices[left]) / (prices[right] - prices[left])
        power = highs[left] + share * (lows[right] - highs[left])
        return power, power

    def piece(self, price: float) -> tuple[float, float, float, float]:
        """The straight piece up to this price: its ends, its power at the price, and its slope."""
        prices, lows, highs = self
        right = bisect_left(prices, price)
        if right == len(prices):
            return prices[-1], inf, highs[-1], 0.0
        if right == 0:
            return -inf, prices[0], lows[0], 0.0
        start, end, power = prices[right - 1], prices[right], highs[right - 1]
        slope = (lows[right] - power) / (end - start)
        return start, end, power + slope * (price - start), slope

    def price_of(self, power: float) -> float:
        """The lowest of the prices from its first on that fit a power, or else its last."""
        prices, lows, highs = self
        right = min(bisect_left(highs, power), len(prices) - 1)
        if right == 0 or lows[right] <= power:
            return prices[right]
        share = (power - highs[right - 1]) / (lows[right] - highs[right - 1])
        return prices[right - 1] + share * (prices[right] - prices[right - 1])

    def within(self, low: float, high: float) -> Self:
        """With every power clipped."""
        ends = [(self.price_of(it), it) for it in (low, high) if self.lows[0] < it < self.highs[-1]]
        points = sorted([*self.points, *ends])
        return self.through([(price, min(max(power, low), high)) for price, power in points])

    def joined(self, higher: "Curve", price: float) -> Self:
        """This curve up to a price, and from there one that is nowhere under it."""
        step = (price, self.at(price)[0]), (price, higher.at(price)[1])
        before = (point for point in self.points if point[0] < price)
        return self.through([*before, *step, *(it for it in higher.points if it[0] > price)])

    @property
    def points(self) -> list[tuple[float, float]]:
        """Prices and powers, in rising order."""
        return [(price, power) for price, *both in zip(*self, strict=True) for power in both]

    def is_idle_over_a_range(self) -> bool:
        """Whether more than one price fits a power of 0."""
        before = [self.lows[0], *self.highs]
        after = [*self.lows, self.highs[-1]]
        noise = 1e-12 * max(abs(self.lows[0]), abs(self.highs[-1]))
        return any(abs(a) <= noise >= abs(b) for a, b in zip(before, after, strict=True))
