"""One interval's delivery: the steady state in which regulation meets the forecasts' errors.

In order, and each within its limits:

1. At nominal frequency, dropping dump loads, then ties, isochronous machines and secondary control.
2. At the frequency where the powers balance, the droop of governors and grid-forming batteries,
   damping and the controllers. Dump loads stop its rise for as long as they have room.
3. At the edge of the band in which no relay acts, shedding, curtailing and spilling.

Under a plan, an operator acts too. Before any load is shed, a shortage takes all that PV, running
units and batteries have left, and then starts units on standby. No running unit is left under its
least power.

The plant holds no control law, so it finds that frequency by asking the sites about candidates.
"""

from collections.abc import Generator, Iterator, Mapping, Sequence
from dataclasses import replace

from minga_broker.messages.field import Command, SetPoints
from minga_broker.messages.records import DeviceReading
from minga_model.equipment import GeneratorData, PvData
from minga_plant.balance import Balance
from minga_plant.equipment import PlantConfig
from minga_plant.forming import AnyBattery, FormingBattery, Tie
from minga_plant.grid import build_units
from minga_plant.inverters import Inverter, PvUnit
from minga_plant.losses import Losses
from minga_plant.machines import SynchronousMachine
from minga_plant.metering import reading_of
from minga_plant.units import (
    DUMPING_FREQUENCY,
    Ballast,
    ConstantPowerLoad,
    GridFormer,
    SteadyGenerator,
    Unit,
)

WIDEST_BAND = 0.05
"""Per-unit deviation past which no interval is left to stand, even with no relay."""
MOST_PROBES = 200

Probing = Generator[float, Mapping[str, Command], float | None]
"""Yields a frequency and is sent the sites' commands at it. It returns the deviation in Hz."""


def relay_free_band(config: PlantConfig) -> tuple[float, float]:
    """The deviations, in Hz, at which the first relay would act on each side."""
    settings, nominal = config.settings, config.settings.frequency
    levels = [nominal * (1 - WIDEST_BAND), nominal * (1 + WIDEST_BAND)]
    levels += settings.collapse.hertz(nominal)
    if settings.load_shedding:
        levels += [stage.below for stage in settings.load_shedding.stages_at(nominal)]
    for data in (data for devices in config.equipment.values() for data in devices.values()):
        if isinstance(data, GeneratorData) and data.machine and data.machine.tripping:
            levels += data.machine.tripping.hertz(nominal)
        elif isinstance(data, PvData) and data.inverter.tripping:
            levels += data.inverter.tripping.hertz(nominal)
    under = max(level for level in levels if level < nominal)
    over = min(level for level in levels if level > nominal)
    return under - nominal, over - nominal


def next_to_start(capacities: Mapping[Unit, float], shortage: float) -> Unit:
    """The smallest unit that covers the shortage, or else the largest, so that few are started."""
    needed = min(shortage, max(capacities.values()))
    enough = [unit for unit, most in capacities.items() if most >= needed]
    return min(enough, key=lambda unit: capacities[unit])


