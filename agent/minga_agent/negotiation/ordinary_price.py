"""The rule for a market in which many prices fit, because every device is at a limit.

A price above all bids at which nothing is shed comes down to the highest bid, and a price under
all bids at which nothing is spilled comes up to the lowest. No power changes.

Invariants:
- Each offer of the first D rounds carries the span of the bids heard of, rounded outwards. After
  them all hold the same span, or all know that someone gave none, and then the rule is off.
- Until then, nobody is settled on a price that the rule might change. So both ends of a pair
  always make the same price of it.
"""

import math
from collections.abc import Iterable, Sequence

from minga_agent.negotiation.method import Position
from minga_agent.negotiation.stand_in import WithStandIn
from minga_broker.messages.market import Offer
from minga_model.bounds import clip

STEPS_IN_A_DOUBLING = 4
SLIVER = 1e-4
"""Of the cap. A price so little into shedding cuts a thousandth of the load at most."""


def _rounded_up(price: float) -> float:
    if price < 1e-29:
        return 0.0
    return math.pow(2, math.ceil(STEPS_IN_A_DOUBLING * math.log2(price)) / STEPS_IN_A_DOUBLING)


class OrdinaryPrice:
    """One participant's side. One with preferences gives no span, since they part prices.

    The last `unheard` of its neighbours, which is the network, neither gives nor gets one.
    """

    def __init__(self, position: Position, diameter: int, unheard: int = 0) -> None:
        rules, limits = position.rules, position.rules.price_limits
        self._rounds_left, self._unheard = diameter, unheard
        hops = 1 if rules.market.graph == "full" else diameter
        self._fees = rules.market.fee * (2 * hops - 1)  # between a bid and the farthest trade
        self._sliver = SLIVER * limits.cap
        past_spilling = -self._sliver if limits.floor is None else self._sliver
        self._spills = limits.spilling[0] + past_spilling + self._fees
        self._sheds = limits.shedding()[0] + self._sliver - self._fees
        self._span: tuple[float, float] | None = None
        if not any(position.preferences.values()):
            bids = [it for it in position.bid_curve.bids.values() if it.low or it.high]
            ends = [limits.lifted(price) for it in bids for price in (it.low_price, it.high_price)]
            ends = [clip(price, -limits.cap, limits.cap) for price in (0.0, *ends)]
            highest = max(_rounded_up(max(ends)), self._of_stand_in(position))
            self._span = 0.0 - _rounded_up(-min(ends)), highest

    def _of_stand_in(self, position: Position) -> float:
        """An absent neighbour is taken to bid the last price."""
        price = position.flows.price if isinstance(position.bid_curve, WithStandIn) else None
        return price if price is not None and price < self._sheds else 0.0

    @property
    def told(self) -> tuple[float, float] | None:
        """What the next offers carry."""
        return self._span if self._rounds_left else None

    def hear(self, offers: Sequence[Offer]) -> None:
        if not self._rounds_left:
            return
        self._rounds_left -= 1
        offers = offers[: len(offers) - self._unheard]
        spans = [span for span in (self._span, *(it.span for it in offers)) if span is not None]
        is_whole = len(spans) > len(offers)
        self._span = (min(it[0] for it in spans), max(it[1] for it in spans)) if is_whole else None

    def waive(self) -> None:
        """Leave every price as it is."""
        self._span = None

    def is_certain(self, prices: Iterable[float]) -> bool:
        """Whether no later round can change what the rule makes of these prices."""
        return not self._rounds_left or all(self.of(price) == price for price in prices)

    def of(self, price: float) -> float:
        return self._within_bids(price) if self._spills < price < self._sheds else price

    def own(self, price: float, of_trades: Sequence[float]) -> float:
        """A participant's own price lies a fee from those of its trades, and goes with them."""
        if not of_trades:
            return self.of(price)
        return price if all(self.of(it) == it for it in of_trades) else self._within_bids(price)

    def _within_bids(self, price: float) -> float:
        if self._span is None:
            return price
        ordinary = clip(price, self._span[0] - self._fees, self._span[1] + self._fees)
        return price if abs(ordinary - price) <= self._sliver else ordinary
