"""What is asked, who can give it, and what was found. Every period is an hour."""

from dataclasses import dataclass

TOLERANCE = 1e-6
"""An hour counts as short beyond this share of its request."""


@dataclass(frozen=True, slots=True)
class Candidate:
    """A customer who may be called."""

    limits: tuple[float, ...]  # its manageable power in each hour that it offers, else 0
    prices: tuple[float, ...]
    fixed_cost: float = 0.0  # once, if it is called at all
    max_calls: int | None = None  # hours in which it may be called
    uncounted: frozenset[int] = frozenset()  # hours that use up no call, as it has one there


@dataclass(frozen=True, slots=True)
class Problem:
    request: tuple[float, ...]
    candidates: tuple[Candidate, ...]


@dataclass(frozen=True, slots=True)
class Cover:
    """No cover that gives as much energy costs less than `cost`·(1 − `gap`)."""

    reductions: tuple[tuple[float, ...], ...]  # by candidate, then by hour
    shortfall: tuple[float, ...]
    cost: float
    gap: float
    timed_out: bool = False  # then the shortfall may not be the least, nor the gap as asked


def payment(prices: tuple[float, ...], reduction: tuple[float, ...]) -> float:
    """What a customer gets for a day's reductions."""
    return sum(price * power for price, power in zip(prices, reduction, strict=True))


def cost_of(candidate: Candidate, reduction: tuple[float, ...]) -> float:
    return payment(candidate.prices, reduction) + candidate.fixed_cost * any(reduction)


def lacking(asked: float, given: float) -> float:
    """What is still missing of a power, rounding errors aside."""
    return tidy(asked - given) if asked - given > TOLERANCE * asked else 0.0


def tidy(power: float) -> float:
    """0.3 for 0.30000000000000004."""
    return float(f"{power:.12g}")
