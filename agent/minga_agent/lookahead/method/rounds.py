"""Rounds of offers between one participant's devices and its pairs."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from minga_agent.lookahead.method.curves import Array
from minga_agent.lookahead.method.opening import Opening
from minga_agent.lookahead.method.pairs import GAIN_RANGE, Pairs
from minga_agent.lookahead.method.portfolio import Portfolio
from minga_agent.lookahead.method.products import ENERGY
from minga_agent.lookahead.method.sums import masked_sum
from minga_agent.lookahead.method.terms import WIRE, Phase
from minga_agent.lookahead.method.wire_pair import QUERY_BYTES, SiteReactive, WirePair
from minga_broker.messages.plan_terms import MOST_BYTES, PlanTerms

RELAXATION = 1.5
TOLERANCE = 1e-4
PRICE_TOLERANCE = 1e-3
VOTE_EVERY = 5
MOST_ROUNDS = 800
"""Of a cold plan, on a graph whose diameter is at most 2. A warm one has half of the cold one's."""


class LaneTotals(NamedTuple):
    """Totals by lane, which are the same for everyone."""

    costs: Array
    lacks: Array  # the mismatch that lasts, where a usual price makes it a cost
    fingerprints: Array  # equal for lanes in which the same units run
    worst_steps: Array  # where most is lacking

    def ranking(self, doubt: float) -> list[int]:
        """The best lane of each kind, cheapest first, if a lack costs `doubt` usual prices."""
        best: dict[float, int] = {}
        for lane in np.argsort(self.costs + doubt * self.lacks, kind="stable").tolist():
            best.setdefault(self.fingerprints[lane], lane)
        return list(best.values())


