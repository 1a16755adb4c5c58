"""How fast a generator may change its power, and what it may give near a start or a stop."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from minga_agent.lookahead.method.coupling import Coupling
from minga_agent.lookahead.method.curves import Array, Curve, clip
from minga_agent.lookahead.method.products import ENERGY
from minga_agent.lookahead.method.response import Ask, Response
from minga_model.planning.problem import Unit

LONGEST_RAMP = 8
"""The steps after a start, and before a stop, whose losses count in choosing when to run."""


class Ramps:
    """Its rows are the power in each step, then each rise from one step to the next."""

    def __init__(self, unit: Unit, curve: Curve) -> None:
        low, high, before = unit.low, unit.high, unit.before
        steps, most = len(low), float(high.max())
        self._unit, self._curve, self._time = unit, curve, np.arange(steps)
        self._rise, self._fall = min(unit.ramp_up, most), min(unit.ramp_down, most)
        self._first = clip(unit.start_limit, low, high)
        self._last = clip(np.minimum(unit.stop_limit, low + self._fall), low, high)
        self.floor, self.ceiling, self.steps_to_stop = low, high, 0
        if before.on and before.power is not None:
            self.floor = clip(before.power - unit.ramp_down * (self._time + 1), low, high)
            self.ceiling = clip(before.power + unit.ramp_up * (self._time + 1), low, high)
            lowest = np.append(before.power, self.floor[:-1])
            self.steps_to_stop = int(np.cumprod(lowest > self._last * (1 + 1e-9)).sum())
        is_slow = min(self._rise, self._fall) < most - low.min()
        self.are_binding = bool(is_slow or (np.minimum(self._first, self._last) < high).any())

    @cached_property
    def coupling(self) -> Coupling:
        powers = np.eye(len(self._time))
        matrix = np.vstack([powers, np.diff(powers, axis=0)])
        return Coupling(matrix, np.zeros(len(matrix)), np.ones(len(matrix)))

    def losses(self, value: Callable[[Array], Array], running: Array) -> tuple[Array, Array]:
        """What a start, and a stop, in each step add to the `value` of running unhindered."""
        starting, stopping = np.zeros(running.shape), np.zeros(running.shape)
        high, steps = self._unit.high, len(self._time)
        for lag in range(min(LONGEST_RAMP, steps) if self.are_binding else 0):
            if ((limit := self._first + lag * self._rise) < high).any():
                starting[:, : steps - lag] += (value(limit) - running)[:, lag:]
            if ((limit := self._last + lag * self._fall) < high).any():
                stopping[:, lag + 1 :] += (value(limit) - running)[:, : steps - lag - 1]
        return np.maximum(starting, 0.0), np.maximum(stopping, 0.0)

    def restart(self, power: Array, on: Array, was_on: Array) -> None:
        """Where it has switched, go on from this power at once."""
        if self.are_binding and (switched := on != was_on).any():
            rows, steps = self.coupling.rows, len(self._time)
            power = np.where(switched, np.minimum(power, self._reach(on)) * on, rows[:, :steps])
            restarted = np.hstack([power, np.diff(power)])
            self.coupling.rows = np.where(switched.any(axis=1, keepdims=True), restarted, rows)

    def follow(self, response: Response, ask: Ask, on: Array) -> Array:
        """The best outputs within the ramps."""
        steps, reach, outputs = len(self._time), self._reach(on), ask.pull
        free = np.where(on[:, 1:] & on[:, :-1], 0.0, np.inf)

        def nearest(targets: Array, stiffness: Array) -> Array:
            nonlocal outputs
            tied = ask.tied(ENERGY, targets[:, :steps], stiffness)
            outputs = response.best(self._curve, tied, self.floor, reach) * on
            rises = clip(targets[:, steps:], -self._fall - free, self._rise + free)
            return np.concatenate([outputs[ENERGY], rises], axis=1)

        self.coupling.advance(nearest, ask.stiffness[ENERGY])
        return outputs

    def _reach(self, on: Array) -> Array:
        """The most that it can give so soon after a start and so soon before a stop."""
        edged = np.ones((len(on), len(self._time) + 2), bool)
        edged[:, 0], edged[:, 1:-1] = self._unit.before.on, on
        risen, fallen = self._rise * self._time, self._fall * self._time
        starts = np.where(on & ~edged[:, :-2], self._first - risen, np.inf)
        stops = np.where(on & ~edged[:, 2:], self._last + fallen, np.inf)
        since = np.minimum.accumulate(starts, axis=1) + risen
        until = np.minimum.accumulate(stops[:, ::-1], axis=1)[:, ::-1] - fallen
        return clip(np.minimum(since, until), self.floor, self.ceiling)