class Delivery:
    """Call `settle`, and then `readings`, for each interval."""

    def __init__(self, config: PlantConfig) -> None:
        self._config, self._hours = config, config.interval / 3600
        self._band = relay_free_band(config)
        self._owned = build_units(config, config.settings.sample, actuals=True)
        self._units = units = [unit for own in self._owned.values() for unit in own.values()]
        self._dumps = [unit for unit in units if isinstance(unit, Ballast)]
        self._ties = [unit for unit in units if isinstance(unit, Tie)]
        self._pv = [unit for unit in units if isinstance(unit, PvUnit)]
        self._batteries = [unit for unit in units if isinstance(unit, AnyBattery)]
        self._balance = Balance()
        self._spilled: dict[Unit, float] = {}
        self._standby: dict[Unit, float] = {}  # the greatest power of each
        self._floors: dict[Unit, float] = {}  # the least power of each unit that a plan runs
        self._is_planned = False

    def settle(self, points: Mapping[str, SetPoints]) -> Probing:
        """A stand-in grid has no deviation, and nor has one that is dark since nothing forms it."""
        losses = Losses(self._config)
        for site, point in points.items():
            losses.take(site, point)
        self._balance.losses = losses.power
        started: list[Unit] = []
        while True:
            self._assign(points, started)
            deviation, able = None, self._standby
            if is_dark := not (self._config.stand_in or self._formers):
                able = {unit: most for unit, most in able.items() if isinstance(unit, GridFormer)}
            else:
                deviation = yield from self._regulate(started)
            shortage = -self._balance.surplus
            if not able or not (is_dark or shortage > 0):
                break
            started.append(next_to_start(able, shortage))
        if is_dark:
            self._balance.powers = dict.fromkeys(self._units, 0.0)
        else:
            self._last_resort()
            self._keep_floors()
        return deviation

    def readings(self) -> dict[str, list[DeviceReading]]:
        return {
            owner: [self._reading(name, unit) for name, unit in units.items()]
            for owner, units in self._owned.items()
        }

    def _reading(self, name: str, unit: Unit) -> DeviceReading:
        power = self._balance.powers[unit] + 0.0
        reading = reading_of(name, unit, power)
        reading.spilled += self._spilled.get(unit, 0.0)
        reading.owed *= self._hours
        if isinstance(unit, AnyBattery) and unit.store:
            reading.soc = unit.store.after(unit.soc, power, self._hours)
        return reading

    @property
    def _formers(self) -> list[GridFormer]:
        return [unit for unit in self._units if isinstance(unit, GridFormer) and unit.running]

    def _assign(self, points: Mapping[str, SetPoints], started: Sequence[Unit]) -> None:
        """Put every unit at its set-point, and those started from standby at their least power."""
        self._spilled, self._standby, self._floors = {}, {}, {}
        self._is_planned = any(point.on for point in points.values())
        for owner, point in points.items():
            for name, unit in self._owned[owner].items():
                unit.take(name, replace(point, on={name: True}) if unit in started else point)
                if isinstance(unit, Inverter):
                    unit.command(None)
                if isinstance(unit, AnyBattery):
                    unit.soc = point.socs.get(name, unit.soc)
                self._balance.limits[unit] = self._limits(unit)
                self._balance.aim(unit, point.standby[name] if unit in started else unit.set_point)
                if unit.on:
                    least = point.least.get(name, 0.0) if unit not in started else unit.high
                    self._floors[unit] = min(least, self._balance.powers[unit])
                elif name in point.standby and (most := unit.limits(point.interval)[1]):
                    self._standby[unit] = most

    def _limits(self, unit: Unit) -> tuple[float, float]:
        if not (isinstance(unit, AnyBattery) and unit.store):
            return unit.low, unit.high
        least, most = unit.store.limits(unit.soc, self._hours)
        return max(unit.low, least), min(unit.high, most)

    def _regulate(self, started: Sequence[Unit]) -> Probing:
        """All that comes before a start, or a cut. Units that were started take the shortage."""
        balance, deviation = self._balance, None
        sun = self._pv if self._is_planned and self._config.stand_in else ()
        if balance.surplus < 0:
            for units in (self._dumps, sun, started):
                balance.fill(units)
        balance.fill(self._ties)
        if self._config.stand_in:
            self._share_out()
        else:
            deviation = yield from self._govern()
        if self._is_planned and balance.surplus < 0:
            for units in (self._pv, list(self._floors), self._batteries):
                balance.fill(units)
        return deviation

    def _share_out(self) -> None:
        """With no plant: generators that run, then batteries, then idle generators, by size."""
        generators = [u for u in self._units if isinstance(u, SteadyGenerator) and u.high]
        self._balance.move([(unit, unit.high) for unit in generators if unit.is_busy])
        self._balance.move([(unit, unit.high) for unit in self._batteries])
        self._balance.move([(unit, unit.high) for unit in generators if not unit.is_busy])
        self._balance.fill(self._dumps)

    def _govern(self) -> Probing:
        balance, formers = self._balance, self._formers
        machines = [unit for unit in formers if isinstance(unit, SynchronousMachine)]
        balance.move([(each, each.rating) for each in machines if each.is_isochronous])
        if self._config.settings.secondary:
            balance.move([(each, each.weight) for each in machines or formers if each.weight])
        return (yield from self._find_frequency({each: balance.powers[each] for each in formers}))

    def _keep_floors(self) -> None:
        """Raise a plan's units to their least power. Others give way, so the frequency stays."""
        balance = self._balance
        for unit, floor in self._floors.items():
            balance.limits[unit] = floor, unit.high
            balance.powers[unit] = max(balance.powers[unit], floor - self._spilled.get(unit, 0.0))
        if self._floors and balance.surplus > 0:
            for units in (list(self._floors), self._ties, self._batteries, self._dumps):
                balance.fill(units)
            self._last_resort()

    def _last_resort(self) -> None:
        """Cut what adds to the imbalance, a group at a time."""
        for group in self._order_of_cuts():
            if not self._balance.surplus:
                return
            self._balance.cut(group)
        for unit, lost in self._balance.cut(self._units).items():
            self._spilled[unit] = self._spilled.get(unit, 0.0) + lost

    def _order_of_cuts(self) -> Iterator[Sequence[Unit]]:
        yield self._batteries
        yield self._pv
        loads = [unit for unit in self._units if isinstance(unit, ConstantPowerLoad)]
        for priority in sorted({load.priority for load in loads}):
            yield [load for load in loads if load.priority == priority]

    def _find_frequency(self, references: Mapping[GridFormer, float]) -> Probing:
        """The Illinois method, between nominal and the band's edge."""
        near, at_near = 0.0, self._balance.surplus
        if not at_near:
            return 0.0
        far = self._band[at_near > 0]
        if at_near > 0 and self._dumps:
            dumping = min(DUMPING_FREQUENCY * self._config.settings.frequency, far)
            if (yield from self._try(dumping, references)) > 0:
                self._balance.fill(self._dumps)
                near, at_near = dumping, self._balance.surplus
            else:
                far = dumping
        if not at_near:
            return near
        at_far = yield from self._try(far, references)
        for _ in range(MOST_PROBES):
            if at_far * at_near >= 0:
                break
            middle = far - at_far * (far - near) / (at_far - at_near)
            at_middle = yield from self._try(middle, references)
            near, at_near = (far, at_far) if at_middle * at_far < 0 else (near, at_near / 2)
            far, at_far = middle, at_middle
        return far

    def _try(
        self, deviation: float, references: Mapping[GridFormer, float]
    ) -> Generator[float, Mapping[str, Command], float]:
        """Move everything to where it rests at this deviation, and give the surplus."""
        settings = self._config.settings
        commands = yield settings.frequency + deviation
        for owner, command in commands.items():
            for name, unit in self._owned[owner].items():
                if isinstance(unit, Inverter):
                    unit.command(command.powers.get(name), command.premiums.get(name, 0.0))
                    self._balance.aim(unit, unit.target)
        overspeed = deviation / settings.frequency
        machines = [unit for unit in references if isinstance(unit, SynchronousMachine)]
        damped = settings.damping * overspeed * sum(machine.rating for machine in machines)
        energy = sum(machine.kinetic_energy for machine in machines)
        for former, reference in references.items():
            if isinstance(former, SynchronousMachine):
                lost = damped * former.kinetic_energy / energy  # as `Grid.powers` shares it
                self._balance.powers[former] = former.power_at_rest(reference, overspeed) - lost
            elif isinstance(former, FormingBattery):
                self._balance.aim(former, reference - former.stiffness * overspeed)
        return self._balance.surplus
