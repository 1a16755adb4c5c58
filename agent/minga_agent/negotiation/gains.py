"""How a pair's gain opens and adapts. Both ends compute it alike, to the last bit.

So these constants, and those of `net_pair`, are part of the protocol. Ends that differ in one hold
different gains, which no message shows, and may swing for many hundreds of rounds.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

from minga_agent.market.graph import Role
from minga_agent.negotiation.local_step import Pair
from minga_broker.messages.market import LEAST_GAIN, MOST_GAIN

TOLERANCE = 1e-5
OPENING_GAIN = 0.3
ADAPT_EVERY = 3
GAIN_RANGE = 1e6


class Tuning(NamedTuple):
    """How boldly pairs move. All in one market have the same."""

    adapt_every: int = ADAPT_EVERY
    fading: float = 0.02  # how soon votes lose their force
    beyond: float = 0.0  # the share of its step that a pair goes past the agreed point
    lean: float = 1.0  # what a vote makes of the prices' moves against the contracts'
    force: float = 0.25  # the power to which it raises that ratio


ON_ONE_BUS = Tuning()
ON_WIRES = Tuning(adapt_every=2, fading=0.01, beyond=0.4, lean=0.6)
"""Limits part prices by orders of magnitude, so gains have further to go."""
OF_NET_POWER = ON_WIRES._replace(lean=0.3, force=0.375)
"""A participant knows its net power best. It leans low, as a high gain stiffens its trades."""


def announce(magnitude: float) -> float | None:
    """A magnitude rounded to a power of two, which tells neighbours its order and no more."""
    return 2.0 ** round(math.log2(min(magnitude, 1e29))) if magnitude > 1e-29 else None


class TunedPair(Pair):
    """A pair, with what its gain and its settling are measured against."""

    __slots__ = ("checkpoint", "least_gain", "most_gain", "price_floor")

    def __init__(
        self, carried: tuple[float, float], gain: float, scale: float, cost: float, side: Role
    ) -> None:
        super().__init__(*carried, gain, cost, side)
        self.checkpoint = carried  # its contract and price at the last vote
        self.price_floor = scale / 100
        self.least_gain, self.most_gain = gain / GAIN_RANGE, gain * GAIN_RANGE


def vote(pairs: Iterable[TunedPair], rounds: int, tuning: Tuning) -> float:
    """Raise the gains if prices moved more than contracts did, else lower them."""
    prices_moved = contracts_moved = 0.0
    for pair in pairs:
        old_contract, old_price = pair.checkpoint
        pair.checkpoint = pair.contract, pair.price
        prices_moved += (pair.price - old_price) ** 2 / pair.gain
        contracts_moved += pair.gain * (pair.contract - old_contract) ** 2
    if not contracts_moved:
        wish = MOST_GAIN if prices_moved else 1.0
    else:
        ratio = tuning.lean * prices_moved / contracts_moved
        wish = min(max(ratio**tuning.force, LEAST_GAIN), MOST_GAIN)
    return math.pow(wish, 1 / (1 + tuning.fading * rounds / ADAPT_EVERY) ** 2)
