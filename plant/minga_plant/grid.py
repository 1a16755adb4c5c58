"""One bus, and every device on it."""

import math
from collections.abc import Mapping, Sequence

from minga_broker.messages.field import Action, SetPoints
from minga_model.bounds import clip
from minga_model.dynamics.governors import Degov1
from minga_model.equipment import BatteryData, Equipment, GeneratorData, LoadData, PvData, TieData
from minga_plant.diesel import LONGEST_STEP, DieselEngine
from minga_plant.equipment import PlantConfig
from minga_plant.forming import AnyBattery, FormingBattery, Tie
from minga_plant.inverters import BatteryUnit, Inverter, PvUnit, TrippingPvUnit
from minga_plant.losses import Losses
from minga_plant.machines import SynchronousMachine
from minga_plant.secondary import SecondaryControl
from minga_plant.swing import Swing
from minga_plant.units import Ballast, ConstantPowerLoad, GridFormer, SteadyGenerator, Unit


class GridError(Exception):
    """The grid cannot do what was asked. The message is for the user, and says what to do."""


def steps_in_a_sample(config: PlantConfig) -> int:
    step = config.settings.step
    if any(isinstance(machine.governor, Degov1) for *_, machine in config.machines()):
        step = min(step, LONGEST_STEP)
    return max(math.ceil(config.settings.sample / step - 1e-9), 1)


def _build(data: Equipment, nominal: float, step: float) -> Unit:
    if isinstance(data, LoadData):
        return Ballast(data) if data.is_dump else ConstantPowerLoad(data)
    if isinstance(data, PvData):
        tripping = data.inverter.tripping
        return TrippingPvUnit(data, tripping, nominal, step) if tripping else PvUnit(data, step)
    if isinstance(data, BatteryData):
        forming = data.grid_forming
        return FormingBattery(data, forming, step) if forming else BatteryUnit(data, step)
    if isinstance(data, TieData):
        return Tie(data)
    return SynchronousMachine(data, data.machine, step) if data.machine else SteadyGenerator(data)


def build_units(config: PlantConfig, step: float, actuals: bool) -> dict[str, dict[str, Unit]]:
    """By participant, then by device. Without `actuals`, every forecast comes true."""
    owned: dict[str, dict[str, Unit]] = {}
    for participant, devices in config.equipment.items():
        units = owned[participant] = {}
        for name, data in devices.items():
            units[name] = _build(data, config.settings.frequency, step)
            if actuals and isinstance(data, LoadData | PvData | GeneratorData):
                units[name].actual = data.actual
    return owned


