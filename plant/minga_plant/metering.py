"""The devices' meters: what each gave, what of it was regulation, and what that earned."""

import math
from collections.abc import Mapping

from minga_broker.messages.records import DeviceReading
from minga_model.bounds import clip
from minga_plant.forming import AnyBattery
from minga_plant.grid import Grid
from minga_plant.inverters import Inverter
from minga_plant.units import ConstantPowerLoad, Unit

LEAST_COVERED = 0.8
"""An interval of which the live plant saw a smaller part gets no reading."""

_MEANS = ("power", "unserved", "spilled", "curtailed", "regulation", "owed")


def reading_of(name: str, unit: Unit, power: float) -> DeviceReading:
    """A unit's meter while it gives this power. Its `owed` is for an hour."""
    if isinstance(unit, ConstantPowerLoad):
        shed = max(power + unit.demand, 0.0)
        return DeviceReading(name, power, unserved=shed + unit.withheld, regulation=shed)
    if not unit.running:
        return DeviceReading(name, power)
    reading = DeviceReading(name, power, spilled=unit.withheld, regulation=power - unit.set_point)
    if unit.on:  # the grid takes first what it was spilling
        reading.spilled = clip(unit.withheld - reading.regulation, 0.0, unit.withheld)
    if isinstance(unit, Inverter):
        reading.owed = unit.earning(power)
    if unit.is_renewable:
        reading.curtailed = max(unit.high - power, 0.0)
    return reading


class IntervalMeter:
    """Live, averages every device's meter over each market interval."""

    def __init__(self, grid: Grid, length: float, sample: float) -> None:
        self._grid, self._length, self._sample = grid, length, sample
        self._interval: int | None = None
        self._start_over()

    def watch(
        self, clock: float, origin: float
    ) -> tuple[int, float | None, dict[str, list[DeviceReading]]] | None:
        """Take the sample that began at `clock`. After an interval's last, give what was read.

        That is its number, its mean deviation while the grid was not dark, and the readings.
        """
        interval = math.floor((clock - origin) / self._length)
        closed = None
        if interval != self._interval:
            covered = self._samples * self._sample / self._length
            if self._interval is not None and self._interval >= 0 and covered >= LEAST_COVERED:
                deviation = self._deviations / self._lit if self._lit else None
                closed = self._interval, deviation, self._readings()
            self._interval = interval
            self._start_over()
        self._add(self._grid.powers())
        return closed

    def forget(self) -> None:
        """Give no reading of the interval at hand."""
        self._interval = None

    def _start_over(self) -> None:
        self._samples = self._lit = 0
        self._deviations = 0.0
        self._owned = self._grid.owned  # the roster may change before the readings are given
        self._sums = {
            unit: DeviceReading(name, 0.0)
            for units in self._owned.values()
            for name, unit in units.items()
        }

    def _add(self, powers: Mapping[str, float]) -> None:
        self._samples += 1
        if not self._grid.dark:
            self._lit += 1
            self._deviations += self._grid.deviation
        for address, unit in self._grid.units.items():
            if (total := self._sums.get(unit)) is None:
                continue
            now = reading_of(address, unit, powers[address])
            total.power += now.power
            total.unserved += now.unserved
            total.spilled += now.spilled
            total.curtailed += now.curtailed
            total.regulation += now.regulation
            total.tripped = unit.tripped
            total.owed += 0.0 if self._grid.dark else now.owed
            if isinstance(unit, AnyBattery) and unit.store:
                total.soc = clip(unit.soc, 0.0, 1.0)

    def _readings(self) -> dict[str, list[DeviceReading]]:
        for total in self._sums.values():
            for field in _MEANS:
                setattr(total, field, getattr(total, field) / self._samples)
            total.owed *= self._length / 3600
        return {
            owner: [self._sums[unit] for unit in self._grid.on_bus(units).values()]
            for owner, units in self._owned.items()
            if all(unit.assigned for unit in units.values())
            if not units or self._grid.on_bus(units)
        }
