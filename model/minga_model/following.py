"""How a plan shapes one interval's bid."""

import math

from minga_model.bids import Bid
from minga_model.cost import Cost
from minga_model.dynamics.machine import Machine

LEEWAY = 0.01
"""The share of its rating by which a store that sets the price may leave its planned power."""
ROUNDING = LEEWAY / 4
"""The share within which a move is the negotiation's tolerance, and is not made."""


def about(bid: Bid, power: float, price: float, rating: float) -> Bid:
    """A store's bid, which answers this price with this power, and stays near that power.

    Its set-point is rounded to the plan's. Else the tolerance of each negotiation would add up in
    its charge, and load would be shed for a trifle in the interval that empties it.
    """
    low, high = (bid.clip(power + way * LEEWAY * rating) for way in (-1, 1))
    cost = Cost(price - bid.cost.slope * power, bid.cost.slope)
    return Bid(low, high, cost, outage_cost=math.inf, aim=(bid.clip(power), ROUNDING * rating))


def prices_that_keep(bid: Bid, power: float) -> tuple[float, float]:
    """The least and the greatest price that a bid may answer with this power."""
    noise = 1e-7 * max(abs(bid.low), abs(bid.high))
    under, over = power - noise, power + noise
    return (
        bid.cost.of_last(under) if under > bid.low else -math.inf,
        bid.cost.of_next(over) if over < bid.high else math.inf,
    )


def spinning(machine: Machine) -> Machine:
    """One that stays on line at a set-point of 0, since the plan counts on it."""
    return machine.model_copy(update={"when_idle": "spins"})
