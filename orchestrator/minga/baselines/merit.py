"""Sets of generators and ties, and the cheapest way for one set to give a power."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

from minga_model.cost import FREE, Cost
from minga_model.devices.base import Device

PIECES = 8
"""A cost that bends is taken as so many straight pieces."""


class Unit(NamedTuple):
    """A generator, or a tie's imports, as it stands in one interval."""

    can_run: bool
    low: float = 0.0
    high: float = 0.0
    cost: Cost = FREE
    inertia: float = 0.0
    forms_grid: bool = False
    is_generator: bool = False

    def pieces(self) -> Iterator[tuple[float, float]]:
        """The price and the width of each straight piece from `low` up."""
        count, span = PIECES if self.cost.slope else 1, self.high - self.low
        kinks = (kink.power for kink in self.cost.kinks if self.low < kink.power < self.high)
        corners = sorted({*(self.low + span * at / count for at in range(count + 1)), *kinks})
        for start, end in pairwise(corners):
            yield self.cost.of_next((start + end) / 2), end - start


def unit_at(device: Device, interval: int) -> Unit:
    if not device.can_run(interval):
        return Unit(can_run=False)
    low, high = device.limits_at(interval)
    physics = device.kinetic_energy, device.forms_grid, device.traits.is_generator
    return Unit(True, max(low, 0.0), max(high, 0.0), device.planning_cost(interval), *physics)


class RunningSet:
    """The units whose bits are set in `mask`."""

    def __init__(self, units: Sequence[Unit], mask: int) -> None:
        self.mask = mask
        self.units = {place: unit for place, unit in enumerate(units) if mask >> place & 1}
        running = self.units.values()
        self.low = sum(unit.low for unit in running)
        self.high = sum(unit.high for unit in running)
        self.largest = max((unit.high for unit in running if unit.is_generator), default=0.0)
        self.inertia = sum(unit.inertia for unit in running)
        self.forms_grid = any(unit.forms_grid for unit in running)

    def cost(self, power: float) -> float:
        """For an hour, from `low` to `high`."""
        starts, costs = self._curve
        at = max(bisect_right(starts, power) - 1, 0)
        is_within = at < len(self._pieces)
        return costs[at] + (self._pieces[at][0] * (power - starts[at]) if is_within else 0.0)

    def shares(self, power: float) -> dict[int, float]:
        """Each unit's part of this power, by its place."""
        powers, rest = {place: unit.low for place, unit in self.units.items()}, power - self.low
        for _, width, place in self._pieces:
            if rest <= 0:
                break
            powers[place] += min(width, rest)
            rest -= width
        return powers

    @cached_property
    def _pieces(self) -> list[tuple[float, float, int]]:
        return sorted((*it, place) for place, unit in self.units.items() for it in unit.pieces())

    @cached_property
    def _curve(self) -> tuple[list[float], list[float]]:
        least = sum(unit.cost.at(unit.low) for unit in self.units.values())
        starts = accumulate((width for _, width, _ in self._pieces), initial=self.low)
        costs = accumulate((price * width for price, width, _ in self._pieces), initial=least)
        return list(starts), list(costs)
