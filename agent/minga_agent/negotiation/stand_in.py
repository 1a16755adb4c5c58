"""What stands in for absent neighbours: the power that last flowed between them and here.

Each neighbour of an absent owner counts its own last trade with it. Together these are that
owner's last set-points, so nobody needs to be told them. No contract comes of it.
"""

from collections.abc import Mapping

from minga_broker.messages.records import DevicePower
from minga_model.bids import Bid, BidCurve
from minga_model.cost import FREE
from minga_model.prices import PriceLimits

STAND_IN = "@absent"
MOST_STRETCH = 2.0
"""With leeway, an absent seller's governor is relied on for up to this many times its power."""
GIVES_WAY = 0.45, 0.5
"""Of the last price. Between these, it likewise falls back to nothing."""
STRETCHES = 0.8, 0.85
"""Of the cap: above every bid, and under the price at which load is shed."""


class WithStandIn(BidCurve):
    """A participant's curve with the stand-in added. Its bids and set-points remain its own."""

    def __init__(self, own: BidCurve, stand_in: Bid, limits: PriceLimits) -> None:
        self._whole = BidCurve({**own.bids, STAND_IN: stand_in}, limits)
        self.bids, self.curve, self.size = own.bids, self._whole.curve, self._whole.size
        self.own, self.stand_in = own, self._whole._curves[-1]

    def dispatch(self, price: float, total: float) -> list[DevicePower]:
        return self._whole.dispatch(price, total)[:-1]


def stand_in(sold: Mapping[str, float], last_price: float | None, limits: PriceLimits) -> Bid:
    """The bid for what was `sold` to the absent. Given a price, an absent seller has leeway."""
    power, (rises, risen) = -sum(sold.values()), (it * limits.cap for it in STRETCHES)
    if power <= 0 or last_price is None or last_price >= rises:
        return Bid(power, power, FREE)
    gone, goes = (it * last_price for it in GIVES_WAY)
    most = MOST_STRETCH * power
    curve = (goes, power), (rises, power), (risen, most)
    if max(limits.lowest_unchanged, 0.0) < gone:
        return Bid(0.0, most, FREE, curve=((gone, 0.0), *curve))
    return Bid(power, most, FREE, curve=curve[1:])
