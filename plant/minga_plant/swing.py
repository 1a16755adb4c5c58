"""The swing equation: (2·Σ H·S / f₀)·dΔf/dt = surplus − D·Σ S·Δf/f₀, over the machines on line.

Grid-forming batteries, grid ties and dump loads answer the frequency faster than a step. So their
powers are solved together with the step's change of frequency, in which the surplus only falls.
With batteries off their limits that is exact for a steady surplus, at any length of step.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from minga_model.bounds import clip
from minga_plant.blocks import mean_position
from minga_plant.forming import SLIDE_TIME, DroopLine, FormingBattery, Tie
from minga_plant.machines import SynchronousMachine
from minga_plant.settings import PlantSettings
from minga_plant.units import DUMPING_FREQUENCY, Ballast, Unit

ROUNDING = 1e-9


class Hold(NamedTuple):
    """Units that keep Δf from falling under a level, by raising their powers as far as `rooms`."""

    level: float
    rooms: dict[Tie | Ballast, float]


class Swing:
    """For the units that are running, at their present set-points."""

    def __init__(self, running: Sequence[Unit], settings: PlantSettings, step: float) -> None:
        machines = [unit for unit in running if isinstance(unit, SynchronousMachine)]
        self.shortfall = 0.0  # that nothing could carry. A surplus is negative
        self._nominal = nominal = settings.frequency
        self._step = step
        self._batteries = [unit for unit in running if isinstance(unit, FormingBattery)]
        self._holders = [unit for unit in running if isinstance(unit, Tie | Ballast)]
        self._holds = _holds(self._holders, nominal)
        self._has_rotor = bool(machines)
        self._damping = settings.damping * sum(each.rating for each in machines) / nominal
        momentum = 2 * sum(each.kinetic_energy for each in machines) / nominal
        is_formed = machines or self._batteries
        self._lone_ties = [] if is_formed else [u for u in running if isinstance(u, Tie)]
        momentum += SLIDE_TIME * sum(tie.rating for tie in self._lone_ties) / nominal
        mean = self._mean_position(momentum)
        self._slope = momentum / step + self._damping * mean
        self._hertz_a_step = step / (momentum + self._damping * step * mean) if momentum else 0.0
        self._slopes = [
            (2 * each.kinetic_energy / step + each.stiffness * mean) / nominal
            for each in self._batteries
        ]

    def step(self, surplus: float, deviation: float) -> tuple[float, float]:
        """The change of Δf, and what is left for the rotors of the other units' surplus."""
        damped = self._damping * deviation
        if not self._batteries and not self._holders:
            return (surplus - damped) * self._hertz_a_step, surplus
        lines = [
            battery.line(deviation / self._nominal, slope, may_overload=not self._has_rotor)
            for battery, slope in zip(self._batteries, self._slopes, strict=True)
        ]
        change = self._balance(surplus - damped, deviation, lines)
        for battery, line in zip(self._batteries, lines, strict=True):
            battery.give(line.at(change))
        for tie in self._lone_ties:
            tie.flow -= SLIDE_TIME * tie.rating * change / self._nominal / self._step
        return change, self._slope * change + damped

    def _mean_position(self, momentum: float) -> float:
        if not self._batteries:
            return 0.5
        momentum += 2 * sum(each.kinetic_energy for each in self._batteries) / self._nominal
        damping = self._damping + sum(each.stiffness for each in self._batteries) / self._nominal
        return mean_position(self._step * damping / momentum)

    def _balance(self, surplus: float, deviation: float, lines: Sequence[DroopLine]) -> float:
        """Start every holder at its least power, and try each level from the highest down."""
        for unit in self._holders:
            unit.flow = unit.low
            surplus += unit.low
        for level, rooms in self._holds:
            needed, room = -self._left(surplus, lines, level - deviation), sum(rooms.values())
            for unit, its_room in rooms.items():
                unit.flow += its_room * clip(needed / room, 0.0, 1.0)
            if 0 <= needed <= room:
                return level - deviation
            if needed < 0:
                break
            surplus += room
        return self._root(surplus, lines)

    def _left(self, surplus: float, lines: Sequence[DroopLine], change: float) -> float:
        return surplus - self._slope * change + sum([line.at(change) for line in lines])

    def _root(self, surplus: float, lines: Sequence[DroopLine]) -> float:
        """The change that leaves nothing. What is left is straight between the lines' corners."""
        corners = sorted([corner for line in lines for corner in line.corners]) or [0.0]
        points = [(corner, self._left(surplus, lines, corner)) for corner in corners]
        for (start, above), (end, below) in pairwise(points):
            if above >= 0 > below:
                return start + (end - start) * above / (above - below)
        corner, left = points[0] if points[0][1] < 0 else points[-1]
        if self._slope:
            return corner + left * self._hertz_a_step
        if abs(left) > ROUNDING * abs(surplus):
            self.shortfall = -left
        return corner


def _holds(holders: Sequence[Tie | Ballast], nominal: float) -> list[Hold]:
    """In a shortage dump loads are dropped before a tie imports more."""
    ties = [unit for unit in holders if isinstance(unit, Tie)]
    dumps = [unit for unit in holders if isinstance(unit, Ballast)]
    holds = [
        Hold(DUMPING_FREQUENCY * nominal, {unit: unit.set_point - unit.low for unit in dumps}),
        Hold(0.0, {unit: unit.set_point - unit.low for unit in ties}),
        Hold(0.0, {unit: unit.high - unit.set_point for unit in dumps}),
        Hold(0.0, {unit: unit.high - unit.set_point for unit in ties}),
    ]
    return [hold for hold in holds if any(hold.rooms.values())]
