"""What forms the grid, for small deviations. Frequency is per unit, and power is in its unit."""

import cmath
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from minga_model.dynamics.governors import Degov1, Governor, Ieeeg1
from minga_model.dynamics.machine import Machine

LOADING = 0.6
"""A diesel's power is torque × speed, which takes damping away. This is its usual torque."""


class LinearGrid(NamedTuple):
    """One set of machines on line, with whatever else forms the grid."""

    kinetic_energy: float
    stiffness: float
    """What acts at once: the droop of grid-forming batteries, and damping."""
    governors: tuple[tuple[Governor, float, float], ...] = ()
    """Each kind of governor, with its machines' inertia constant and their ratings in all."""
    secondary: float | None = None
    """The time constant of secondary control."""
    slide: float = 0.0
    """For batteries that carry the grid past a limit, the rate at which their droop gives way."""

    def admittance(self, s: complex) -> complex:
        """The surplus of power that goes with a deviation of frequency e^(s·t)."""
        governed = sum(rating * _answer(it, inertia, s) for it, inertia, rating in self.governors)
        if self.secondary:
            governed *= 1 + 1 / (self.secondary * s)
        return (2 * self.kinetic_energy * s + self.stiffness) / (1 + self.slide / s) + governed


def linear_grid(
    machines: Iterable[Machine],
    damping: float,
    secondary: float | None,
    kinetic_energy: float = 0.0,
    stiffness: float = 0.0,
) -> LinearGrid:
    """The last two are those of the grid-forming batteries, or of a tie's slide."""
    ratings: dict[tuple[Governor, float], float] = {}
    for machine, count in Counter(machines).items():
        rating = count * machine.rating
        kinetic_energy += machine.inertia * rating
        stiffness += damping * rating
        if machine.governor:
            kind = machine.governor, machine.inertia
            ratings[kind] = ratings.get(kind, 0.0) + rating
    governors = tuple((*kind, rating) for kind, rating in ratings.items())
    return LinearGrid(kinetic_energy, stiffness, governors, secondary)


def _answer(governor: Governor, inertia: float, s: complex) -> complex:
    """The fall of mechanical power for a rise of speed, both per unit."""
    return _diesel(governor, inertia, s) if isinstance(governor, Degov1) else _steam(governor, s)


def _steam(it: Ieeeg1, s: complex) -> complex:
    flow, power = it.gain * (1 + it.lead * s) / (1 + it.lag * s) / (1 + it.servo * s), 0j
    for lag, share in zip(it.stages, it.shares, strict=True):
        flow /= 1 + lag * s
        power += share * flow
    return power


def _diesel(it: Degov1, inertia: float, s: complex) -> complex:
    box = (1 + it.control_lead * s) / (1 + it.control_lag * s * (1 + it.control_second_lag * s))
    actuator = it.gain * (1 + it.actuator_lead * s) / s
    throttle = box * actuator / (1 + it.actuator_lag * s) / (1 + it.actuator_second_lag * s)
    torque = throttle * cmath.exp(-it.delay * s)
    if it.feedback == "throttle":
        return torque / (1 + it.droop * throttle) - LOADING
    meter = it.droop / (1 + it.power_lag * s)
    return (torque * (1 - meter * 2 * inertia * s) - LOADING) / (1 + meter * torque)
