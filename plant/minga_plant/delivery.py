"""One interval's delivery: the steady state in which regulation meets the forecasts' errors.

In order, and each within its limits:

1. At nominal frequency, dropping dump loads, then ties, isochronous machines and secondary control.
2. At the frequency where the powers balance, the droop of governors and grid-forming batteries,
   damping and the controllers. Dump loads stop its rise for as long as they have room.
3. At the edge of the band in which no relay acts, shedding, curtailing and spilling.

The plant holds no control law, so it finds that frequency by asking the sites about candidates.
"""

from collections.abc import Generator, Iterator, Mapping, Sequence

from minga_broker.messages.field import Command, SetPoints
from minga_broker.messages.records import DeviceReading
from minga_model.bounds import clip
from minga_model.equipment import GeneratorData, PvData
from minga_plant.equipment import PlantConfig
from minga_plant.forming import AnyBattery, FormingBattery, Tie
from minga_plant.grid import build_units
from minga_plant.inverters import Inverter, PvUnit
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
TOLERANCE = 1e-12
"""Of all powers together."""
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


class Delivery:
    """Call `settle`, and then `readings`, for each interval."""

    def __init__(self, config: PlantConfig) -> None:
        self._config, self._hours = config, config.interval / 3600
        self._band = relay_free_band(config)
        self._owned = build_units(config, config.settings.sample, actuals=True)
        self._units = [unit for units in self._owned.values() for unit in units.values()]
        self._dumps = [unit for unit in self._units if isinstance(unit, Ballast)]
        self._powers: dict[Unit, float] = {}
        self._limits: dict[Unit, tuple[float, float]] = {}
        self._spilled: dict[Unit, float] = {}

    def settle(self, points: Mapping[str, SetPoints]) -> Probing:
        """A stand-in grid has no deviation, and nor has one that is dark since nothing forms it."""
        self._assign(points)
        if self._surplus < 0:
            self._fill(self._dumps)
        self._fill([unit for unit in self._units if isinstance(unit, Tie)])
        if self._config.stand_in:
            self._share_out()
            return None
        formers = [unit for unit in self._units if isinstance(unit, GridFormer) and unit.running]
        if not formers:
            self._powers = dict.fromkeys(self._units, 0.0)
            return None
        machines = [unit for unit in formers if isinstance(unit, SynchronousMachine)]
        self._move([(each, each.rating) for each in machines if each.is_isochronous])
        if self._config.settings.secondary:
            self._move([(each, each.weight) for each in machines or formers if each.weight])
        deviation = yield from self._find_frequency({each: self._powers[each] for each in formers})
        self._last_resort()
        return deviation

    def readings(self) -> dict[str, list[DeviceReading]]:
        return {
            owner: [self._reading(name, unit) for name, unit in units.items()]
            for owner, units in self._owned.items()
        }

    def _reading(self, name: str, unit: Unit) -> DeviceReading:
        power = self._powers[unit] + 0.0
        reading = reading_of(name, unit, power)
        reading.spilled += self._spilled.get(unit, 0.0)
        reading.owed *= self._hours
        if isinstance(unit, AnyBattery) and unit.store:
            reading.soc = unit.store.after(unit.soc, power, self._hours)
        return reading

    def _assign(self, points: Mapping[str, SetPoints]) -> None:
        self._spilled = {}
        for owner, point in points.items():
            for name, unit in self._owned[owner].items():
                unit.take(name, point)
                low, high = unit.low, unit.high
                if isinstance(unit, Inverter):
                    unit.command(None)
                if isinstance(unit, AnyBattery) and unit.store:
                    unit.soc = point.socs.get(name, unit.soc)
                    least, most = unit.store.limits(unit.soc, self._hours)
                    low, high = max(low, least), min(high, most)
                self._limits[unit] = low, high
                self._powers[unit] = clip(unit.set_point, low, high)

    @property
    def _surplus(self) -> float:
        """Nothing, if it is only rounding."""
        surplus = sum(self._powers.values())
        return surplus if abs(surplus) > TOLERANCE * sum(map(abs, self._powers.values())) else 0.0

    def _move(self, members: Sequence[tuple[Unit, float]]) -> None:
        """Share the imbalance by these weights. What one has no room for goes to the others."""
        if not members or not (need := -self._surplus):
            return
        rooms = {u: abs(self._limits[u][need > 0] - self._powers[u]) for u, _ in members}
        weights = sum(weight for _, weight in members)
        for unit, weight in sorted(members, key=lambda member: rooms[member[0]] / member[1]):
            part = clip(need * weight / max(weights, weight), -rooms[unit], rooms[unit])
            self._powers[unit] = clip(self._powers[unit] + part, *self._limits[unit])
            need, weights = need - part, weights - weight

    def _fill(self, units: Sequence[Unit]) -> None:
        """Share the imbalance by the room that each has for it."""
        is_short = self._surplus < 0
        rooms = [(unit, abs(self._limits[unit][is_short] - self._powers[unit])) for unit in units]
        self._move([(unit, room) for unit, room in rooms if room])

    def _share_out(self) -> None:
        """With no plant: generators that run, then batteries, then idle generators, by size."""
        generators = [u for u in self._units if isinstance(u, SteadyGenerator) and u.high]
        self._move([(unit, unit.high) for unit in generators if unit.is_busy])
        self._move([(unit, unit.high) for unit in self._units if isinstance(unit, AnyBattery)])
        self._move([(unit, unit.high) for unit in generators if not unit.is_busy])
        self._fill(self._dumps)
        self._last_resort()

    def _last_resort(self) -> None:
        """Cut what adds to the imbalance, a group at a time, and pro rata within it."""
        for group in self._order_of_cuts():
            if not self._surplus:
                return
            self._cut(group)
        self._spilled = self._cut(self._units) if self._surplus else {}

    def _order_of_cuts(self) -> Iterator[Sequence[Unit]]:
        yield [unit for unit in self._units if isinstance(unit, AnyBattery)]
        yield [unit for unit in self._units if isinstance(unit, PvUnit)]
        loads = [unit for unit in self._units if isinstance(unit, ConstantPowerLoad)]
        for priority in sorted({load.priority for load in loads}):
            yield [load for load in loads if load.priority == priority]

    def _cut(self, units: Sequence[Unit]) -> dict[Unit, float]:
        """Gives what each lost."""
        surplus = self._surplus
        before = {u: self._powers[u] for u in units if self._powers[u] * surplus > 0}
        kept = max(1 - surplus / sum(before.values()), 0.0) if before else 1.0
        self._powers |= {unit: power * kept for unit, power in before.items()}
        return {unit: power * (1 - kept) for unit, power in before.items()}

    def _find_frequency(self, references: Mapping[GridFormer, float]) -> Probing:
        """The Illinois method, between nominal and the band's edge."""
        near, at_near = 0.0, self._surplus
        if not at_near:
            return 0.0
        far = self._band[at_near > 0]
        if at_near > 0 and self._dumps:
            dumping = min(DUMPING_FREQUENCY * self._config.settings.frequency, far)
            if (yield from self._try(dumping, references)) > 0:
                self._fill(self._dumps)
                near, at_near = dumping, self._surplus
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
                    self._powers[unit] = clip(unit.target, *self._limits[unit])
        overspeed = deviation / settings.frequency
        machines = [unit for unit in references if isinstance(unit, SynchronousMachine)]
        damped = settings.damping * overspeed * sum(machine.rating for machine in machines)
        energy = sum(machine.kinetic_energy for machine in machines)
        for former, reference in references.items():
            if isinstance(former, SynchronousMachine):
                lost = damped * former.kinetic_energy / energy  # as `Grid.powers` shares it
                self._powers[former] = former.power_at_rest(reference, overspeed) - lost
            elif isinstance(former, FormingBattery):
                drooped = reference - former.stiffness * overspeed
                self._powers[former] = clip(drooped, *self._limits[former])
        return self._surplus
