"""The method `adaptive`: consensus + innovation with an exact local step and self-set gains.

Each pair shares a contract, a price and a gain. Both ends compute them from the same two offers
with operations that commute, so they are equal to the last bit after the first round, whatever
each end started from.
"""

import math
from collections.abc import Sequence

from minga_agent.negotiation.gains import ON_ONE_BUS, OPENING_GAIN, TOLERANCE, TunedPair, vote
from minga_agent.negotiation.local_step import balance
from minga_agent.negotiation.method import Clearing, Offers, Position, RoundState, contract
from minga_agent.negotiation.ordinary_price import OrdinaryPrice
from minga_broker.messages.market import Hello, Offer
from minga_broker.messages.records import DevicePower
from minga_model.bounds import clip

TRIFLE = 5 * TOLERANCE
"""Of a participant's size. Everyone's tolerance together may fall on the loads alone."""


def _shared(mine: float | None, theirs: float | None, neither: float) -> float:
    return math.sqrt(mine * theirs) if mine and theirs else mine or theirs or neither


def _within(values: list[float], bound: float) -> list[float]:
    """Pull back what a neighbour's wild offer pushed out. The method recovers from anywhere."""
    for value in values:
        if not -bound <= value <= bound:
            return [min(max(each, -bound), bound) for each in values]
    return values


def _open_pair(position: Position, peer: str, size: float, scale: float) -> TunedPair:
    rules, gain = position.rules, OPENING_GAIN * scale / size
    carried = position.warm_start.pairs.get(peer, (0.0, 0.0))
    cost = rules.market.fee + position.preferences.get(peer, 0.0)
    return TunedPair(carried, gain, scale, cost, rules.side(position.name))


class Adaptive:
    """One participant's side of the method.

    A round is the inner loop of every run, so it spends no call or copy that it can spare.
    """

    _tuning = ON_ONE_BUS

    def __init__(
        self,
        position: Position,
        peers: Sequence[str],
        mine: Hello,
        theirs: Sequence[Hello],
        diameter: int,
    ) -> None:
        rules = position.rules
        sizes = [_shared(mine.size, hello.size, 1.0) for hello in theirs]
        scales = [_shared(mine.price, hello.price, rules.price_cap / 10) for hello in theirs]
        self._pairs = [
            _open_pair(position, *each) for each in zip(peers, sizes, scales, strict=True)
        ]
        self._max_power, self._max_price = rules.max_power, rules.max_price
        self._peers, self._limits = peers, rules.price_limits
        self._bid_curve, self._curve = position.bid_curve, position.bid_curve.curve
        self._size = position.bid_curve.size or sum(sizes)
        self._dust = [TOLERANCE * min(mine.size or math.inf, h.size or math.inf) for h in theirs]
        self._prices = [pair.price for pair in self._pairs]
        self._ordinary = OrdinaryPrice(position, diameter)
        self._round = 0
        self._adapts = False
        self._own_price = 0.0
        self._offered = Offers([], [])

    def offer(self) -> Offers:
        """Step 1: find the own price at which the offers add up to the devices' answer."""
        self._own_price, powers = balance(self._curve, self._pairs, self._own_price)
        self._adapts = self._round > 0 and self._round % self._tuning.adapt_every == 0
        self._offered = Offers(
            _within(powers, self._max_power),
            _within(self._prices, self._max_price),
            vote(self._pairs, self._round, self._tuning) if self._adapts else 1.0,
            span=self._ordinary.told,
        )
        return self._offered

    def agree(self, heard: Sequence[Offer]) -> RoundState:
        """Steps 2 and 4: consensus, then innovation; and whether anything still moves."""
        contracts, prices, mismatch, still = [], [], 0.0, True
        own = self._offered
        beyond = self._round and self._tuning.beyond  # at first the ends' contracts may differ
        for place, pair in enumerate(self._pairs):
            theirs, power, gain = heard[place], own.powers[place], pair.gain
            residual = (power + theirs.power) / 2
            agreed = (power - theirs.power) / 2
            price = (own.prices[place] + theirs.price) / 2 - gain * residual
            mismatch += abs(residual)
            if still:
                moved = gain * abs(agreed - pair.contract)
                still = moved < TOLERANCE * abs(price) or moved < TOLERANCE * pair.price_floor
            if beyond:
                agreed += beyond * (agreed - pair.contract)
                price -= beyond * gain * residual
            if self._adapts:
                pair.gain = gain = gain * math.sqrt(own.gain * theirs.gain)
                if not pair.least_gain <= gain <= pair.most_gain:
                    pair.gain = min(max(gain, pair.least_gain), pair.most_gain)
            pair.move(agreed, price)
            contracts.append(agreed)
            prices.append(price)
        self._prices = prices
        self._round += 1
        self._ordinary.hear(heard)
        settled = still and (not heard or mismatch < TOLERANCE * self._size)
        settled = settled and self._ordinary.is_certain(prices)
        return RoundState(settled, self._own_price, mismatch, own, heard, contracts, prices)

    def clearing(self, state: RoundState) -> Clearing:
        trades = self._trades(state)
        devices = self._set_points(state.price, sum(state.offered.powers))
        has_price = trades or not self._bid_curve.curve.is_idle_over_a_range()
        own = self._ordinary.own(state.price, [price for _, price in trades.values()])
        trades = {
            peer: (power, self._ordinary.of(price)) for peer, (power, price) in trades.items()
        }
        return Clearing(own if has_price else None, devices, trades)

    def _trades(self, state: RoundState) -> dict[str, tuple[float, float]]:
        return {
            peer: (power, price)
            for peer, mine, theirs, price, dust in zip(
                self._peers,
                state.offered.powers,
                state.heard,
                state.next_prices,
                self._dust,
                strict=True,
            )
            if (power := contract(mine, theirs.power, dust))
        }

    def _set_points(self, price: float, total: float) -> list[DevicePower]:
        """Nothing is shed or spilled for a mismatch that is only the tolerance.

        A price that comes down from shedding stops as soon as it is that near the edge.
        """
        points = self._bid_curve.dispatch(price, total)
        if 0 < sum(it.unserved + it.spilled for it in points) < TRIFLE * self._bid_curve.size:
            limits = self._limits
            return self._bid_curve.dispatch(
                clip(price, limits.spilling[0], limits.shedding()[0]), total
            )
        return points
