"""What a plan's program knows of the wires: tangents from the power flows of earlier solutions.

Losses, the loading of a line and the fall of a voltage are convex in the devices' powers, or nearly
so. Their tangents therefore pile up into a model that is exact where the plan ends. A tangent that
a later power flow shows to be too high is dropped, so of a rise in voltage only the newest is kept.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from minga_dispatch.arrays import Array
from minga_dispatch.wires.devices import DeviceWires
from minga_dispatch.wires.linear import Linear
from minga_dispatch.wires.response import BREACH_PRICE

ACCURACY = 1e-6
"""A power flow confirms a period if the model is this near it, as a share of the peak demand."""
MOST_TANGENTS = 24
"""For each quantity in each period. The oldest goes first."""


class Tangent(NamedTuple):
    """`constant` + `factors`·powers, in the unit of power."""

    constant: float
    factors: Array

    @classmethod
    def through(cls, power: Array, value: float, factors: Array) -> "Tangent":
        return cls(value - float(factors @ power), factors)

    def at(self, power: Array) -> float:
        return self.constant + float(self.factors @ power)


class PeriodCuts:
    """A limit's excess is in the power of the device that moves it most, and should be under 0."""

    def __init__(self, wires: DeviceWires, period: int, tolerance: float) -> None:
        self._wires, self._period, self._tolerance = wires, period, tolerance
        self._off: Collection[str] = ()
        self.flow: Linear | None = None
        self.losses: list[Tangent] = []
        self.limits: dict[int, list[Tangent]] = {}  # by the place of the wires' row
        self.is_pinned = False  # whether the losses may not exceed their newest tangent

    def check(self, power: Array, off: Collection[str]) -> float:
        """How far a solution is from its power flow. If that is too far, tangents are added."""
        flow = self._flow_at(power, off)
        scale = flow.breach_prices(1.0) / BREACH_PRICE
        losses, excess = float(flow.losses[0]), flow.excess[0] * scale
        counted, modelled = float(power.sum()), np.full(len(excess), -np.inf)
        for row, tangents in self.limits.items():
            modelled[row] = _highest(tangents, power)
        errors = abs(np.maximum(excess, 0.0) - np.maximum(modelled, 0.0))
        is_binding = modelled > -self._tolerance
        errors[is_binding] = abs(excess - modelled)[is_binding]
        error = max(abs(losses - counted), errors.max(initial=0.0))
        if error <= self._tolerance and self.losses:
            return error
        if self.losses and counted > max(_highest(self.losses, power), losses) + self._tolerance:
            self.is_pinned = True  # it pays to be rid of power, and wires are no dump load
        self.losses = self._with(self.losses, power, losses, flow.loss_factors[0])
        for row in np.flatnonzero((excess > 0) | is_binding).tolist():
            factors = flow.factors[0, row] * scale[row]
            self.limits[row] = self._with(self.limits.get(row, []), power, excess[row], factors)
        return float(error)

    def start_afresh(self) -> None:
        """A pinned period is held near its last solution by its older tangents. This frees it."""
        if self.is_pinned:
            del self.losses[:-1]

    def _flow_at(self, power: Array, off: Collection[str]) -> Linear:
        old = self.flow
        if old and off == self._off and abs(old.power[0] - power).max() < self._tolerance / 100:
            return old
        self.flow, self._off = self._wires.around(self._period, power, off), off
        if old and old.wires is not self.flow.wires:  # other buses hold their voltage now
            self.losses, self.limits = [], {}
        return self.flow

    def _with(self, old: list[Tangent], power: Array, value: float, rise: Array) -> list[Tangent]:
        kept = [each for each in old if each.at(power) < value]
        return [*kept[1 - MOST_TANGENTS :], Tangent.through(power, value, rise)]


class Cuts:
    """Those of all periods. Powers go by the devices in `names`."""

    def __init__(self, wires: DeviceWires, periods: int, peak: float) -> None:
        self.names, self.tolerance = list(wires.buses), ACCURACY * peak
        self.periods = [PeriodCuts(wires, period, self.tolerance) for period in range(periods)]

    def check(self, powers: Array, on: dict[str, Array]) -> float:
        """The worst error of any period, in tolerances. `powers` has a row for each period."""
        errors = (
            cuts.check(powers[period], {name for name, it in on.items() if not it[period]})
            for period, cuts in enumerate(self.periods)
        )
        return max(errors) / self.tolerance

    @property
    def flows(self) -> list[Linear]:
        """The power flows of the solution that was last checked."""
        return [cuts.flow for cuts in self.periods if cuts.flow]


def _highest(tangents: list[Tangent], power: Array) -> float:
    return max(each.at(power) for each in tangents)
