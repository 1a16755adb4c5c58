"""One bus, and the swing equation: (2·Σ H·S / f₀)·dΔf/dt = surplus − D·Σ S·Δf/f₀."""

import math
from collections.abc import Mapping

from minga_broker.messages.field import Action, SetPoints
from minga_model.bounds import clip
from minga_model.dynamics.governors import Degov1
from minga_model.equipment import BatteryData, Equipment, LoadData, PvData, TieData
from minga_plant.diesel import LONGEST_STEP, DieselEngine
from minga_plant.equipment import PlantConfig
from minga_plant.inverters import BatteryUnit, Inverter, PvUnit, TrippingPvUnit
from minga_plant.machines import SynchronousMachine
from minga_plant.secondary import SecondaryControl
from minga_plant.units import ConstantPowerLoad, SteadyGenerator, Unit


class GridError(Exception):
    """The grid cannot do what was asked. The message is for the user, and says what to do."""


def _steps_in_a_sample(config: PlantConfig) -> int:
    step = config.settings.step
    if any(isinstance(machine.governor, Degov1) for *_, machine in config.machines()):
        step = min(step, LONGEST_STEP)
    return max(math.ceil(config.settings.sample / step - 1e-9), 1)


def _build(data: Equipment, nominal: float, step: float) -> Unit:
    if isinstance(data, LoadData):
        return ConstantPowerLoad(data)
    if isinstance(data, PvData):
        tripping = data.inverter.tripping
        return TrippingPvUnit(data, tripping, nominal, step) if tripping else PvUnit(data, step)
    if isinstance(data, BatteryData):
        return BatteryUnit(data, step)
    if isinstance(data, TieData):
        raise GridError("The plant has no model of a grid tie.")
    return SynchronousMachine(data, data.machine, step) if data.machine else SteadyGenerator(data)


def build_units(config: PlantConfig, step: float, actuals: bool) -> dict[str, dict[str, Unit]]:
    """By participant, then by device. Without `actuals`, every forecast comes true."""
    owned: dict[str, dict[str, Unit]] = {}
    for participant, devices in config.equipment.items():
        units = owned[participant] = {}
        for name, data in devices.items():
            units[name] = _build(data, config.settings.frequency, step)
            if actuals and isinstance(data, LoadData | PvData):
                units[name].actual = data.actual
    return owned