class Rounds:
    """`price` is the participant's own, by product, lane and step. That of energy is nodal.

    With `reactive`, it also has a pair with the network's owner: `wires`.
    """

    def __init__(
        self,
        name: str,
        opening: Opening,
        fee: float,
        clock: Callable[[], int],
        reactive: SiteReactive | None = None,
    ) -> None:
        products, roster, usual = opening.products, opening.roster, opening.products.usual_price
        self.name, self.opening, self.products, self.roster = name, opening, products, roster
        self.steps, self._clock = products.problem.periods, clock
        self.most_lanes = (MOST_BYTES - roster.diameter) // (5 * products.count * self.steps)
        """As many as fit in one round's terms, at four bytes an offer and one a vote."""
        if not self.most_lanes:
            raise ValueError(
                f"A plan of {self.steps} steps with `largest_unit` for {roster.generators} "
                "generators does not fit in a message. Plan fewer steps, or use `reserve.up`."
            )
        self.portfolio = Portfolio(products, opening.needs, roster.first_generator, opening.demand)
        self.pairs = Pairs(opening.inverse_gains, products.count, self.steps, fee / usual)
        self.price = np.zeros((products.count, 1, self.steps))
        self._limits = (products.price_limits() / usual).astype(WIRE)[:, :, None, None]
        self.wires = None
        if reactive is not None:
            self.wires = WirePair(opening.own_size, products.size, self.steps, reactive)
            self.most_lanes = min(self.most_lanes, MOST_BYTES // (QUERY_BYTES * self.steps) - 1)
        self._all_pairs = [it for it in (self.pairs, self.wires) if it]
        self._trading_price = self.price  # with its neighbours, in usual prices

    def keep(self, lanes: Sequence[int]) -> None:
        self.portfolio.keep(np.array(lanes))
        for each in self._all_pairs:
            each.keep(np.array(lanes))
        self.price, self._trading_price = self.price[:, lanes], self._trading_price[:, lanes]

    def set_gains(self, gains: Array) -> None:
        """To multiples of the opening gains, by lane."""
        for each in self._all_pairs:
            each.set_gains(gains)

    def grow(self, factor: float) -> None:
        """Multiply every gain."""
        for each in self._all_pairs:
            each.grow(factor)

    def forget_scarcity(self, first_lane: int = 0) -> None:
        for each in self._all_pairs:
            each.forget_scarcity(first_lane)

    def paced(self, rounds: int) -> int:
        """Prices take longer to cross a wider graph."""
        return round(rounds * max(1.0, self.roster.diameter / 2))

    def left(self) -> int:
        """The rounds that remain after two more sums, before they are `paced`."""
        most = self.opening.cold_rounds // 2 or self.paced(MOST_ROUNDS)
        sums = 2 * (2 if self.roster.diameter == 1 else 2 * self.roster.diameter + 1)
        return (most - self._clock() - sums) * MOST_ROUNDS // self.paced(MOST_ROUNDS)

    def exchange(self, vote: bytes = b"", settled: bytes = b"") -> Phase[Sequence[PlanTerms]]:
        """One round."""
        self._trading_price = self._answer(*self.pairs.asked())
        mine = self.pairs.offers(self._trading_price, RELAXATION)
        terms = [PlanTerms(each.tobytes(), vote, settled) for each in mine]
        if wires := self.wires:
            power = self.portfolio.net_power() / self.products.size
            *heard, answer = yield [*terms, wires.query(power, self.portfolio.powers(), RELAXATION)]
            wires.agree(power, RELAXATION, answer)
        else:
            heard = list((yield terms))
        theirs = np.frombuffer(b"".join([it.offer for it in heard]), WIRE).reshape(mine.shape)
        self.pairs.agree(mine, theirs, self._limits)
        return heard

    def lacks(self) -> Phase[tuple[Array, Array]]:
        """What it needs less what it gives, with its losses, and what the wires cannot carry of it.

        Both are by lane and step, and the first by product too. Asking the wires takes a round.
        """
        portfolio, size = self.portfolio, self.products.size
        lacks = portfolio.lacks()
        if self.wires is None:
            return lacks, 0 * lacks[ENERGY]
        check = self.wires.check(portfolio.net_power() / size, portfolio.powers())
        *_, answer = yield [*[PlanTerms()] * self.roster.neighbours, check]
        excess, losses = self.wires.verdict(answer)
        lacks[ENERGY] += losses * size
        return lacks, excess * size

    def adapt(self, most: int, least_gain: float = 1 / GAIN_RANGE) -> Phase[bool]:
        """Rounds with votes on the gains, until everyone is settled or for so many. Tell which."""
        bits, oldest, length = 0, 1 << self.roster.diameter - 1, self.roster.diameter // 8 + 1
        at_last_vote = self._shared_powers()
        for count in range(1, self.paced(most) + 1):
            vote, powers = None, self._shared_powers()
            if count % self.paced(VOTE_EVERY) == 0:
                vote = self.pairs.vote(((powers - at_last_vote) ** 2).sum(axis=0))
                at_last_vote = powers
            packed = b"" if vote is None else vote.tobytes()
            heard = yield from self.exchange(packed, bits.to_bytes(length))
            for each in heard:
                bits &= int.from_bytes(each.settled)
            if bits & oldest:
                return True
            bits = bits << 1 | self._is_settled(powers)
            if vote is not None:
                theirs = np.frombuffer(b"".join([it.vote for it in heard]), np.int8)
                self.pairs.adapt(vote, theirs.reshape(-1, *vote.shape), least_gain)
                if self.wires:
                    self.wires.adapt(least_gain)
        return False

    def tighten(self, count: int, growth: float) -> Phase[Array]:
        """Rounds in which the gains grow by so much in all. Give the mean of the own mismatch.

        Where a plan can be met its mismatch swings about nothing, so the mean shows a true lack.
        """
        mismatch, weights = np.zeros(()), np.hanning(self.paced(count) + 2)[1:-1]
        for weight in weights / weights.sum():
            self.grow(growth ** (1 / len(weights)))
            yield from self.exchange()
            mismatch = mismatch + weight * self._mismatch()
        return mismatch

    def compare(self, count: int, growth: float) -> Phase[LaneTotals]:
        """Tighten, and then add up each lane over the grid."""
        mismatch = yield from self.tighten(count, growth)
        size, portfolio = self.products.size, self.portfolio
        costs = self.costs()
        by_step = np.abs(mismatch).sum(axis=0) + self.pairs.shortfall()
        lacks = by_step.sum(axis=1) + portfolio.slip() / size
        terms = np.vstack([costs, lacks, 0 * costs + portfolio.fingerprints(), by_step.T])
        totals = yield from masked_sum(self.roster, terms)
        return LaneTotals(totals[0], totals[1], totals[2], totals[3:].argmax(axis=0))

    def costs(self) -> Array:
        """Its own by lane, in sizes of the grid and usual prices."""
        scale = self.products.size * self.products.usual_price
        return np.asarray(
            sum((it.costs() for it in self._all_pairs), self.portfolio.costs() / scale)
        )

    def slip(self) -> Array | float:
        """Its devices' slip by lane. In long steps, that of a store would cost it much reserve."""
        return self.portfolio.slip() * max(self.products.problem.hours, 1.0)

    def _answer(self, asked: Array, inverse_gain: Array) -> Array:
        """Move the devices and set `price`. Give the price of its trades, in usual prices."""
        size, usual = self.products.size, self.products.usual_price
        wanted, softness = asked[ENERGY].copy(), inverse_gain[ENERGY].copy()
        if self.wires:
            last = self._trading_price[ENERGY]
            asked[ENERGY], inverse_gain[ENERGY] = self.wires.fold(wanted, softness, last)
        self.price = self.portfolio.answer(asked * size, inverse_gain * (size / usual))
        price: Array = self.price / usual
        if self.wires:
            traded = self.wires.traded(self.portfolio.net_power() / size)
            price[ENERGY] = (wanted - traded) / softness
        return price

    def _mismatch(self) -> Array:
        """By product, lane and step. That with the wires comes last, as if of one more product."""
        traded: Array = self.pairs.mismatch().sum(axis=0)
        return np.vstack([traded, self.wires.mismatch()[None]]) if self.wires else traded

    def _shared_powers(self) -> Array:
        return self.portfolio.shared_powers() / self.products.size

    def _is_settled(self, powers_before: Array) -> bool:
        """Its offers meet its contracts and its price theirs, and its devices have come to rest."""
        products, prices = self.products, self.pairs.prices
        allowed = TOLERANCE * self.opening.own_size
        if np.abs(self.pairs.mismatch()).sum(axis=0).max() > allowed:
            return False
        if self.wires:
            in_power, in_price = self.wires.unrest(self.price[ENERGY] / products.usual_price)
            if in_power > allowed or in_price > PRICE_TOLERANCE:
                return False
        spread = np.abs(self._trading_price - prices) / np.maximum(np.abs(prices), 1.0)
        slip = np.max(self.slip()) / products.size
        moved = np.abs(self._shared_powers() - powers_before)
        drift = moved / self.pairs.inverse_gain[:, ENERGY].sum(axis=0)
        return bool(max(spread.max(), drift.max(initial=0.0)) < PRICE_TOLERANCE and slip < allowed)
