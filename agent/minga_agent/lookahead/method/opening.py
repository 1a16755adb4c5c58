"""The first rounds. They find the scales of power and price, so that nothing needs tuning."""

import math
from dataclasses import dataclass

import numpy as np

from minga_agent.lookahead.method.curves import Array
from minga_agent.lookahead.method.portfolio import is_passive, span
from minga_agent.lookahead.method.products import Products
from minga_agent.lookahead.method.sums import WIDE, Roster, masked_sum
from minga_agent.lookahead.method.terms import Phase
from minga_broker.messages.plan_terms import PlanTerms
from minga_model.planning.problem import Problem
from minga_model.prices import PriceLimits

PASSIVE_SIZE = 0.25
"""Loads and PV count for this share of their power, as they seldom answer a price."""


@dataclass(frozen=True)
class Opening:
    roster: Roster
    products: Products
    peak: float  # the sum of every owner's greatest demand, or else the grid's size
    needs: Array  # own, by product and step
    inverse_gains: Array  # by neighbour
    own_size: float  # as a share of the grid's
    demand: Array | None  # the grid's, if a battery may have to form it
    choices: int  # of on or off: the units that are switched, times the steps
    cold_rounds: int  # of the last cold plan, if everyone has a warm start, and else 0


def open_plan(
    roster: Roster, problem: Problem, limits: PriceLimits, own_reserve: Array, cold_rounds: int
) -> Phase[Opening]:
    own_size = sum(span(it) * (PASSIVE_SIZE if is_passive(it) else 1.0) for it in problem.devices)
    own_peak = float(problem.demand.max())
    counts = (
        own_reserve.any(),
        sum(it.is_switched and not it.must_run for it in problem.units),
        any(it.store and it.forming is not None for it in problem.resources),
        not cold_rounds,
        cold_rounds,
    )
    terms = np.array([own_size, own_peak, *_price_moments(problem), *counts], float)
    sums = yield from masked_sum(roster, terms, WIDE)
    if sums.min() < 0:
        raise ValueError("The grid's size, peak or usual price adds up to less than nothing.")
    size, peak, first, second, needs_up, choosers, formers, cold, rounds = sums.tolist()

    size, usual = size or 1.0, second / first if first and second else limits.cap / 20
    products = Products(problem, limits, needs_up > 0, roster.generators, size, usual)
    least = 1.0 if roster.diameter > 1 else 0.1  # of the mean size, as on a mesh all pass power on
    share, demand = min(max(own_size / size, least / roster.participants), 1.0), None
    if formers and products.services:
        demand = size * (yield from masked_sum(roster, problem.demand / size))
    return Opening(
        roster,
        products,
        peak=peak or size,
        needs=products.needs(own_peak / peak if peak else 1 / roster.participants, own_reserve),
        inverse_gains=(yield from _inverse_gains(share, roster.neighbours)),
        own_size=share,
        demand=demand,
        choices=round(choosers) * problem.periods,
        cold_rounds=0 if cold else round(rounds / roster.participants),
    )


def _price_moments(problem: Problem) -> tuple[float, float]:
    """Σ size·price and Σ size·price², whose ratio is a mean that free power does not lower."""
    first = second = 0.0
    for device in problem.devices:
        if size := span(device):
            price = float(np.abs(device.cost.at(np.array([device.low, device.high]))).max()) / size
            first, second = first + size * price, second + size * price**2
    return first, second


def _inverse_gains(share: float, neighbours: int) -> Phase[Array]:
    mine = 2.0 ** round(math.log2(share / neighbours) + 1e-9)
    heard = yield [PlanTerms(size=mine)] * neighbours
    return np.sqrt([mine * each.size for each in heard])
