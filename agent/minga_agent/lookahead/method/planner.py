"""One participant's side of planning. It holds only its own devices and the public rules."""

from collections.abc import Sequence

import numpy as np

from minga_agent.lookahead.method.curves import Array
from minga_agent.lookahead.method.opening import open_plan
from minga_agent.lookahead.method.polish import polish
from minga_agent.lookahead.method.products import ENERGY
from minga_agent.lookahead.method.result import PlanResult, WarmStart
from minga_agent.lookahead.method.rounds import Rounds
from minga_agent.lookahead.method.search import search
from minga_agent.lookahead.method.sums import call_roll
from minga_agent.lookahead.method.terms import Phase, check, check_answer
from minga_agent.lookahead.method.wire_pair import SiteReactive
from minga_broker.messages.plan_terms import PlanTerms
from minga_model.planning.problem import Problem


class Planner:
    """Call `offer` and then `agree` until there is a `result`. Everyone ends in the same round.

    `problem` holds this owner's devices, and the needs that depend on no device. `own_reserve` is
    the upward reserve that is kept for the sake of its devices. With `reactive`, the network's
    owner takes part: terms to and from it follow those of the neighbours.
    """

    def __init__(
        self,
        name: str,
        problem: Problem,
        own_reserve: Array,
        neighbours: Sequence[str],
        diameter: int,
        fee: float = 0.0,
        warm_start: WarmStart | None = None,
        reactive: SiteReactive | None = None,
    ) -> None:
        if problem.limits is None:
            raise ValueError("A negotiated plan needs the market's price limits.")
        self.result: PlanResult | None = None
        self._name, self._problem, self._limits = name, problem, problem.limits
        self._round, self._reactive = 0, reactive
        self._is_alone = not neighbours  # it then bargains with itself
        self._neighbours = neighbours or [name]
        reserve = np.zeros(problem.periods) + own_reserve
        self._phases = self._negotiate(reserve, max(diameter, 1), fee, warm_start)
        self._terms = next(self._phases)

    def offer(self) -> Sequence[PlanTerms]:
        """This round's terms for each neighbour, in their order."""
        count = len(self._neighbours)
        own = [] if self._is_alone else self._terms[:count]
        return own if self._reactive is None else [*own, *(self._terms[count:] or [PlanTerms()])]

    def agree(self, heard: Sequence[PlanTerms]) -> None:
        """Take this round's terms from each neighbour, in their order.

        Terms of a wrong size, or that are not finite, raise `ValueError` and change nothing.
        """
        if self.result is not None:
            return
        count, sent = len(self._neighbours), self.offer()
        if self._reactive is None or len(heard) != len(sent):
            check(heard, sent)
        else:
            check(heard[:-1], sent[:-1])
            check_answer(heard[-1], sent[-1])
        if self._is_alone:
            heard = [*self._terms[:count], *heard]
        self._round += 1
        try:
            self._terms = self._phases.send(heard[: len(self._terms)])
        except StopIteration as end:
            self.result = end.value

    def _negotiate(
        self, reserve: Array, diameter: int, fee: float, last: WarmStart | None
    ) -> Phase[PlanResult]:
        name, problem, neighbours = self._name, self._problem, self._neighbours
        roster = yield from call_roll(name, len(problem.units), len(neighbours), diameter)
        cold_rounds = last.cold_rounds if last else 0
        opening = yield from open_plan(roster, problem, self._limits, reserve, cold_rounds)
        rounds = Rounds(name, opening, fee, lambda: self._round, self._reactive)
        products = opening.products
        if last and opening.cold_rounds:
            _recall(rounds, neighbours, last)
        if opening.choices:
            yield from search(rounds)
        balance = yield from polish(rounds)
        return PlanResult(
            schedules=rounds.portfolio.schedules(),
            prices=products.prices(rounds.price[:, 0]),
            short=products.shortages(balance.lacks) | {"energy": balance.shed},
            imbalance=0.0 - balance.lacks[ENERGY],
            usual_price=products.usual_price,
            is_usable=balance.is_usable,
            warm_start=_remember(rounds, neighbours, opening.cold_rounds or self._round),
        )


def _remember(rounds: Rounds, neighbours: Sequence[str], cold_rounds: int) -> WarmStart:
    products, pairs, portfolio = rounds.products, rounds.pairs, rounds.portfolio
    return WarmStart(
        products.names,
        positions=dict(zip(neighbours, pairs.positions[:, :, 0] * products.size, strict=True)),
        prices=dict(zip(neighbours, pairs.prices[:, :, 0] * products.usual_price, strict=True)),
        outputs={it.device.name: it.outputs[:, 0] for it in portfolio.bidders},
        on={it.device.name: it.on[0] for it in portfolio.units},
        cold_rounds=cold_rounds,
        wires=rounds.wires.remember(products.usual_price) if rounds.wires else {},
    )


def _recall(rounds: Rounds, neighbours: Sequence[str], last: WarmStart) -> None:
    """Take what still fits."""
    products, pairs = rounds.products, rounds.pairs
    if last.products != products.names:
        return
    for place, peer in enumerate(neighbours):
        if np.shape(last.prices.get(peer, 0)) == rounds.opening.needs.shape:
            pairs.positions[place, :, 0] = last.positions[peer] / products.size
            pairs.prices[place, :, 0] = last.prices[peer] / products.usual_price
    if rounds.wires:
        rounds.wires.recall(last.wires, products.usual_price)
    rounds.forget_scarcity()
    for bidder in rounds.portfolio.bidders:
        if np.shape(last.outputs.get(bidder.device.name, 0)) == bidder.outputs[:, 0].shape:
            bidder.outputs[:, 0] = last.outputs[bidder.device.name]
    for unit in rounds.portfolio.units:
        if unit.is_free and np.shape(last.on.get(unit.device.name, 0)) == unit.on[0].shape:
            unit.on = last.on[unit.device.name][None]
