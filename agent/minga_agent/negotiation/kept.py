"""A participant's bids while the network is absent: it keeps within what they last agreed.

Its net power stays between 0 and the agreed one. That alone would not keep the limits: with no
charge, a dear unit that relieves a line would give way. So at the last price of energy, each also
does all that was agreed, as far as its devices can. While nothing changes, nothing then moves.
"""

from minga_agent.negotiation.stand_in import STAND_IN, WithStandIn
from minga_broker.messages.records import DevicePower
from minga_broker.messages.wires import NetworkTerms
from minga_model.bids import Bid, BidCurve
from minga_model.bounds import clip
from minga_model.curve import Curve
from minga_model.prices import PriceLimits

RELUCTANCE = 0.01
"""Of the last price. Nobody leaves the agreed power until the price has moved this much."""
MARGIN = 1e-4
"""Of its power: what a seller may add, so that the last agreement's tolerance sheds no load."""


class Kept(WithStandIn):
    """`absent` is the bid of what stands in for the absent, such as the losses that go on."""

    def __init__(
        self, own: BidCurve, terms: NetworkTerms, absent: Bid, limits: PriceLimits
    ) -> None:
        self.own, self._kept = own, _kept(own.curve, terms, limits)
        self.stand_in = BidCurve({STAND_IN: absent}, limits).curve
        self.curve = Curve.total([self._kept, self.stand_in])
        self.bids, self.size = own.bids, own.size + max(-absent.low, absent.high)

    def dispatch(self, price: float, total: float) -> list[DevicePower]:
        (least, most), (low, high) = self.curve.at(price), self._kept.at(price)
        share = clip((total - least) / (most - least), 0.0, 1.0) if most > least else 0.0
        power = low + share * (high - low)
        return self.own.dispatch(self.own.curve.price_of(power), power)


def _kept(own: Curve, terms: NetworkTerms, limits: PriceLimits) -> Curve:
    agreed, spills, sheds = terms.power, limits.spilling[0], limits.shedding()[0]
    low, high = min(agreed, 0.0), max(agreed, 0.0)
    if terms.energy_price is None:
        return own.within(low, high)
    aim = clip(clip(agreed, own.at(spills)[1], own.at(sheds)[0]), low, high)
    step = RELUCTANCE * max(abs(terms.energy_price), limits.cap / 200)
    if agreed < 0:
        until = terms.energy_price + step
        return own.within(low, aim).joined(own.within(low, high), until)
    rising = own.within(low, high).joined(own.within(aim, high), terms.energy_price - step)
    return rising.joined(own.within(aim, high * (1 + MARGIN)), terms.energy_price + step / 2)
