"""Newton-Raphson in polar form: the voltages at which the buses inject given powers."""

from typing import NamedTuple

import numpy as np

from minga_dispatch.arrays import Array
from minga_dispatch.opf.grid import Grid, solve

TOLERANCE = 1e-10
"""Mismatch at any bus, per unit, on top of the rounding noise of its admittances."""
MOST_ITERATIONS = 30
LOWEST_VOLTAGE = 0.05
"""A bus with no load solves its equations at 0 volts too, which is no operating point."""


class Voltages(NamedTuple):
    """Angles are kept apart from magnitudes so that they do not wrap."""

    magnitude: Array
    angle: Array
    iterations: int = 0

    @property
    def phasors(self) -> Array:
        return np.asarray(self.magnitude * np.exp(1j * self.angle))


def tolerances(grid: Grid) -> Array:
    """For each bus's active mismatch, then for each reactive one."""
    return np.tile(TOLERANCE + 1e-14 * abs(grid.admittance).sum(axis=1), 2)


def mismatches(grid: Grid, voltages: Voltages, wanted: Array) -> Array:
    excess = grid.injections(voltages.phasors) - wanted
    return np.concatenate([excess.real, excess.imag])


@np.errstate(all="ignore")
def newton(grid: Grid, wanted: Array, held: Array, start: Voltages) -> Voltages | None:
    """None if it does not converge. `held` buses keep their set voltage, at any reactive power."""
    free = grid.unknowns(held)
    allowed = tolerances(grid)[free]
    angle = np.where(grid.slack, grid.set_angle, start.angle)
    point = np.concatenate([angle, np.where(held, grid.set_voltage, start.magnitude)])
    for iteration in range(MOST_ITERATIONS + 1):
        found = Voltages(point[grid.size :], point[: grid.size], start.iterations + iteration)
        excess = mismatches(grid, found, wanted)[free]
        if (abs(excess) <= allowed).all():
            return found if found.magnitude.min() > LOWEST_VOLTAGE else None
        if not (abs(excess) < 1e12).all():
            break
        point[free] -= solve(grid.jacobian(found.phasors)[free][:, free], excess)
    return None
