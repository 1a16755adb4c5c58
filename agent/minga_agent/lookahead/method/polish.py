"""The last rounds: exact powers and prices for the units that run, and what the grid lacks."""

from typing import NamedTuple

import numpy as np

from minga_agent.lookahead.method.curves import Array
from minga_agent.lookahead.method.products import ENERGY
from minga_agent.lookahead.method.proving import NEGLIGIBLE, OVERTIME, STAGE, prove
from minga_agent.lookahead.method.rounds import MOST_ROUNDS, Rounds
from minga_agent.lookahead.method.sums import masked_sum
from minga_agent.lookahead.method.terms import Phase

CLOSING, CLOSING_GROWTH = 20, 30.0
"""The rounds that close a gap, and how much the gains grow in them."""
GROSS = 1e-2
"""A lack that spoils a plan, as a share of the peak."""


class Balance(NamedTuple):
    """Totals of the grid in each step, which are the same for everyone."""

    lacks: Array  # by product
    shed: Array
    is_usable: bool


def polish(rounds: Rounds) -> Phase[Balance]:
    """A re-plan ends as soon as a lane is met, though more rounds would sharpen its prices."""
    opening = rounds.opening
    if opening.demand is not None:
        yield from _release_batteries(rounds)
    is_met = opening.choices and (yield from prove(rounds, CLOSING))
    if not opening.choices and opening.cold_rounds:
        yield from _settle(rounds, MOST_ROUNDS)
    elif not (is_met and opening.cold_rounds):
        yield from _settle(rounds, rounds.left() - CLOSING)
    elif rounds.wires:  # whose model was that of all lanes together
        yield from _settle(rounds, STAGE)
    balance = yield from _balance(rounds)
    for steps in (balance.shed > 0, np.ones(rounds.steps, bool)):
        if opening.choices and balance.shed.any() and not balance.is_usable:
            balance = yield from _run_all_units(rounds, steps)
    return balance


def _run_all_units(rounds: Rounds, steps: Array) -> Phase[Balance]:
    """The last resort against shedding beside a unit that could run, whatever is then spilled."""
    for unit in rounds.portfolio.units:
        unit.run_also(steps)
    rounds.forget_scarcity()
    rounds.set_gains(np.ones(1))
    yield from _settle(rounds, OVERTIME)
    return (yield from _balance(rounds))


def _settle(rounds: Rounds, most: int) -> Phase[None]:
    """If the rounds run out, high gains close the gap in power, and leave the prices less exact."""
    if not (yield from rounds.adapt(most)):
        yield from rounds.tighten(CLOSING, CLOSING_GROWTH)


def _release_batteries(rounds: Rounds) -> Phase[None]:
    """A battery need not keep the charge to form the grid where other devices do all of that."""
    own = rounds.portfolio.firm_services() / rounds.products.service
    is_met = ((yield from masked_sum(rounds.roster, own)) > 1 - 1e-9).all(axis=0)
    for battery in rounds.portfolio.batteries:
        battery.form(battery.forming & ~is_met)


def _balance(rounds: Rounds) -> Phase[Balance]:
    portfolio, size, peak = rounds.portfolio, rounds.products.size, rounds.opening.peak
    for battery in portfolio.batteries:
        battery.confine()
    none = np.zeros(rounds.steps)
    own_shed = sum((it.schedule().shed for it in portfolio.bidders), none)
    own_unused = sum((it.unused() for it in portfolio.bidders), none)
    own_lacks, own_excess = yield from rounds.lacks()
    own = np.vstack([own_lacks[:, 0], own_shed, own_unused])
    if rounds.wires:
        own[-1] *= rounds.price[ENERGY, 0] > rounds.products.limits.cap  # else it cannot get there
        own = np.vstack([own, own_excess])
    totals = size * (yield from masked_sum(rounds.roster, own / size))
    totals[1:] *= totals[1:] > NEGLIGIBLE * peak
    lacks, (shed, unused, *excess) = np.split(totals, [len(own_lacks)])
    worst = np.max([np.abs(lacks[ENERGY]), np.minimum(shed, unused), *excess])
    return Balance(lacks, shed, bool(worst < GROSS * peak))
