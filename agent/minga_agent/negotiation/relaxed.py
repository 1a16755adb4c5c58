"""The method `relaxed`: consensus + innovation with gradient steps and hand-tuned gains."""

import math
from collections.abc import Sequence

from minga_agent.market.settings import RelaxedGains
from minga_agent.negotiation.method import Clearing, Offers, Position, RoundState, contract
from minga_broker.messages.market import Offer
from minga_broker.messages.records import DevicePower

LARGEST_MISMATCH = 0.1
"""Small gains can stop all movement far from a balance. Past this share of a participant's
size, that does not count as settled."""


class Relaxed:
    """One participant's side of the method.

    A lone generator with a rising cost uses that cost and its limits. Anyone else takes the
    virtual cost, with both limits at its devices' answer to the highest price that it holds.
    """

    def __init__(self, position: Position, peers: Sequence[str], gains: RelaxedGains) -> None:
        carried = [position.warm_start.pairs.get(peer, (0.0, 0.0)) for peer in peers]
        side = position.rules.side(position.name)
        bid, *others = position.bid_curve.bids.values()
        self._peers = peers
        self._bid_curve = position.bid_curve
        self._gains = gains
        self._lowest = 0.0 if side == "seller" else -math.inf
        self._highest = 0.0 if side == "buyer" else math.inf
        self._has_own_cost = (
            side == "seller" and not others and bid.high_price > max(bid.low_price, 0.0)
        )
        if self._has_own_cost:
            self._slope = (bid.high_price - bid.low_price) / (bid.high - bid.low)
            self._marginal = bid.low_price - self._slope * bid.low
        else:
            self._slope, self._marginal = gains.virtual_cost_slope, gains.virtual_marginal_cost
        self._offered = Offers([power for power, _ in carried], [price for _, price in carried])
        # A microgrid's limits open each interval at 0, until its first prices set them.
        self._limits = (0.0, 0.0) if side == "both" or others else (bid.low, bid.high)
        self._multipliers = position.warm_start.multipliers
        self._round = 0

    def offer(self) -> Offers:
        return self._offered

    def agree(self, heard: Sequence[Offer]) -> RoundState:
        before, total = self._offered, sum(self._offered.powers)
        self._round += 1
        self._offered = Offers(before.powers, self._move_prices(heard))
        self._move_multipliers(total)
        if not self._has_own_cost:
            self._limits = self._answer_limits()
        self._offered = after = Offers(self._move_powers(total), self._offered.prices)
        mismatch = sum(abs(p + o.power) for p, o in zip(before.powers, heard, strict=True)) / 2
        astray = max(mismatch, self._limits[0] - total, total - self._limits[1])
        settled = (
            _moved(before.prices, after.prices) <= self._gains.price_tolerance
            and _moved(before.powers, after.powers) <= self._gains.power_tolerance
            and astray <= max(LARGEST_MISMATCH * self._bid_curve.size, self._gains.power_tolerance)
        )
        price = self._own_price(before)
        return RoundState(
            settled, price, mismatch, before, heard, after.powers, after.prices, self._multipliers
        )

    def clearing(self, state: RoundState) -> Clearing:
        dust = self._gains.power_tolerance / 100
        trades = {
            peer: (power, (price + theirs.price) / 2)
            for peer, mine, price, theirs in zip(
                self._peers, state.offered.powers, state.offered.prices, state.heard, strict=True
            )
            if (power := contract(mine, theirs.power, dust))
        }
        total = sum(state.offered.powers)
        if self._has_own_cost:
            devices = [DevicePower(n, bid.clip(total)) for n, bid in self._bid_curve.bids.items()]
        else:
            devices = self._bid_curve.dispatch(max(state.offered.prices, default=0.0), total)
        return Clearing(state.price if trades else None, devices, trades)

    def _move_prices(self, heard: Sequence[Offer]) -> list[float]:
        fading = self._round**self._gains.decay
        alpha, beta = self._gains.alpha / fading, self._gains.beta / fading
        return [
            price - beta * (price - theirs.price) - alpha * (power + theirs.power)
            for power, price, theirs in zip(
                self._offered.powers, self._offered.prices, heard, strict=True
            )
        ]

    def _move_multipliers(self, total: float) -> None:
        (low, high), (of_low, of_high), eta = self._limits, self._multipliers, self._gains.eta
        self._multipliers = (
            max(0.0, of_low + eta * (low - total)),
            max(0.0, of_high + eta * (total - high)),
        )

    def _move_powers(self, total: float) -> list[float]:
        delta, (of_low, of_high) = self._gains.delta, self._multipliers
        weights = sum(abs(power) + delta for power in self._offered.powers)
        moved = []
        for power, price in zip(self._offered.powers, self._offered.prices, strict=True):
            target = (price - of_high + of_low - self._marginal) / self._slope
            stepped = power + (abs(power) + delta) / weights * (target - total)
            moved.append(min(max(stepped, self._lowest), self._highest))
        return moved

    def _answer_limits(self) -> tuple[float, float]:
        return self._bid_curve.curve.at(max(self._offered.prices, default=0.0))

    @staticmethod
    def _own_price(offers: Offers) -> float:
        """The mean of its prices, weighted by the powers offered at them."""
        volume = sum(map(abs, offers.powers))
        worth = sum(
            abs(power) * price for power, price in zip(offers.powers, offers.prices, strict=True)
        )
        return worth / volume if volume else max(offers.prices, default=0.0)


def _moved(before: list[float], after: list[float]) -> float:
    return max((abs(new - old) for old, new in zip(before, after, strict=True)), default=0.0)
