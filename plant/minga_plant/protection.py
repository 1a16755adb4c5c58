"""The relays, the blackout, and the account of what they cost.

Relays see the true frequency once a sample, and act on the sample that follows.
"""

import math
from dataclasses import dataclass, field

from minga_broker.messages.records import MOST_ACTIONS, ProtectionAction
from minga_broker.schema import WATTS
from minga_model.dynamics.relays import MachineTripping
from minga_plant.equipment import PlantConfig
from minga_plant.forming import FormingBattery, Tie
from minga_plant.grid import Grid
from minga_plant.inverters import TrippingPvUnit
from minga_plant.machines import SynchronousMachine
from minga_plant.protection_settings import Stage

UNDER, OVER = "under-frequency", "over-frequency"
NO_MACHINE = "no machine on line"
NOT_FORMED = "nothing on line forms the grid"
LONGEST_NAME = 120
"""Of a device in a cause, which a message bounds."""


def samples_in(seconds: float, sample: float) -> int:
    """The fewest samples that last this long."""
    return math.ceil(seconds / sample - 1e-6)


class Timer:
    """Fires once a condition has held for a delay without a break, and then starts again."""

    def __init__(self, delay: float, sample: float) -> None:
        self._needed, self._held = samples_in(delay, sample), 0

    def fires(self, condition: bool) -> bool:
        fired = condition and self._held >= self._needed
        self._held = self._held + 1 if condition and not fired else 0
        return fired


class SheddingRelay:
    """One stage. It cuts each of its loads once, until that load is restored."""

    def __init__(self, number: int, stage: Stage, grid: Grid, sample: float) -> None:
        self._number, self._stage, self._timer = number, stage, Timer(stage.delay, sample)
        self._loads = [
            load for name, load in grid.loads.items() if stage.loads is None or name in stage.loads
        ]

    def watch(self, time: float, frequency: float) -> ProtectionAction | None:
        if not self._timer.fires(frequency < self._stage.below):
            return None
        power = sum(load.shed_by(self._number, self._stage.share) for load in self._loads)
        if not power:
            return None
        return ProtectionAction(time, "shed", UNDER, frequency, power, stage=self._number)


class MachineRelay:
    """Trips one machine."""

    def __init__(
        self, name: str, machine: SynchronousMachine, settings: MachineTripping, config: PlantConfig
    ) -> None:
        self._name, self._machine = name, machine
        self._below, self._above = settings.hertz(config.settings.frequency)
        self._under = Timer(settings.below_delay, config.settings.sample)
        self._over = Timer(settings.above_delay, config.settings.sample)

    def watch(self, time: float, frequency: float) -> ProtectionAction | None:
        running = self._machine.running
        under = self._under.fires(running and frequency < self._below)
        over = self._over.fires(running and frequency > self._above)
        if not (under or over):
            return None
        power = self._machine.power
        self._machine.trip_by_relay()
        return ProtectionAction(time, "trip", OVER if over else UNDER, frequency, power, self._name)


class PvRelay:
    """Reports a PV plant each time that the frequency enters a band in which it trips."""

    def __init__(self, name: str, pv: TrippingPvUnit, nominal: float) -> None:
        self._name, self._pv, self._nominal = name, pv, nominal
        self._was_tripping = False

    def watch(self, time: float, frequency: float) -> ProtectionAction | None:
        was_tripping = self._was_tripping
        self._was_tripping = self._pv.running and self._pv.sense(frequency)
        if was_tripping or not self._was_tripping or not self._pv.power:
            return None
        cause = UNDER if frequency < self._nominal else OVER
        return ProtectionAction(time, "trip", cause, frequency, self._pv.power, self._name)


Relay = SheddingRelay | MachineRelay | PvRelay


def _relays(grid: Grid, config: PlantConfig) -> list[Relay]:
    settings = config.settings
    stages = settings.load_shedding.stages_at(settings.frequency) if settings.load_shedding else ()
    relays: list[Relay] = [
        SheddingRelay(number, stage, grid, settings.sample)
        for number, stage in enumerate(stages, 1)
    ]
    for name, unit in grid.units.items():
        if isinstance(unit, SynchronousMachine) and unit.tripping:
            relays.append(MachineRelay(name, unit, unit.tripping, config))
        elif isinstance(unit, TrippingPvUnit):
            relays.append(PvRelay(name, unit, settings.frequency))
    return relays


