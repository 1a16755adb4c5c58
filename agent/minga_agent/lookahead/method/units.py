"""A generator: when it runs, and at what power."""

import math
from dataclasses import replace

import numpy as np

from minga_agent.lookahead.method.bidder import Bidder
from minga_agent.lookahead.method.curves import Array, Curve
from minga_agent.lookahead.method.products import ENERGY, Products
from minga_agent.lookahead.method.ramps import Ramps
from minga_agent.lookahead.method.response import Ask, Response
from minga_agent.lookahead.method.result import DeviceSchedule
from minga_agent.lookahead.method.switching import cheapest_runs
from minga_model.planning.costs import Costs
from minga_model.planning.problem import Unit, whole_periods


class UnitBidder(Bidder):
    """It keeps to `on` until it is told to choose again. `bias` is added to its running cost."""

    device: Unit

    def __init__(self, unit: Unit, products: Products) -> None:
        super().__init__(unit, products)
        steps = products.problem.periods
        self._curve = Curve.of(unit.cost, unit.low, unit.high)
        self._start_cost = unit.start_cost(math.inf) / self._hours
        self._ramps = Ramps(unit, self._curve)
        self.coupling = self._ramps.coupling if self._ramps.are_binding else None
        self._least = _whole(unit.min_up, 1, steps), _whole(unit.min_down, 1, steps)
        self._bound = self._obligations()
        self.on: Array = (self._bound >= 0)[None]
        self.orders: Array = np.zeros((1, steps))  # 1 to run and −1 to rest, as far as it may
        self.bias: Array = np.zeros((1, steps))
        self.fingerprints = np.random.default_rng().integers(1 << 30, size=steps) / (1 << 30)
        self.is_free = bool((self._bound == 0).any())
        self.is_choosing = self.is_relaxed = False
        relaxed = self._without_minimum()
        self._relaxed_curve = Curve.of(relaxed.cost, relaxed.low, relaxed.high)
        self._relaxed_response = Response(relaxed, products)

    def answer(self, ask: Ask) -> None:
        if self.is_relaxed:
            self.outputs = self._relaxed_response.best(self._relaxed_curve, ask) * self.on
            return
        curve, ramps, response = self._curve, self._ramps, self._response
        if self.is_choosing or not ramps.are_binding:
            free = response.best(curve, ask, ramps.floor, ramps.ceiling)
            if self.is_choosing:
                was_on, self.on = self.on, self._choose(ask, free)
                ramps.restart(free[ENERGY], self.on, was_on)
            self.outputs = free * self.on
        if ramps.are_binding:
            self.outputs = ramps.follow(response, ask, self.on)

    def costs(self) -> Array:
        running = self.device.cost.at(self.outputs[ENERGY]) * self.on
        starts = np.diff(self.on * 1, prepend=self.device.before.on) > 0
        return np.asarray((running + starts * self._start_cost).sum(axis=1))

    def keep(self, lanes: Array) -> None:
        super().keep(lanes)
        self.on = self.on[lanes]
        self.orders, self.bias = np.zeros(self.on.shape), np.zeros(self.on.shape)

    def run_also(self, steps: Array) -> None:
        """By lane, as far as it may, and in as few other steps as its least times allow."""
        firm, none = len(self._bound) + 1.0, np.zeros(self.on.shape)
        wish = np.where(self._bound < 0, firm**2, np.where(self.on | steps, -firm, 1.0))
        self.on = cheapest_runs(wish, none, none, self._least, self.device.before.on)

    def schedule(self) -> DeviceSchedule:
        return replace(super().schedule(), on=self.on[0])

    def unused(self) -> Array:
        """What a start would add where it could have run, and its headroom if no ramp binds."""
        unit, none = self.device, np.zeros((1, len(self._bound)))
        wish = np.where(self._bound < 0, len(self._bound) + 1.0, -1.0)[None]
        could_run = cheapest_runs(wish, none, none, self._least, unit.before.on)[0]
        if self._ramps.are_binding:
            return np.asarray((could_run & ~self.on[0]) * np.minimum(unit.start_limit, unit.high))
        return np.asarray(np.maximum(could_run * unit.high - self.outputs[ENERGY, 0], 0.0))

    def _choose(self, ask: Ask, free: Array) -> Array:
        """A start or a stop also costs what the ramp from or to it keeps out of reach."""
        unit, wishes = self.device, self._response.wishes(ask)

        def value(limit: Array) -> Array:
            outputs = self._response.outputs(np.minimum(free[ENERGY], limit), wishes)
            return np.asarray(unit.cost.at(outputs[ENERGY]) + ask.value(outputs))

        running = unit.cost.at(free[ENERGY]) + ask.value(free)
        starting, stopping = self._ramps.losses(value, running)
        starting += self._start_cost
        running += self.bias
        firm = 2 * (np.abs(running) + starting + stopping).sum(axis=1, keepdims=True) + 1e-100
        running -= firm * np.where(self._bound, 4 * len(self._bound) * self._bound, self.orders)
        return cheapest_runs(running, starting, stopping, self._least, unit.before.on)

    def _obligations(self) -> Array:
        """1 where it must run, −1 where it cannot, and 0 where it may choose."""
        unit, before = self.device, self.device.before
        time = np.arange(len(unit.available))
        if not unit.is_switched:
            return np.where(unit.available, 1, -1)
        left = (unit.min_up if before.on else unit.min_down) - before.periods
        held = time < max(_whole(left, 0, len(time)), self._ramps.steps_to_stop)
        held_on = held & before.on & np.logical_and.accumulate(unit.available)
        barred = ~unit.available | (held & (not before.on))
        return np.where(barred, -1, (held_on | unit.must_run) * 1)

    def _without_minimum(self) -> Unit:
        """Where it may choose, it gives any power at its mean cost at full power."""
        unit, none = self.device, np.zeros(len(self._bound))
        mean = unit.cost.at(unit.high) / np.where(unit.high > 0, unit.high, np.inf)
        return replace(unit, low=unit.low * (self._bound != 0), cost=Costs(mean, none, none))


def _whole(steps: float, least: int, most: int) -> int:
    return whole_periods(min(max(steps, least), most))
