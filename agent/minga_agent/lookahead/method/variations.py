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
MENDING, LACKING = 0.4, 0.005
"""The share of varied lanes that mend the worst step, if they lack so much of the grid's size."""
CROSSING = 0.15
"""The share of varied lanes that take some steps from a lane that is held."""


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

    def vary(self, held: int, freed: int, lacks: Array, worst_steps: Array) -> Array:
        """Hold the first lanes, let the next choose freely, and vary the rest. Give their gains."""
        lanes = len(worst_steps)
        gains = np.full(lanes, GAINS[1])
        for unit in self._units:
            unit.orders[:] = unit.on * 2 - 1
            unit.orders[held : held + freed] = 0
        moves = [self._jostle, self._discourage, self._trim] * 2 + [
            self._single_out,
            self._step_in,
            self._extend,
        ]
        for lane in range(held + freed, lanes):
            if lacks[lane] > LACKING and self._public() < MENDING:
                self._mend(lane, int(worst_steps[lane]))
                continue
            if self._public() < CROSSING:
                self._cross(lane, held, int(worst_steps[lane]))
                continue
            gains[lane] *= (GAINS[0] / GAINS[1]) ** self._public()
            window, move = self._window(), moves[int(self._public() * len(moves))]
            chosen = int(self._public() * self._roster.generators)
            for rank, unit in enumerate(self._units, self._roster.first_generator):
                unit.orders[lane, window] = 0
                move(unit, lane, window, rank == chosen)
        return gains

    def _mend(self, lane: int, worst: int) -> None:
        """One unit also runs near the step that lacks most, or rests there if it ran."""
        chosen = int(self._public() * self._roster.generators)
        step = min(max(worst + round((2 * self._public() - 1) ** 3 * 3), 0), self._steps - 1)
        reach = int(self._public() ** 2 * self._steps / 12)
        near = slice(max(step - reach, 0), step + reach + 1)
        for rank, unit in enumerate(self._units, self._roster.first_generator):
            if rank == chosen:
                unit.orders[lane] = unit.on[lane]
                unit.orders[lane, near] = -1 if unit.on[lane, near].all() else 1

    def _cross(self, lane: int, held: int, worst: int) -> None:
        """Run as another lane does in a window, which is mostly round the step that lacks most."""
        other, window = int(self._public() * held), self._window()
        if self._public() < 0.7:
            before, after = (int(self._public() ** 2 * self._steps / 4) for _ in range(2))
            window = slice(max(worst - before, 0), worst + after + 1)
        for unit in self._units:
            unit.orders[lane, window] = unit.orders[other, window]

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

    def _extend(self, unit: UnitBidder, lane: int, window: slice, is_chosen: bool) -> None:
        """One unit starts earlier and stops later."""
        if is_chosen:
            reach = 1 + int(self._own() * self._steps / 5)
            near = np.convolve(unit.on[lane], np.ones(2 * reach + 1))[reach:-reach] > 0
            unit.orders[lane, window] = near[window]

    def _worth(self, unit: UnitBidder) -> Array:
        """Its full power at a usual price."""
        return self._rounds.products.usual_price * unit.device.high
