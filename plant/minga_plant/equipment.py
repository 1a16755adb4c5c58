"""All that the plant's process is handed."""

from collections.abc import Iterator

from minga_broker.schema import DeviceName, Model, Name, Positive, PowerUnit
from minga_model.control import ControlBrief
from minga_model.dynamics.machine import Machine
from minga_model.equipment import BatteryData, Equipment, GeneratorData, forming_profile
from minga_model.profiles import value_at, values_of
from minga_plant.settings import PlantSettings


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

    def forming_owners(self) -> list[str]:
        """The participants with a device that can set the frequency."""
        return [
            owner
            for owner, devices in self.equipment.items()
            if any(forming_profile(data) is not None for data in devices.values())
        ]

    def control_config(self) -> ControlBrief:
        """What each participant is handed. Of the equipment it tells one ratio of totals."""
        everything = [data for devices in self.equipment.values() for data in devices.values()]
        batteries = [data for data in everything if isinstance(data, BatteryData)]
        storage = sum(data.max_discharge for data in batteries if not data.grid_forming)
        virtual = sum(
            data.grid_forming.inertia_constant * data.max_discharge
            for data in batteries
            if data.grid_forming
        )
        kinetic_energy = self._least_kinetic_energy(virtual)
        rocof = storage * self.settings.frequency / (2 * kinetic_energy) if kinetic_energy else 0.0
        return self.settings.control_brief(rocof)

    def _least_kinetic_energy(self, virtual: float) -> float:
        """The least Σ H·S above 0 that any dispatch can have, with the batteries' `virtual` one."""
        machines = [(data.max, machine) for _, data, machine in self.machines()]
        totals = set()
        for interval in range(max((len(values_of(most)) for most, _ in machines), default=1)):
            able = [machine for most, machine in machines if value_at(most, interval)]
            sure = sum(each.inertia * each.rating for each in able if each.when_idle == "spins")
            sure += virtual
            totals.add(sure or min((each.inertia * each.rating for each in able), default=0.0))
        return min(totals - {0.0}, default=0.0)
