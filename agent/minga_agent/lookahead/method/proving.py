"""The choice of one lane among the search's best, once it shows which of them can be met.

A lack that more rounds will close keeps changing. A true one stands still while its price climbs.
"""

import random
from typing import NamedTuple

import numpy as np

from minga_agent.lookahead.method.curves import Array
from minga_agent.lookahead.method.products import ENERGY
from minga_agent.lookahead.method.rounds import Rounds
from minga_agent.lookahead.method.search import FEAR
from minga_agent.lookahead.method.sums import masked_sum
from minga_agent.lookahead.method.terms import Phase

STAGE = 25
"""Rounds between two looks at the lanes."""
OVERTIME = 150
"""The most rounds past its share that a plan takes, while no lane has come near to being met."""
NEGLIGIBLE, SLIGHT, SAME_SHED = 2e-4, 4e-4, 5e-3
"""Shares of the peak: a lack within tolerance, one that will close, and shedding that may."""
STILL = 0.02
"""A lack stands still if it changes by less than this share in a stage."""
LEAST_GAIN = 4.0
"""Of the opening gain. Lower ones would sharpen the prices, but make the lacks swing."""
MENDED_LANES = 8


class Lanes(NamedTuple):
    """What everyone knows of each lane. Powers are shares of the peak."""

    costs: Array
    unserved: Array
    lacks: Array  # by step, with what is shed, spilled for want of a better way, or over a limit
    least: Array  # of its worst lacks so far, as one that can be met may swing away again
    is_short: Array  # its worst lack has stood still, and has not since fallen

    @property
    def worst(self) -> Array:
        return np.asarray(self.lacks.max(axis=1))

    def after(self, before: "Lanes") -> "Lanes":
        now, then = self.worst, before.worst
        is_still = (np.abs(now - then) < STILL * now) & (now > SLIGHT)
        is_short = is_still | (before.is_short & (now > before.least / 2))
        return self._replace(least=np.minimum(now, before.least), is_short=is_short)

    def hopes(self) -> Array:
        """The costs of those that may yet be met."""
        return np.where(self.is_short, np.inf, self.costs)

    def least_bad(self) -> int:
        """Of the lanes that serve about the most, the cheapest that lacks about the least."""
        serves = (self.unserved < self.unserved.min() + SAME_SHED) | (self.least < SLIGHT)
        lacks = np.where(serves, self.least, np.inf)
        is_near = lacks < max(lacks.min() + NEGLIGIBLE, SLIGHT)
        swings = FEAR * np.maximum(self.worst - SLIGHT, 0.0)
        return int(np.where(is_near, self.costs + swings, np.inf).argmin())


def prove(rounds: Rounds, spare: int) -> Phase[bool]:
    """Keep the cheapest lane that can be met, with `spare` rounds left. Tell whether it is met."""
    yield from rounds.exchange()
    lanes, may_mend = (yield from _look(rounds)), True
    end = min(rounds.left(), spare + STAGE) - OVERTIME
    while True:
        yield from rounds.adapt(STAGE, LEAST_GAIN)
        lanes = (yield from _look(rounds)).after(lanes)
        best = int(lanes.hopes().argmin())
        cheaper = np.flatnonzero(lanes.costs < lanes.hopes()[best])
        is_late = rounds.left() < (spare + STAGE if lanes.least.min() < SLIGHT else end)
        if may_mend and len(cheaper) and not is_late:
            lanes, may_mend = _mend(rounds, lanes, cheaper), False
        elif lanes.worst[best] < NEGLIGIBLE:
            break
        elif is_late or lanes.is_short.all():
            best = lanes.least_bad()
            break
    rounds.keep([best])
    return bool(lanes.worst[best] < NEGLIGIBLE)


def _look(rounds: Rounds) -> Phase[Lanes]:
    """The products are added up, since a lack of capacity spreads over energy and reserve."""
    portfolio, own_costs = rounds.portfolio, np.zeros((1, *rounds.price.shape[1:]))
    own_costs[0, :, 0] = rounds.costs()
    own_lacks, excess = yield from rounds.lacks()
    hidden = np.array([portfolio.forced_spill() + excess, portfolio.shed()])
    hidden[0, :, 0] += rounds.slip()  # a device that strays from its own limits hides a lack
    own = np.vstack([own_lacks, hidden]) / rounds.opening.peak
    totals = yield from masked_sum(rounds.roster, np.vstack([own, own_costs]))
    powers, costs = totals[:-1], totals[-1, :, 0]
    unserved = (powers[ENERGY] + powers[-1]).clip(0).sum(axis=1)
    powers[ENERGY] = np.abs(powers[ENERGY])
    lacks = powers.clip(0).sum(axis=0)
    return Lanes(costs, unserved, lacks, lacks.max(axis=1), np.zeros(len(costs), bool))


def _mend(rounds: Rounds, lanes: Lanes, short: Array) -> Lanes:
    """Add lanes in which units also run where those lack: in the first all, then ever fewer."""
    held, draw = len(lanes.costs), random.Random(rounds.name).random
    parents = [*range(held), *np.resize(short, MENDED_LANES).tolist()][: rounds.most_lanes]
    chances = np.geomspace(1, 1 / max(rounds.roster.generators, 2), len(parents) - held)
    rounds.keep(parents)
    rounds.forget_scarcity(held)
    lanes = Lanes(*(each[parents] for each in lanes))
    lanes.is_short[held:] = False
    for unit in rounds.portfolio.units:
        called = np.zeros(unit.on.shape, bool)
        for lane, chance in enumerate(chances, held):
            for stretch in _stretches(lanes.lacks[lane] > NEGLIGIBLE):
                called[lane, stretch] = draw() < chance
        unit.run_also(called)
    return lanes


def _stretches(marked: Array) -> list[slice]:
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False))
    return [slice(*pair) for pair in edges.reshape(-1, 2)]
