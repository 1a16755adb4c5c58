"""The last rounds: exact powers and prices for the units that run, and what the grid lacks."""

from typing import NamedTuple

import numpy as np

from minga_agent.lookahead.method.curves import Array
from minga_agent.lookahead.method.products import ENERGY
from minga_agent.lookahead.method.rounds import Rounds
from minga_agent.lookahead.method.sums import masked_sum
from minga_agent.lookahead.method.terms import Phase

POLISH, WARM_POLISH, CONVEX_POLISH = 190, 95, 780
"""The most rounds: after a search, after a warm one, and with nothing to switch."""
NEGLIGIBLE, GROSS = 2e-4, 1e-2
"""Shares of the peak: a lack that is only the method's tolerance, and one that spoils a plan."""


class Balance(NamedTuple):
    """Totals of the grid in each step, which are the same for everyone."""

    lacks: Array  # by product
    shed: Array
    is_usable: bool


def polish(rounds: Rounds) -> Phase[Balance]:
    opening = rounds.opening
    if opening.demand is not None:
        yield from _release_batteries(rounds)
    most = WARM_POLISH if opening.is_warm else POLISH
    yield from rounds.adapt(most if opening.has_choice else CONVEX_POLISH)
    return (yield from _balance(rounds))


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
    own = np.vstack([portfolio.lacks()[:, 0], own_shed, own_unused])
    totals = size * (yield from masked_sum(rounds.roster, own / size))
    totals[1:] *= totals[1:] > NEGLIGIBLE * peak
    lacks, shed, unused = totals[:-2], totals[-2], totals[-1]
    worst = max(np.abs(lacks[ENERGY]).max(), np.minimum(shed, unused).max())
    return Balance(lacks, shed, bool(worst < GROSS * peak))
