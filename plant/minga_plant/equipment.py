"""All that the plant's process is handed: physical data, and never a cost or a gain."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field

from minga_broker.schema import DeviceName, Fraction, Model, Name, NonNegative, Positive, PowerUnit
from minga_model.control import ControlBrief
from minga_model.devices import (
    PV,
    Battery,
    Device,
    FlexibleLoad,
    Generator,
    Load,
    PowerProfile,
    value_at,
    values_of,
)
from minga_plant.actuals import Actual
from minga_plant.settings import BatteryInverter, Machine, PlantSettings, PvInverter


class GeneratorData(Model):
    """A generator. It has no least power here, since the market may spill a must-run surplus."""

    kind: Literal["generator"] = "generator"
    max: PowerProfile
    """Greatest power, which is 0 while it is not available."""
    machine: Machine | None = None
    """Its rotating machine. Without one it holds its set-point and adds no inertia."""


class LoadData(Model):
    """A fixed or flexible load. It has no least demand here, since the market may shed it."""

    kind: Literal["load"] = "load"
    max: PowerProfile
    """Greatest demand that a set-point may ask for, given positive."""
    actual: Actual | None = None
    """What it really draws, where that is not the forecast `max`."""


class PvData(Model):
    """A photovoltaic plant."""

    kind: Literal["pv"] = "pv"
    available: PowerProfile
    """Power that the sun allows, as forecast."""
    actual: Actual | None = None
    """What it really allows, where that differs."""
    inverter: PvInverter = PvInverter()
    """Its dynamics."""


class BatteryData(Model):
    """A battery."""

    kind: Literal["battery"] = "battery"
    max_charge: NonNegative
    """Greatest charging power, given positive."""
    max_discharge: Positive
    """Greatest discharging power, which is also its rating."""
    capacity: Positive | None = None
    """Energy when full, in the power unit times hours. Unlimited if absent."""
    soc: Fraction = 0.5
    """State of charge until a set-point gives one."""
    soc_min: Fraction = 0.0
    """State of charge at which it stops discharging."""
    soc_max: Fraction = 1.0
    """State of charge at which it stops charging."""
    efficiency: Positive = 1.0
    """Of a round trip."""
    inverter: BatteryInverter = BatteryInverter()
    """Its dynamics."""


Equipment = Annotated[GeneratorData | LoadData | PvData | BatteryData, Field(discriminator="kind")]


def equipment_of(
    device: Device,
    machine: Machine | None = None,
    inverter: PvInverter | BatteryInverter | None = None,
    key: str = "",
) -> Equipment:
    """The physical part of a device. An absent inverter is the default. `key` seeds noise."""
    match device, machine, inverter:
        case Generator() as generator, _, None:
            return GeneratorData(max=_available_max(generator), machine=machine)
        case Load() as load, None, None:
            return LoadData(max=load.power, actual=_actual(load, key, None))
        case FlexibleLoad() as flexible, None, None:
            return LoadData(max=flexible.max)
        case PV() as pv, None, (PvInverter() | None) as pv_inverter:
            available = pv.rating if pv.available is None else pv.available
            return PvData(
                available=available,
                actual=_actual(pv, key, pv.rating),
                inverter=pv_inverter or PvInverter(),
            )
        case Battery() as battery, None, (BatteryInverter() | None) as battery_inverter:
            return BatteryData(
                max_charge=battery.max_charge,
                max_discharge=battery.max_discharge,
                capacity=battery.capacity,
                soc=battery.soc,
                soc_min=battery.soc_min,
                soc_max=battery.soc_max,
                efficiency=battery.efficiency,
                inverter=battery_inverter or BatteryInverter(),
            )
    raise TypeError(f"A {device.type} cannot have {machine or inverter!r}.")


def _available_max(generator: Generator) -> float | tuple[float, ...]:
    if all(values_of(generator.available)):
        return generator.max
    count = max(len(values_of(generator.available)), len(values_of(generator.max)))
    return tuple(
        value_at(generator.max, n) * value_at(generator.available, n) for n in range(count)
    )


def _actual(device: Load | PV, key: str, most: float | None) -> Actual | None:
    if device.actual is None and not device.noise:
        return None
    return Actual(profile=device.actual, noise=device.noise, key=key, most=most)


class PlantConfig(Model):
    """The grid to emulate."""

    power_unit: PowerUnit
    """The unit of every power."""
    settings: PlantSettings
    """The scenario's `plant` section."""
    interval: Positive
    """Length of a market interval, in seconds."""
    equipment: dict[Name, dict[DeviceName, Equipment]]
    """By participant, then by device."""
    deliveries: int = 0
    """In a run that is not live, how many intervals to deliver and meter before the studies."""
    stand_in: bool = False
    """Whether the scenario has no `plant`, so that there is no machine and no frequency."""

    def machines(self) -> Iterator[tuple[str, GeneratorData, Machine]]:
        """Every machine, after its owner and its generator."""
        for owner, devices in self.equipment.items():
            for data in devices.values():
                if isinstance(data, GeneratorData) and data.machine:
                    yield owner, data, data.machine

    def control_config(self) -> ControlBrief:
        """What each participant is handed. Of the equipment it tells one ratio of totals."""
        everything = [data for devices in self.equipment.values() for data in devices.values()]
        storage = sum(data.max_discharge for data in everything if isinstance(data, BatteryData))
        kinetic_energy = self._least_kinetic_energy()
        rocof = storage * self.settings.frequency / (2 * kinetic_energy) if kinetic_energy else 0.0
        return self.settings.control_brief(rocof)

    def _least_kinetic_energy(self) -> float:
        """The least Σ H·S that any dispatch with a machine on line can have, or 0."""
        machines = [(data.max, machine) for _, data, machine in self.machines()]
        totals = set()
        for interval in range(max((len(values_of(most)) for most, _ in machines), default=0)):
            able = [machine for most, machine in machines if value_at(most, interval)]
            sure = sum(each.inertia * each.rating for each in able if each.when_idle == "spins")
            totals.add(sure or min((each.inertia * each.rating for each in able), default=0.0))
        return min(totals - {0.0}, default=0.0)
