"""How the lanes of a search are made to differ.

What must be alike for everyone, such as the steps that a lane reopens, comes from a public seed.
Each owner decides by itself what its own units try there.
"""

import random

import numpy as np

from minga_agent.lookahead.method.curves import Array
from minga_agent.lookahead.method.rounds import Rounds
from minga_agent.lookahead.method.units import UnitBidder

SCATTER, BIAS = 0.1, 0.35
"""The most that a unit adds to its running cost, at first and later, as a share of its worth."""
GAINS = 0.3, 4.0
"""A lane starts again at a gain between these. The lower it is, the more the lane forgets."""
WINDOWS = 0.2, 1.0
"""A lane reopens between these shares of the steps."""


class Variations:
    def __init__(self, rounds: Rounds) -> None:
        self._rounds, self._roster = rounds, rounds.roster
        self._units, self._steps = rounds.portfolio.units, rounds.steps
        # Of `random`, only `random()` gives the same numbers in every version of Python.
        self._public, self._own = random.Random(0).random, random.Random(rounds.name).random

    def scatter(self, held: int) -> None:
        """Reopen every step, in all but the first `held` lanes."""
        for unit in self._units:
            unit.orders[:held] = unit.on[:held] * 2 - 1
            for lane in range(len(unit.on)):
                unit.bias[lane] = SCATTER * (2 * self._own() - 1) * self._worth(unit)

    def vary(self, held: int, freed: int, lanes: int) -> Array:
        """Hold the first lanes, let the next choose freely, and vary the rest. Give their gains."""
        gains = np.full(lanes, GAINS[1])
        for unit in self._units:
            unit.orders[:] = unit.on * 2 - 1
            unit.orders[held : held + freed] = 0
        moves = [self._jostle, self._discourage, self._trim] * 2 + [self._single_out, self._step_in]
        for lane in range(held + freed, lanes):
            gains[lane] *= (GAINS[0] / GAINS[1]) ** self._public()
            window, move = self._window(), moves[int(self._public() * len(moves))]
            chosen = int(self._public() * self._roster.generators)
            for rank, unit in enumerate(self._units, self._roster.first_generator):
                unit.orders[lane, window] = 0
                move(unit, lane, window, rank == chosen)
        return gains

    def _window(self) -> slice:
        length = WINDOWS[0] + (WINDOWS[1] - WINDOWS[0]) * self._public()
        first = int((self._public() - length / 2) * self._steps)
        return slice(max(first, 0), first + max(round(length * self._steps), 1))

    def _jostle(self, unit: UnitBidder, lane: int, window: slice, is_chosen: bool) -> None:
        unit.bias[lane] = BIAS * (2 * self._own() - 1) * self._worth(unit)

    def _discourage(self, unit: UnitBidder, lane: int, window: slice, is_chosen: bool) -> None:
        unit.bias[lane] = BIAS * self._own() * self._worth(unit)

    def _trim(self, unit: UnitBidder, lane: int, window: slice, is_chosen: bool) -> None:
        """Perhaps bar the first or the last steps of a run."""
        on, padded = unit.on[lane], np.pad(unit.on[lane], 1)
        ends = np.flatnonzero((on & ~(padded[:-2] & padded[2:]))[window]) + window.start
        if len(ends) and self._own() < 0.6:
            end = ends[int(self._own() * len(ends))]
            reach = int(self._own() ** 2 * self._steps / 12)
            unit.orders[lane, max(end - reach, 0) : end + reach + 1] = -1

    def _single_out(self, unit: UnitBidder, lane: int, window: slice, is_chosen: bool) -> None:
        """One unit all but withdraws if it runs, and offers itself cheaply if it does not."""
        if is_chosen:
            unit.bias[lane] = (1 if unit.on[lane, window].any() else -BIAS) * self._worth(unit)

    def _step_in(self, unit: UnitBidder, lane: int, window: slice, is_chosen: bool) -> None:
        """One unit also runs in the dearest step in which it rests. The others may only stop."""
        on = unit.on[lane]
        unit.orders[lane] = on * 1 if is_chosen else on - 1
        if is_chosen:
            prices = self._rounds.price[:, lane].sum(axis=0)
            unit.orders[lane, np.where(on | ~unit.device.available, -np.inf, prices).argmax()] = 1

    def _worth(self, unit: UnitBidder) -> Array:
        """Its full power at a usual price."""
        return self._rounds.products.usual_price * unit.device.high
