"""The last rounds: exact powers and prices for the units that run, and what the grid lacks."""

from typing import NamedTuple

import numpy as np

from minga_agent.lookahead.method.curves import Array
from minga_agent.lookahead.method.products import ENERGY
from minga_agent.lookahead.method.rounds import MOST_ROUNDS, Rounds
from minga_agent.lookahead.method.sums import masked_sum
from minga_agent.lookahead.method.terms import Phase

STAGE, CLOSING, OVERTIME = 40, 20, 150
"""Rounds: between two looks at the lanes, of closing a gap, and past a re-plan's share."""
CLOSING_GROWTH = 30.0
SLIGHT = 5e-4
NEGLIGIBLE, GROSS = 2e-4, 1e-2
"""Shares of the peak: a lack that will close, one within tolerance, one that spoils a plan."""


class Balance(NamedTuple):
    """Totals of the grid in each step, which are the same for everyone."""

    lacks: Array  # by product
    shed: Array
    is_usable: bool


def polish(rounds: Rounds) -> Phase[Balance]:
    opening = rounds.opening
    if opening.demand is not None:
        yield from _release_batteries(rounds)
    overtime = OVERTIME if opening.cold_rounds else 0
    yield from _choose_lane(rounds, overtime)
    is_convex_replan = opening.cold_rounds and not opening.choices
    is_settled = yield from _settle(
        rounds, MOST_ROUNDS // 2 if is_convex_replan else rounds.left() - CLOSING
    )
    if overtime and not is_settled and (yield from _worst_lacks(rounds))[0] > NEGLIGIBLE:
        rounds.pairs.grow(1 / CLOSING_GROWTH)
        yield from _settle(rounds, overtime)
    return (yield from _balance(rounds))


def _settle(rounds: Rounds, most: int) -> Phase[bool]:
    """If the rounds run out, high gains close the gap in power, and leave the prices less exact."""
    is_settled = yield from rounds.adapt(most)
    if not is_settled:
        yield from rounds.tighten(CLOSING, CLOSING_GROWTH)
    return is_settled


def _choose_lane(rounds: Rounds, overtime: int) -> Phase[None]:
    """Keep the first lane that proves to lack nothing, or else to lack about the least."""
    while rounds.price.shape[1] > 1:
        is_settled = yield from rounds.adapt(STAGE)
        lacks = yield from _worst_lacks(rounds)
        if is_settled or lacks[0] < SLIGHT or rounds.left() + overtime < STAGE + CLOSING:
            rounds.keep([int(np.argmax(lacks < lacks.min() + SLIGHT))])


def _worst_lacks(rounds: Rounds) -> Phase[Array]:
    """By lane, the most that the grid lacks in any step, as a share of its peak.

    The products are added up, since a lack of capacity spreads over energy and reserve.
    """
    own = rounds.portfolio.lacks()
    slip = np.zeros_like(own[:1])
    slip[0, :, 0] = rounds.slip()  # a device that strays from its own limits hides a lack
    lacks = yield from masked_sum(rounds.roster, np.vstack([own, slip]) / rounds.opening.peak)
    lacks[ENERGY] = np.abs(lacks[ENERGY])
    return np.asarray(lacks.clip(0).sum(axis=0).max(axis=1))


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
