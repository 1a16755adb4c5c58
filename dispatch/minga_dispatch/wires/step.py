"""The network's step in a round: the net powers nearest to the agreed ones that it can carry.

It finds the powers y that minimise Σ charge·y + gain·(y − value)²/2, plus what the losses cost in
the market, within the power flow and the limits. The first slack bus has no balance, since the
trades hold it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from minga_dispatch.arrays import Array
from minga_dispatch.failures import UnsolvedError
from minga_dispatch.wires.equations import Shape
from minga_dispatch.wires.linear import linearise
from minga_dispatch.wires.model import Reactive, Wires
from minga_dispatch.wires.response import flow_at, unloaded
from minga_dispatch.wires.solver import Answer, Task, solve
from minga_dispatch.wires.state import Duals, WiresState, shunt_losses, state_of

_LARGEST = 1e30
_LOSS_PRICE_TOLERANCE = 0.02
"""Of the price. Within a round the losses' price may be off by this. At rest it is exact."""


class Terms(NamedTuple):
    """By participant: the agreed net power, the charge on it, and the pair's gain.

    An infinite gain fixes a participant at its value. `loss_price` gives the network's own price
    when it buys some losses from its pairs, and must not fall as they rise.
    """

    value: ArrayLike
    charge: ArrayLike
    gain: ArrayLike
    reactive: Reactive
    loss_price: Callable[[float], float]
    price_cap: float


@dataclass(frozen=True)
class Step:
    """If it is not solved, `power` is what the network would offer if it had no wires."""

    wires: Wires
    power: Array
    losses: float
    is_solved: bool
    task: Task
    answer: Answer | None  # the last that was solved, for the next round to start from

    @cached_property
    def state(self) -> WiresState:
        wires, task = self.wires, self.task
        if self.answer and self.is_solved:
            return state_of(wires, self.answer.point, self.answer.duals, self.power, task.ratio)
        wanted = wires.at_bus @ (self.power * (1 + 1j * task.ratio)) + 1j * task.reactive
        point = flow_at(wires, wanted / wires.case.base_power) or unloaded(wires)
        nothing = np.zeros(wires.grid.size)
        duals = Duals(task.loss_price[0], nothing, nothing, np.zeros(len(wires.rows)))
        return state_of(wires, point, duals, self.power, task.ratio)


class NetworkStep:
    """It keeps nothing between rounds, so that one may serve many negotiations."""

    def __init__(self, wires: Wires) -> None:
        self.wires = wires
        self._shape = Shape(wires, wires.places, is_pool=False, is_soft=False)
        stiffest = abs(wires.grid.admittance).max() * wires.case.base_power
        # Below the first, rounding in the voltages hides a power. No flow gets far past the second.
        self._scales = (1e-6 * stiffest, stiffest) if stiffest else (1 / _LARGEST, _LARGEST)

    def solve(self, terms: Terms, start: Step | None = None) -> Step:
        """`start` is the step of the round before. It saves time, even from other wires."""
        value, charge = _tamed(terms.value), _tamed(terms.charge)
        gain = np.maximum(_tamed(terms.gain), 1 / _LARGEST)
        answer = start.answer if start and start.wires == self.wires else None
        losses = start.losses if start else 0.0
        last = start.power if start and answer else value
        plain = self._task(terms, value, charge, gain, losses)
        for _ in range(3):
            price, slope = self._loss_price(terms, losses, plain.power_scale)
            task = self._convex(plain, price + slope * losses, last)
            task = task._replace(loss_price=(price, slope))
            try:
                answer = solve(self._shape, task, answer)
            except UnsolvedError:
                return Step(self.wires, value - charge / gain, losses, False, task, answer)
            if self.wires.model == "dc":
                losses = shunt_losses(self.wires)
                break
            losses = float(answer.values["losses"][0])
            error = terms.loss_price(losses) - price - slope * losses
            if abs(error) <= _LOSS_PRICE_TOLERANCE * task.price_scale:
                break
        assert answer is not None
        return Step(self.wires, answer.values["pieces"], losses, True, task, answer)

    def _task(self, terms: Terms, value: Array, charge: Array, gain: Array, losses: float) -> Task:
        is_fixed, cap = gain >= _LARGEST, terms.price_cap
        slope = np.where(is_fixed, 0.0, gain)
        energy = abs(float(_tamed(terms.loss_price(losses))))
        price_scale = max(energy, float(abs(charge).max(initial=0)), cap * 1e-4)
        reactive = self.wires.at_bus @ _tamed(terms.reactive.fixed)
        power_scale = abs(value).max(initial=0) or (price_scale / gain).max(initial=0)
        return Task(
            low=np.where(is_fixed, value, -np.inf),
            high=np.where(is_fixed, value, np.inf),
            price=charge - slope * value,
            slope=slope,
            ratio=_tamed(terms.reactive.ratio),
            reactive=reactive,
            price_cap=cap,
            power_scale=float(np.clip(max(power_scale, abs(reactive).max()), *self._scales)),
            price_scale=price_scale,
        )

    def least_gains(self, loss_price: float) -> Array:
        """By participant. At a negative price, rounds with lower gains swing and do not settle."""
        return 3 * max(-loss_price, 0.0) * self._most_curvature

    def _convex(self, task: Task, loss_price: float, last: Array) -> Task:
        """At a negative price the network would earn by losing power, and leap between extremes.

        A pull towards its `last` powers outweighs that, and is gone once they stand still.
        """
        if loss_price >= 0:
            return task
        pull = -loss_price * self._most_curvature
        return task._replace(price=task.price - pull * last, slope=task.slope + pull)

    @cached_property
    def _most_curvature(self) -> Array:
        """By participant: a bound on the losses' curvature, with room for reactive power."""
        nothing = np.zeros(len(self.wires.places))
        model = linearise(self.wires, nothing, Reactive(nothing, nothing))
        return np.asarray(1.5 * abs(model.loss_curvature[0]).sum(axis=1))

    def _loss_price(self, terms: Terms, losses: float, scale: float) -> tuple[float, float]:
        """The line that the price follows from these losses up. With fees it jumps at none."""
        width = 1e-6 * scale
        near = losses if abs(losses) > width else width
        if self.wires.model == "dc":
            near = shunt_losses(self.wires) or width
        price, beyond = _tamed([terms.loss_price(near), terms.loss_price(near + width)]).tolist()
        slope = max(beyond - price, 0.0) / width
        return price - slope * near, slope


@lru_cache(maxsize=8)
def network_step(wires: Wires) -> NetworkStep:
    return NetworkStep(wires)


def _tamed(numbers: ArrayLike) -> Array:
    given = np.asarray(numbers, float)
    return np.asarray(np.where(np.isnan(given), 0.0, given).clip(-_LARGEST, _LARGEST))