class Grid:
    """Every device, advanced one sample at a time. Dispatch it, then energise it."""

    def __init__(self, config: PlantConfig, actuals: bool = False) -> None:
        self._settings = settings = config.settings
        self._steps = _steps_in_a_sample(config)
        self._step = settings.sample / self._steps
        self.owned = build_units(config, self._step, actuals)
        self.units = {
            f"{participant}.{name}": unit
            for participant, units in self.owned.items()
            for name, unit in units.items()
        }
        self.loads = {n: u for n, u in self.units.items() if isinstance(u, ConstantPowerLoad)}
        self.deviation = 0.0  # Hz from nominal
        self.dark = False
        self._secondary: SecondaryControl | None = None
        self._rocof = 0.0
        self._written_off = 0.0
        self.regroup()
        if not any(config.machines()):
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

    def earnings(self) -> tuple[float, float]:
        """What the price laws owe to PV, and to batteries, for an hour like this instant."""
        to_pv = to_batteries = 0.0
        for inverter in self._inverters:
            if isinstance(inverter, PvUnit):
                to_pv += inverter.earning(inverter.power)
            else:
                to_batteries += inverter.earning(inverter.power)
        return to_pv, to_batteries

    def powers(self) -> dict[str, float]:
        """Electrical power by `participant.device`. Rotors share the surplus by their inertia."""
        if self.dark:
            return dict.fromkeys(self.units, 0.0)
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
        units = self.owned[participant]
        joins = not all(unit.assigned for unit in units.values())
        for name, unit in units.items():
            if joins and isinstance(unit, BatteryUnit):
                unit.soc = point.socs.get(name, unit.soc)
            unit.take(name, point)
        self.regroup()
        self._written_off = 0.0
        for machine in self.machines:
            machine.trim(0.0)

    def command(
        self,
        participant: str,
        powers: Mapping[str, float],
        premiums: Mapping[str, float] | None = None,
    ) -> None:
        """Aim a participant's inverters. One that is not named returns to its set-point."""
        for name, unit in self.owned[participant].items():
            if isinstance(unit, Inverter):
                unit.command(powers.get(name), premiums.get(name, 0.0) if premiums else 0.0)

    def energise(self) -> None:
        """Settle at nominal frequency, with the machines trimmed to take up the imbalance.

        They share it by their room. What they cannot take is written off, if within tolerance.
        """
        self.dark, self.deviation, self._rocof = False, 0.0, 0.0
        if secondary := self._settings.secondary:
            self._secondary = SecondaryControl(secondary, self._settings)
        for machine in self.machines:
            machine.trim(0.0)
        for inverter in self._inverters:
            inverter.command(None)
        shortfall = -self._settled_surplus()
        rooms = [machine.room(shortfall) for machine in self.machines]
        if (room := sum(rooms)) > 0:
            for machine, its_room in zip(self.machines, rooms, strict=True):
                machine.trim(shortfall * (its_room / room))
        left = self._settled_surplus()
        self._written_off = left if abs(left) <= self._tolerance() else 0.0

    def black_out(self) -> None:
        """Stop everything until the next `energise`."""
        self.dark, self.deviation = True, -self._settings.frequency

    def reset_protection(self) -> None:
        """Reconnect all that relays have tripped or shed."""
        for unit in self.units.values():
            unit.reset_protection()
        self.regroup()

    def start_from(self, points: Mapping[str, SetPoints]) -> None:
        """Dispatch and energise, or raise `GridError` if the set-points are no equilibrium."""
        for participant, point in points.items():
            self.dispatch(participant, point)
        if not self.machines:
            raise GridError(
                "No machine is on line in this interval, so the grid has no inertia and no "
                "frequency. Give one a max above 0 and when_idle: spins, or study another interval."
            )
        surplus, tolerance = self._settled_surplus(), self._tolerance()
        for participant, point in points.items():
            for name, unit in self.owned[participant].items():
                if abs((asked := point.powers.get(name, 0.0)) - unit.power) > tolerance:
                    raise GridError(
                        f"{participant}.{name} is dispatched at {asked:g} but can only give "
                        f"{unit.power:g}. Make its limits agree with its machine's rating and "
                        "governor's limits, or with its state of charge."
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
            unit.trip()
        elif isinstance(unit, ConstantPowerLoad):
            unit.change += change
        else:
            raise GridError(f"{device} is not a load, so it has no demand to change. Trip it.")
        self.regroup()

    def advance(self) -> None:
        """Integrate one sample, with a machine on line. Δf stays within ±f₀."""
        if self._secondary:
            self._secondary.step(self.deviation, self.machines)
        nominal, step = self._settings.frequency, self._step
        deviation, rocof = self.deviation, self._rocof
        steady = sum([unit.power for unit in self._steady]) - self._written_off
        for _ in range(self._steps):
            midway = (deviation + rocof * step / 2) / nominal
            surplus = steady
            for inverter in self._inverters:
                surplus += inverter.step()
            for machine in self.machines:
                surplus += machine.step(midway)
            for engine, share in self._metered:
                engine.meter(surplus * share)
            change = (surplus - self._damping * deviation) * self._hertz_a_step
            deviation += change
            if not -nominal < deviation < nominal:
                deviation, change = clip(deviation, -nominal, nominal), 0.0
            rocof = change / step
        self.deviation, self._rocof = deviation, rocof

    def regroup(self) -> None:
        """Take note of which devices are running."""
        running = [unit for unit in self.units.values() if unit.running]
        self.machines = [unit for unit in running if isinstance(unit, SynchronousMachine)]
        self._inverters = [unit for unit in running if isinstance(unit, Inverter)]
        self._pv = [unit for unit in running if isinstance(unit, PvUnit)]
        self._steady = [u for u in running if not isinstance(u, SynchronousMachine | Inverter)]
        if not self.machines:
            return
        nominal = self._settings.frequency
        self._kinetic_energy = sum(machine.kinetic_energy for machine in self.machines)
        self._damping = self._settings.damping * sum(m.rating for m in self.machines) / nominal
        self._metered = [
            (machine.mover, machine.inertia / self._kinetic_energy)
            for machine in self.machines
            if isinstance(machine.mover, DieselEngine) and machine.mover.is_metered
        ]
        momentum = 2 * self._kinetic_energy / nominal
        self._hertz_a_step = self._step / (momentum + self._damping * self._step / 2)

    def _settled_surplus(self) -> float:
        for unit in self.units.values():
            if unit.running:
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