class Grid:
    """Every device, advanced one sample at a time. Dispatch it, then energise it."""

    def __init__(self, config: PlantConfig, actuals: bool = False) -> None:
        self._settings = settings = config.settings
        self._steps = steps_in_a_sample(config)
        self._step = settings.sample / self._steps
        self._own(build_units(config, self._step, actuals))
        self.deviation = 0.0  # Hz from nominal
        self.dark = False
        self.losses = Losses(config)
        self.off_bus: set[Unit] = set()  # that the field bus neither commands nor meters
        self.shortfall = 0.0  # that overwhelmed the batteries. A surplus is negative
        self._secondary: SecondaryControl | None = None
        self._rocof = 0.0
        self._written_off = 0.0
        self.regroup()
        if not config.forming_owners():
            raise GridError(
                "Nothing forms the grid, so it has no frequency. Give a generator a machine, such "
                "as {rating: 5, inertia: 4s, governor: {model: ieeeg1}}, give a battery "
                "grid_forming: {droop: 0.02}, or add a grid_tie."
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
        surplus = sum(powers.values()) - self._written_off - self.losses.power
        for name, unit in self.units.items():
            if unit in self._shares:
                powers[name] -= surplus * self._shares[unit]
        return powers

    def on_bus(self, units: dict[str, Unit]) -> dict[str, Unit]:
        """Those of them that take their orders from the field bus."""
        if not self.off_bus:
            return units
        return {name: unit for name, unit in units.items() if unit not in self.off_bus}

    def follow_roster(self, config: PlantConfig) -> None:
        """Take off the devices of whoever has left, and add a newcomer's. The rest run on."""
        built = build_units(config, self._step, actuals=True)
        self._own({owner: self.owned.get(owner, units) for owner, units in built.items()})
        self.losses.keep(built)
        self.regroup()

    def dispatch(self, participant: str, point: SetPoints) -> None:
        """Take a participant's set-points. This ends the trims of `energise`.

        Only its first point sets a state of charge. From then on the batteries keep their own.
        """
        units = self.on_bus(self.owned[participant])
        joins = not all(unit.assigned for unit in units.values())
        for name, unit in units.items():
            if joins and isinstance(unit, AnyBattery):
                unit.soc = point.socs.get(name, unit.soc)
            unit.take(name, point)
        self.losses.take(participant, point)
        self.regroup()
        self._written_off = 0.0
        for former in self.formers:
            former.trim(0.0)

    def command(
        self,
        participant: str,
        powers: Mapping[str, float],
        premiums: Mapping[str, float] | None = None,
    ) -> None:
        """Aim a participant's inverters. One that is not named returns to its set-point."""
        for name, unit in self.owned[participant].items():
            if isinstance(unit, Inverter) and unit not in self.off_bus:
                unit.command(powers.get(name), premiums.get(name, 0.0) if premiums else 0.0)

    def energise(self) -> None:
        """Settle at nominal frequency, with what forms the grid trimmed to take up the imbalance.

        Ties go first, then machines, then batteries, and each kind shares it by room. What they
        cannot take is written off, if within tolerance.
        """
        self.dark, self.deviation, self._rocof, self.shortfall = False, 0.0, 0.0, 0.0
        self.regroup()
        if secondary := self._settings.secondary:
            self._secondary = SecondaryControl(secondary, self._settings)
        for former in self.formers:
            former.trim(0.0)
        for inverter in self._inverters:
            inverter.command(None)
        for formers in (self._ties, self.machines, self._batteries):
            shortfall = -self._settled_surplus()
            rooms = [former.room(shortfall) for former in formers]
            if (room := sum(rooms)) > 0:
                for former, its_room in zip(formers, rooms, strict=True):
                    former.trim(shortfall * (its_room / room))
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
        if not self.formers:
            raise GridError(
                "Nothing forms the grid in this interval, so it has no frequency: no machine, "
                "grid-forming battery or grid tie is on line. Give a battery grid_forming, or a "
                "machine a max above 0 and when_idle: spins, or study another interval."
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
        """Integrate one sample, while something forms the grid. Δf stays within ±f₀."""
        if self._secondary:
            self._secondary.step(self.deviation, self.machines, self._batteries)
        nominal, step = self._settings.frequency, self._step
        deviation, rocof = self.deviation, self._rocof
        steady = sum([unit.power for unit in self._steady]) - self._written_off - self.losses.power
        for _ in range(self._steps):
            midway = (deviation + rocof * step / 2) / nominal
            surplus = steady
            for inverter in self._inverters:
                surplus += inverter.step()
            for machine in self.machines:
                surplus += machine.step(midway)
            change, accelerating = self._swing.step(surplus, deviation)
            if self._swing.shortfall:
                self.shortfall = self._swing.shortfall
                break
            for engine, share in self._metered:
                engine.meter(accelerating * share)
            deviation += change
            if not -nominal < deviation < nominal:
                deviation, change = clip(deviation, -nominal, nominal), 0.0
            rocof = change / step
        self.deviation, self._rocof = deviation, rocof

    def regroup(self) -> None:
        """Take note of which devices are running, and of their set-points."""
        running = [unit for unit in self.units.values() if unit.running]
        self.formers = [unit for unit in running if isinstance(unit, GridFormer)]
        self.machines = [unit for unit in running if isinstance(unit, SynchronousMachine)]
        self._batteries = [unit for unit in running if isinstance(unit, FormingBattery)]
        self._ties = [unit for unit in running if isinstance(unit, Tie)]
        self._inverters = [unit for unit in running if isinstance(unit, Inverter)]
        self._pv = [unit for unit in running if isinstance(unit, PvUnit)]
        self._steady = [u for u in running if isinstance(u, ConstantPowerLoad | SteadyGenerator)]
        self._swing = Swing(running, self._settings, self._step)
        last: Sequence[GridFormer] = self.machines or self._batteries or self._ties
        weights = [former.kinetic_energy or former.rating for former in last]
        self._shares: dict[Unit, float] = {
            former: weight / sum(weights) for former, weight in zip(last, weights, strict=True)
        }
        self._metered = [
            (machine.mover, self._shares[machine] / machine.rating)
            for machine in self.machines
            if isinstance(machine.mover, DieselEngine) and machine.mover.is_metered
        ]

    def _own(self, owned: dict[str, dict[str, Unit]]) -> None:
        self.owned = owned
        self.units = {
            f"{participant}.{name}": unit
            for participant, units in owned.items()
            for name, unit in units.items()
        }
        self.loads = {n: u for n, u in self.units.items() if isinstance(u, ConstantPowerLoad)}

    def _settled_surplus(self) -> float:
        for unit in self.units.values():
            if unit.running:
                unit.settle()
        return sum(unit.power for unit in self.units.values()) - self.losses.power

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
