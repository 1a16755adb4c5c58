"""The method `adaptive`: consensus + innovation with an exact local step and self-set gains.

Each pair shares a contract, a price and a gain. Both ends compute them from the same two offers
with operations that commute, so they are equal to the last bit after the first round, whatever
each end started from.
"""

import math
from collections.abc import Sequence

from minga_agent.negotiation.local_step import Pairs, balance
from minga_agent.negotiation.method import Deal, Offers, Position, Stand, contract
from minga_broker.messages.market import Hello, Offer

TOLERANCE = 1e-5
OPENING_GAIN = 0.3
ADAPT_EVERY = 3
GAIN_RANGE = 1e6


def announce(magnitude: float) -> float | None:
    """A magnitude rounded to a power of two, which tells neighbours its order and no more."""
    return 2.0 ** round(math.log2(min(magnitude, 1e29))) if magnitude > 1e-29 else None


def _shared(mine: float | None, theirs: float | None, neither: float) -> float:
    return math.sqrt(mine * theirs) if mine and theirs else mine or theirs or neither


def _within(values: list[float], bound: float) -> list[float]:
    """Pull back what a neighbour's wild offer pushed out. The method recovers from anywhere."""
    if not values or -bound <= min(values) <= max(values) <= bound:
        return values
    return [min(max(value, -bound), bound) for value in values]


class Adaptive:
    """One participant's side of the method."""

    def __init__(
        self, position: Position, peers: Sequence[str], mine: Hello, theirs: Sequence[Hello]
    ) -> None:
        rules = position.rules
        sizes = [_shared(mine.size, hello.size, 1.0) for hello in theirs]
        scales = [_shared(mine.price, hello.price, rules.price_cap / 10) for hello in theirs]
        carried = [position.warm_start.pairs.get(peer, (0.0, 0.0)) for peer in peers]
        self._rules = rules
        self._peers = peers
        self._answer = position.answer
        self._side = rules.side(position.name)
        self._costs = [rules.market.fee + position.preferences.get(peer, 0.0) for peer in peers]
        self._size = position.answer.size or sum(sizes)
        self._dust = [TOLERANCE * min(mine.size or math.inf, h.size or math.inf) for h in theirs]
        self._price_floors = [scale / 100 for scale in scales]
        self._opening = [OPENING_GAIN * p / s for p, s in zip(scales, sizes, strict=True)]
        self._gains = self._opening
        self._contracts = [power for power, _ in carried]
        self._prices = [price for _, price in carried]
        self._checkpoint = self._contracts, self._prices
        self._round = 0
        self._own_price = 0.0
        self._offered = Offers([], [])

    def offer(self) -> Offers:
        """Step 1: find the own price at which the offers add up to the devices' answer."""
        pairs = Pairs(self._contracts, self._prices, self._gains, self._costs, self._side)
        self._own_price, powers = balance(self._answer.curve, pairs)
        adapts = self._round and self._round % ADAPT_EVERY == 0
        self._offered = Offers(
            _within(powers, self._rules.max_power),
            _within(self._prices, self._rules.max_price),
            self._vote() if adapts else 1.0,
        )
        return self._offered

    def agree(self, heard: Sequence[Offer]) -> Stand:
        """Steps 2 and 4: consensus, then innovation; and whether anything still moves."""
        contracts, prices, mismatch, still = [], [], 0.0, True
        own = self._offered
        for theirs, power, price, gain, before, floor in zip(
            heard,
            own.powers,
            own.prices,
            self._gains,
            self._contracts,
            self._price_floors,
            strict=True,
        ):
            residual = (power + theirs.power) / 2
            agreed = (power - theirs.power) / 2
            new_price = (price + theirs.price) / 2 - gain * residual
            mismatch += abs(residual)
            still = still and gain * abs(agreed - before) < TOLERANCE * max(abs(new_price), floor)
            contracts.append(agreed)
            prices.append(new_price)
        if self._round and self._round % ADAPT_EVERY == 0:
            self._adapt(heard)
        self._contracts, self._prices = contracts, prices
        self._round += 1
        settled = still and (not heard or mismatch < TOLERANCE * self._size)
        return Stand(settled, self._own_price, mismatch, own, heard, contracts, prices)

    def deal(self, stand: Stand) -> Deal:
        trades = {
            peer: (power, price)
            for peer, mine, theirs, price, dust in zip(
                self._peers,
                stand.offered.powers,
                stand.heard,
                stand.next_prices,
                self._dust,
                strict=True,
            )
            if (power := contract(mine, theirs.power, dust))
        }
        devices = self._answer.dispatch(stand.price, sum(stand.offered.powers))
        has_price = trades or not self._answer.curve.is_idle_over_a_range()
        return Deal(stand.price if has_price else None, devices, trades)

    def _vote(self) -> float:
        """Step 3: raise the gains if prices moved more than contracts did, else lower them."""
        old_contracts, old_prices = self._checkpoint
        self._checkpoint = self._contracts, self._prices
        prices_moved = contracts_moved = 0.0
        for gain, power, old_power, price, old_price in zip(
            self._gains, self._contracts, old_contracts, self._prices, old_prices, strict=True
        ):
            prices_moved += (price - old_price) ** 2 / gain
            contracts_moved += gain * (power - old_power) ** 2
        if not contracts_moved:
            wish = 10.0 if prices_moved else 1.0
        else:
            wish = min(max((prices_moved / contracts_moved) ** 0.25, 0.1), 10.0)
        return math.pow(wish, 1 / (1 + 0.02 * self._round / ADAPT_EVERY) ** 2)

    def _adapt(self, heard: Sequence[Offer]) -> None:
        vote = self._offered.gain
        self._gains = [
            min(max(gain * math.sqrt(vote * theirs.gain), first / GAIN_RANGE), first * GAIN_RANGE)
            for gain, theirs, first in zip(self._gains, heard, self._opening, strict=True)
        ]
