"""One bus, and the swing equation: (2·Σ H·S / f₀)·dΔf/dt = surplus − D·Σ S·Δf/f₀."""

import math
from collections.abc import Mapping

from minga_broker.messages.field import Action, SetPoints
from minga_plant.blocks import clip
from minga_plant.equipment import BatteryData, Equipment, LoadData, PlantBrief, PvData
from minga_plant.inverters import BatteryUnit, Inverter, PvUnit
from minga_plant.machines import SynchronousMachine
from minga_plant.units import ConstantPowerLoad, SteadyGenerator, Unit


class GridError(Exception):
    """The grid cannot do what was asked. The message is for the user, and says what to do."""


def _build(data: Equipment, step: float) -> Unit:
    if isinstance(data, LoadData):
        return ConstantPowerLoad(data)
    if isinstance(data, PvData):
        return PvUnit(data, step)
    if isinstance(data, BatteryData):
        return BatteryUnit(data, step)
    return SynchronousMachine(data, data.machine, step) if data.machine else SteadyGenerator(data)


class Grid:
    """Every device, advanced one sample at a time. Dispatch it, then energise it."""

    def __init__(self, brief: PlantBrief) -> None:
        self._settings = settings = brief.settings
        self._steps = max(math.ceil(settings.sample / settings.step - 1e-9), 1)
        self._step = settings.sample / self._steps
        self._owned = {
            participant: {name: _build(data, self._step) for name, data in devices.items()}
            for participant, devices in brief.equipment.items()
        }
        self.units = {
            f"{participant}.{name}": unit
            for participant, units in self._owned.items()
            for name, unit in units.items()
        }
        self.deviation = 0.0  # Hz from nominal
        self._rocof = 0.0
        self._written_off = 0.0
        self._regroup()
        if not any(isinstance(unit, SynchronousMachine) for unit in self.units.values()):
            raise GridError(
                "No generator has a machine, so the grid has no inertia and no frequency. "
                "Give one a machine, such as {rating: 5, inertia: 4s, governor: {model: ieeeg1}}."
            )

    @property
    def frequency(self) -> float:
        return self._settings.frequency + self.deviation

    @property
    def curtailed(self) -> float:
        """How far all PV is held below its set-points."""
        return sum(pv.curtailed for pv in self._pv)

    def powers(self) -> dict[str, float]:
        """Electrical power by `participant.device`. Rotors share the surplus by their inertia."""
        powers = {name: unit.power for name, unit in self.units.items()}
        surplus = sum(powers.values()) - self._written_off
        for name, unit in self.units.items():
            if isinstance(unit, SynchronousMachine) and unit.running:
                powers[name] -= surplus * unit.kinetic_energy / self._kinetic_energy
        return powers

    def dispatch(self, participant: str, point: SetPoints) -> None:
        """Take a participant's set-points. This ends the trims of `energise`.

        Only its first point sets a state of charge. From then on the batteries keep their own.
        """
        units = self._owned[participant]
        joins = not all(unit.assigned for unit in units.values())
        for name, unit in units.items():
            if joins and isinstance(unit, BatteryUnit):
                unit.soc = point.socs.get(name, unit.soc)
            unit.assign(point.interval, point.powers.get(name, 0.0))
        if joins:
            self._regroup()
        self._written_off = 0.0
        for machine in self._machines:
            machine.trim(0.0)

    def command(self, participant: str, powers: Mapping[str, float]) -> None:
        """Aim a participant's inverters. One that is not named returns to its set-point."""
        for name, unit in self._owned[participant].items():
            if isinstance(unit, Inverter):
                unit.command(powers.get(name))

    def energise(self) -> None:
        """Settle at nominal frequency, with the machines trimmed to take up the imbalance.

        They share it by their room. What they cannot take is written off, if within tolerance.
        """
        shortfall = -self._settled_surplus()
        rooms = [
            unit.high - unit.set_point if shortfall > 0 else unit.set_point - unit.low
            for unit in self._machines
        ]
        if (room := sum(rooms)) > 0:
            for machine, its_room in zip(self._machines, rooms, strict=True):
                machine.trim(shortfall * (its_room / room))
        left = self._settled_surplus()
        self._written_off = left if abs(left) <= self._tolerance() else 0.0

    def start_from(self, points: Mapping[str, SetPoints]) -> None:
        """Dispatch and energise, or raise `GridError` if the set-points are no equilibrium."""
        for participant, point in points.items():
            self.dispatch(participant, point)
        surplus, tolerance = self._settled_surplus(), self._tolerance()
        for participant, point in points.items():
            for name, unit in self._owned[participant].items():
                if abs((asked := point.powers.get(name, 0.0)) - unit.power) > tolerance:
                    raise GridError(
                        f"{participant}.{name} is dispatched at {asked:g} but can only give "
                        f"{unit.power:g}. Make its limits agree with its machine's rating and "
                        "valve positions, or with its state of charge."
                    )
        if abs(surplus) > tolerance:
            raise GridError(
                f"The dispatch is out of balance by {surplus:+g}, so it is no equilibrium. "
                "Study an interval that cleared, or raise plant.balance_tolerance."
            )
        self.energise()

    def disturb(self, device: str, action: Action, change: float = 0.0) -> None:
        """Change a load's demand, or trip or restore any device, or raise `GridError`."""
        unit = self._find(device)
        if action == "restore":
            unit.restore()
        elif action == "trip":
            if self._machines == [unit]:
                raise GridError(
                    f"{device} is the last machine running, and without one the grid has no "
                    "frequency. Trip another device, or have a second machine running."
                )
            unit.trip()
        elif isinstance(unit, ConstantPowerLoad):
            unit.change += change
        else:
            raise GridError(f"{device} is not a load, so it has no demand to change. Trip it.")
        self._regroup()

    def advance(self) -> None:
        """Integrate one sample. The frequency stays between 0 and twice nominal."""
        nominal, step = self._settings.frequency, self._step
        steady = sum([unit.power for unit in self._steady]) - self._written_off
        for _ in range(self._steps):
            midway = (self.deviation + self._rocof * step / 2) / nominal
            surplus = steady - self._damping * self.deviation
            for inverter in self._inverters:
                surplus += inverter.step()
            for machine in self._machines:
                surplus += machine.step(midway)
            deviation = clip(self.deviation + surplus * self._hertz_a_step, -nominal, nominal)
            self._rocof = (deviation - self.deviation) / step
            self.deviation = deviation

    def _regroup(self) -> None:
        running = [unit for unit in self.units.values() if unit.running]
        self._machines = [unit for unit in running if isinstance(unit, SynchronousMachine)]
        self._inverters = [unit for unit in running if isinstance(unit, Inverter)]
        self._pv = [unit for unit in running if isinstance(unit, PvUnit)]
        self._steady = [u for u in running if not isinstance(u, SynchronousMachine | Inverter)]
        if not self._machines:
            return
        nominal = self._settings.frequency
        self._kinetic_energy = sum(machine.kinetic_energy for machine in self._machines)
        self._damping = self._settings.damping * sum(m.rating for m in self._machines) / nominal
        momentum = 2 * self._kinetic_energy / nominal
        self._hertz_a_step = self._step / (momentum + self._damping * self._step / 2)

    def _settled_surplus(self) -> float:
        for unit in self.units.values():
            unit.settle()
        return sum(unit.power for unit in self.units.values())

    def _tolerance(self) -> float:
        size = sum(max(-unit.low, unit.high) for unit in self.units.values())
        return max(self._settings.balance_tolerance, 1e-12) * size

    def _find(self, device: str) -> Unit:
        if (unit := self.units.get(device)) is None:
            names = [name[:100] for name in self.units]
            listed = ", ".join(names[:10]) + (", …" if len(names) > 10 else "")
            raise GridError(f"There is no device {device[:200]}. Name one of: {listed}.")
        if not unit.assigned:
            raise GridError(f"{device} has no set-point, so it is not connected. Start its owner.")
        return unit
