"""The bids of an interval, less what real devices cannot be counted on for."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from minga_agent.trading.bidding import OFF, Bidding
from minga_broker.messages.records import DevicePower
from minga_model.bids import Bid
from minga_model.cost import FREE
from minga_model.devices.base import Device

CALL = 1e-4
"""Of its power. A unit on standby that cannot deliver in time offers only so much, which tells
whether it is needed. If it is, it starts, and is sold in a revision once it runs."""
LEEWAY = 0.05
"""Of its greatest power: what a running generator in manual is taken to make up, as for losses."""
GIVES_WAY, STRETCHES = 0.5, 3.0
"""Times its marginal cost. Between these prices it is counted at just what it gives."""


def manual_bid(device: Device, interval: int, power: float) -> Bid:
    """Without leeway, the least difference between meters would drive the price to an extreme."""
    price = device.cost_at(interval).of_next(power) if device.traits.is_generator else 0.0
    if price <= 0 or power <= 0:
        return Bid(power, power, FREE, outage_cost=math.inf)
    leeway, (least, most) = LEEWAY * device.largest_power, device.limits_at(interval)
    low, high = max(power - leeway, min(power, least)), min(power + leeway, max(power, most))
    falls, rises = GIVES_WAY * price, STRETCHES * price
    return Bid(low, high, FREE, curve=((falls, low), (falls, power), (rises, power), (rises, high)))


class Limitations(NamedTuple):
    """Of an owner's real devices in one interval, as known at the time `made`."""

    made: float
    out: frozenset[str]
    manual: Mapping[str, Bid]  # for what each device in manual gives
    measured: Mapping[str, float]  # that power, whether or not its charge will last
    cold: frozenset[str]  # generators that would not run by the interval's start
    on: Mapping[str, bool]  # each real generator's state, unless it is in and a plan decides it


class RealBidding(Bidding):
    """Wraps a bidding in which the devices that are out, or in manual, have tripped."""

    def __init__(self, inner: Bidding, limitations: Limitations) -> None:
        super().__init__(inner.bids, inner.tripped)
        self.inner, self.limitations, self.standby = inner, limitations, inner.standby
        for name in limitations.cold:
            bid = self.bids[name]
            self.bids[name] = Bid(0.0, CALL * bid.high, bid.cost) if name in self.standby else OFF
        self.bids.update(limitations.manual)

    def planned_powers(self) -> dict[str, float]:
        return self.inner.planned_powers()

    def complete(self, point: DevicePower) -> None:
        name, cold, on = point.device, self.limitations.cold, self.limitations.on
        if name in self.limitations.out:
            point.on = on.get(name)
            if name in on:
                point.reserve_up = point.reserve_down = 0.0
            return
        if name in cold and name in self.standby:
            is_called = point.power > self.bids[name].high / 2
            point.power = self.inner.bids[name].high if is_called else 0.0
        self.inner.complete(point)
        if point.on is None:
            point.on = on.get(name)
        if name in cold:
            point.power = point.spilled = point.reserve_up = point.reserve_down = 0.0
