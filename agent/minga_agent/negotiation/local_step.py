"""The exact local step: the own price at which offers and devices balance.

Offers fall as the own price rises and the devices' answer rises, both piecewise linearly. So the
balance lies at a breakpoint, or on a straight line next to the first one with a surplus.
"""

from typing import NamedTuple

from minga_agent.curve import Curve
from minga_agent.graph import Role

_INFINITY = float("inf")

_Leg = tuple[float, float, float]
"""A pair sells below the first own price, buys above the second, and has this gain."""


class Pairs(NamedTuple):
    """One participant's pairs. `costs` is its fee and preference for each unit traded."""

    contracts: list[float]
    prices: list[float]
    gains: list[float]
    costs: list[float]
    side: Role


def balance(answer: Curve, pairs: Pairs) -> tuple[float, list[float]]:
    """The own price μ with Σ p(μ) = S(μ), and the offers p(μ)."""
    legs = _legs(pairs)
    kinks = [price for sell, buy, _ in legs if sell != buy for price in (sell, buy)]
    breakpoints = sorted(answer.prices + [price for price in kinks if abs(price) != _INFINITY])
    price = _solve(answer, legs, breakpoints)
    return price, [
        (sell - price) / gain if price < sell else (buy - price) / gain if price > buy else 0.0
        for sell, buy, gain in legs
    ]


def _legs(pairs: Pairs) -> list[_Leg]:
    never_sells = _INFINITY if pairs.side == "buyer" else 0.0
    never_buys = _INFINITY if pairs.side == "seller" else 0.0
    return [
        ((centre := price + gain * power) - cost - never_sells, centre + cost + never_buys, gain)
        for power, price, gain, cost in zip(*pairs[:4], strict=True)
    ]


def _offered(legs: list[_Leg], price: float) -> float:
    total = 0.0
    for sell, buy, gain in legs:
        if price < sell:
            total += (sell - price) / gain
        elif price > buy:
            total += (buy - price) / gain
    return total


def _solve(answer: Curve, legs: list[_Leg], breakpoints: list[float]) -> float:
    left, right = -1, len(breakpoints)
    shortfall = surplus = 0.0
    while right - left > 1:
        middle = (left + right) // 2
        least, most = answer.at(breakpoints[middle])
        offered = _offered(legs, breakpoints[middle])
        if most < offered:
            left, shortfall = middle, offered - most
        elif least > offered:
            right, surplus = middle, least - offered
        else:
            return breakpoints[middle]
    if left < 0:
        slope = sum(1 / gain for sell, _, gain in legs if sell != -_INFINITY)
        return breakpoints[0] - surplus / slope
    if right == len(breakpoints):
        slope = sum(1 / gain for _, buy, gain in legs if buy != _INFINITY)
        return breakpoints[-1] + shortfall / slope
    width = breakpoints[right] - breakpoints[left]
    if shortfall < surplus:  # measure from the nearer end, which keeps the most digits
        return breakpoints[left] + width * shortfall / (shortfall + surplus)
    return breakpoints[right] - width * surplus / (shortfall + surplus)