@dataclass(slots=True)
class Account:
    """What protection did over some time. A blackout always finds room among the `actions`."""

    shed_kwh: float = 0.0
    unserved_kwh: float = 0.0
    actions: list[ProtectionAction] = field(default_factory=list)
    omitted: int = 0

    def add(self, action: ProtectionAction) -> None:
        if len(self.actions) < MOST_ACTIONS:
            self.actions.append(action)
            return
        self.omitted += 1
        if action.action == "blackout":
            self.actions[-1] = action


class Protection:
    """Watches an energised grid at every sample."""

    def __init__(self, grid: Grid, config: PlantConfig) -> None:
        self.blackout: ProtectionAction | None = None
        self.counts = {"shed": 0, "trip": 0, "blackout": 0, "energise": 0}
        self._grid, self._config = grid, config
        self._relays = _relays(grid, config)
        self._below, self._above = config.settings.collapse.hertz(config.settings.frequency)
        self._kwh_a_sample = WATTS[config.power_unit] / 1e3 * config.settings.sample / 3600
        self._account = Account()
        self._shed = 0.0  # during the sample that is under way

    @property
    def blackout_time(self) -> float | None:
        return self.blackout.time if self.blackout else None

    @property
    def shed_power(self) -> float:
        """The demand that load shedding holds off."""
        return math.fsum(load.shed for load in self._grid.loads.values())

    def watch(self, time: float) -> None:
        """Account for the sample that ends at `time`, and act on the frequency there."""
        if self.blackout:
            self.stay_dark(1)
            return
        frequency = self._grid.frequency
        if self._relays:
            self._run_relays(time, frequency)
        if not self._grid.formers:
            others = any(isinstance(it, FormingBattery | Tie) for it in self._grid.units.values())
            self._black_out(time, NOT_FORMED if others else NO_MACHINE)
        elif shortfall := self._grid.shortfall:
            self._black_out(time, *self._cause(is_short=shortfall > 0))
        elif not self._below < frequency < self._above:
            self._black_out(time, *self._cause(is_short=frequency <= self._below))

    def stay_dark(self, samples: int) -> None:
        """Account for samples in which nobody is served."""
        demand = sum(load.demand for load in self._grid.loads.values())
        self._account.unserved_kwh += demand * samples * self._kwh_a_sample

    def energise(self, time: float, cause: str) -> None:
        """End a blackout with every relay reset, if something then forms the grid."""
        self._grid.reset_protection()
        if self._grid.formers:
            self._grid.energise()
            self.blackout, self._shed = None, 0.0
            self._relays = _relays(self._grid, self._config)
            self._note(ProtectionAction(time, "energise", cause, 0.0, self._served()))

    def follow_roster(self, config: PlantConfig) -> None:
        """Watch the devices that the grid has now. What is shed or tripped stays so."""
        self._config, self._relays = config, _relays(self._grid, config)

    def take_account(self) -> Account:
        """All that has happened since the last call."""
        account, self._account = self._account, Account()
        return account

    def _run_relays(self, time: float, frequency: float) -> None:
        self._account.shed_kwh += self._shed * self._kwh_a_sample
        self._account.unserved_kwh += self._shed * self._kwh_a_sample
        for relay in self._relays:
            if action := relay.watch(time, frequency):
                self._note(action)
                self._grid.regroup()
        self._shed = self.shed_power if self.counts["shed"] else 0.0

    def _cause(self, is_short: bool) -> tuple[str, str | None]:
        """Why the grid collapses and, with no machine on line, the battery or tie at its limit."""
        strained = [
            (isinstance(unit, FormingBattery), unit.rating, name, strain)
            for name, unit in self._grid.units.items()
            if isinstance(unit, FormingBattery | Tie) and unit.running
            if (strain := unit.strain(is_short, self._config.power_unit))
        ]
        if self._grid.machines or not strained:
            return UNDER if is_short else OVER, None
        *_, name, strain = max(strained)
        return f"{name[:LONGEST_NAME]} {strain}", name

    def _black_out(self, time: float, cause: str, device: str | None = None) -> None:
        frequency, served = self._grid.frequency, self._served()
        self.blackout = ProtectionAction(time, "blackout", cause, frequency, served, device)
        self._note(self.blackout)
        self._grid.black_out()

    def _served(self) -> float:
        return math.fsum(load.demand - load.shed for load in self._grid.loads.values())

    def _note(self, action: ProtectionAction) -> None:
        action.time = round(action.time, 9)  # as in the trace
        self.counts[action.action] += 1
        self._account.add(action)
