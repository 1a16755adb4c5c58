"""An owner's own meters, for its journal and for its accounts."""

from collections.abc import Mapping
from dataclasses import dataclass

from minga_agent.measured import DeviceEnergy, IntervalEnergy, LatestReading
from minga_broker.messages.field import Meters
from minga_broker.messages.records import (
    DevicePower,
    DeviceReading,
    IntervalEnded,
    Mode,
    OwnReading,
)
from minga_model.devices.base import Device

INTERVALS_KEPT = 4


def mode_of(device: Device) -> Mode:
    if device.traits.only_draws or device.traits.is_tie:
        return "metered"
    return "controlled" if device.connection and device.connection.write else "watched"


@dataclass
class _Runs:
    """One generator in one interval."""

    readings: int = 0
    running: int = 0
    starts: int = 0


class OwnMetering:
    """An interval is accounted for once the site has read it, and so has any plant."""

    def __init__(self, modes: Mapping[str, Mode], awaits_plant: bool) -> None:
        self._modes, self._awaits_plant = modes, awaits_plant
        self._own: dict[int, Mapping[str, DeviceEnergy]] = {}
        self._plant: dict[int, list[DeviceReading]] = {}
        self._runs: dict[int, dict[str, _Runs]] = {}
        self._was_on: dict[str, bool] = {}

    def count_runs(self, interval: int, latest: Mapping[str, LatestReading]) -> None:
        if interval not in self._runs:
            self._runs = {at: it for at, it in self._runs.items() if 0 < interval - at <= 2}
        runs = self._runs.setdefault(interval, {})
        for name, reading in latest.items():
            if reading.on is not None:
                unit = runs.setdefault(name, _Runs())
                unit.readings += 1
                unit.running += reading.on
                unit.starts += reading.on and not self._was_on.get(name, True)
                self._was_on[name] = reading.on

    def take_own(self, energy: IntervalEnergy) -> list[OwnReading]:
        self._own[energy.interval], runs = energy.devices, self._runs.get(energy.interval, {})
        return [
            _own_reading(name, mode, energy.devices[name], runs.get(name))
            for name, mode in self._modes.items()
            if name in energy.devices
        ]

    def take_plant(self, meters: Meters) -> None:
        self._plant[meters.interval] = meters.devices
        if len(self._plant) > INTERVALS_KEPT:
            del self._plant[next(iter(self._plant))]

    def finished(self, agreed: Mapping[int, IntervalEnded]) -> list[Meters]:
        """Oldest first. The plant is waited for only until the site has read the next interval."""
        newest, done = max(self._own, default=0), []
        for interval in sorted(self._own):
            if self._awaits_plant and interval == newest and interval not in self._plant:
                break
            own, plant = self._own.pop(interval), self._plant.pop(interval, [])
            if outcome := agreed.get(interval):
                emulated = {it.device: it for it in plant if it.device not in self._modes}
                readings = [
                    emulated.get(it.device) or _filled(it, own.get(it.device))
                    for it in outcome.devices
                ]
                done.append(Meters(interval, readings))
        return done


def _own_reading(name: str, mode: Mode, read: DeviceEnergy, runs: _Runs | None) -> OwnReading:
    reading = OwnReading(name, mode, read.power, read.coverage, read.out, read.soc)
    reading.limited, reading.regulation, reading.owed = read.limited, read.regulation, read.owed
    if runs:
        reading.running, reading.starts = runs.running / runs.readings, runs.starts
    return reading


def _filled(agreed: DevicePower, read: DeviceEnergy | None) -> DeviceReading:
    """The set-point stands in for the time without readings."""
    if read is None or read.power is None:
        lost = agreed.unserved, agreed.spilled, None, agreed.curtailed
        return DeviceReading(agreed.device, agreed.power, *lost, on=agreed.on)
    power = agreed.power + read.coverage * (read.power - agreed.power)
    reading = DeviceReading(agreed.device, power, soc=read.soc)
    reading.regulation, reading.owed = read.regulation, read.owed
    if read.limited:
        reading.curtailed = max(agreed.power + agreed.curtailed - power, 0.0)
    if agreed.on is not None:
        reading.on = bool(read.on) or power > 0
    return reading
