"""A whole live grid of production cores, with the handles that faults pull."""

import math
import random
from collections import defaultdict
from dataclasses import dataclass, field
from functools import partial

from minga.launch.run_config import make_run_config
from minga.record.ledger import LEDGER_NAME, Ledger
from minga.record.recorder import Recorder
from minga_agent.control.site import Site
from minga_agent.journal.base import MemoryJournal
from minga_agent.journal.disk import DiskJournal
from minga_agent.lookahead.negotiator import PlanNegotiator
from minga_agent.market.schedule import Schedule
from minga_agent.timetable import Timetable
from minga_agent.trading.trader import Trader
from minga_broker.core import NETWORK, PLANT, RECORDER
from minga_broker.sealing.keyring import new_keyrings
from minga_plant.live import LivePlant
from simulation.disks import Disk
from simulation.network import Broker, Host, Timeline

EPOCH = 1_800_000_000.0
STORM = 40.0
"""Seconds from the epoch in which a schedule's faults strike."""


class WatchedTimetable(Timetable):
    """Remembers when each operating point was posted, by the process's own steady clock."""

    def __init__(self, clock):
        super().__init__(keep=3)
        self.posted = []
        self.withdrawals = []  # when, since the journal's points are then posted again
        self._clock = clock

    def post(self, point):
        super().post(point)
        self.posted.append((self._clock(), point))

    def clear(self):
        super().clear()
        self.withdrawals.append(self._clock())


@dataclass
class Life:
    """One run of a participant's process. Times are by its own clock, less any leap."""

    name: str
    machine: str
    disk: Disk
    timetable: WatchedTimetable
    trader: Trader
    started: float
    restored: int
    hosts: list = field(default_factory=list)
    ended: float = math.inf
    pauses: list = field(default_factory=list)  # (from, to) while frozen or skipped by its clock
    leaps: list = field(default_factory=list)  # (when, points posted by then, its clock's leap)
    error: str | None = None
    follows_roster: bool = True  # unless it was started with other rules


class World:
    """Nothing runs until it is started."""

    def __init__(self, scenario, seed, folder, real_journals=False):
        self.scenario = scenario
        self.plan = make_run_config(scenario, live=True)
        self.is_spot = scenario.market.mechanism == "spot"
        self.names = list(self.plan.public.rules.members)
        self.schedule = Schedule.of(self.plan.public.rules, None)
        self.draw = random.Random(f"world {seed}")
        self.timeline = Timeline(EPOCH)
        self.market, self.field = Broker(self.timeline, self.draw), Broker(self.timeline, self.draw)
        self.skews = {}  # by machine, with its leap
        self.leaps = defaultdict(float)  # by machine: how far its clock is set grossly wrong
        self.is_quiet = False  # whether one mishap is all that goes wrong
        self.notes = defaultdict(list)  # what the mishaps keep for their checks
        self.keyrings = new_keyrings(self.names) if seed % 4 == 3 else {}
        self.rosters = {}  # by participant, once its host has the files of a change
        self.plant_roster = None
        self.off_roster = defaultdict(set)  # by participant: the intervals that it has no part in
        self.lives = []
        self.running = {}  # by machine
        self.disks = {}  # by machine
        self.all_disks = []
        self.folder = folder
        self.plant = None
        self._real_journals = real_journals
        self._ledger = None
        self._recorders = []

    def clock(self, machine):
        return self.timeline.now + (self.skews.get(machine, 0.0) - self.leaps[machine])

    def run_for(self, seconds):
        self.timeline.run_until(self.timeline.now + seconds)

    def start_all(self):
        for name in self.names:
            self.start(name)
        self.start_recorder()
        self.start_plant()

    def start(self, name, machine=None, public=None):
        machine = machine or name
        if machine in self.running:
            return
        config, mechanism = self._config(name, public or self.plan.public)
        disk = self.disks.get(machine) or self.replace_disk(name, machine)
        table = WatchedTimetable(lambda: self.clock(machine))
        boot = f"boot{len(self.lives)}"
        keyring = self.keyrings.get(name)
        roster = None if public else self.rosters.get(name)
        setting = partial(self.skews.get, machine, 0.0)
        trader = Trader(config, disk, table, boot, keyring, setting, roster, mechanism)
        life = Life(name, machine, disk, table, trader, self.clock(machine), len(table.posted))
        life.follows_roster = public is None
        life.leaps.append((life.started, life.restored, self.leaps[machine]))
        life.hosts.append(self._host(trader, self.market, machine, life))
        if config.control:
            site = Site(name, config.participant.devices, config.control, table, live=True)
            life.hosts.append(self._host(site, self.field, machine, life))
        if config.rules.market.lookahead:
            planner = PlanNegotiator(config, table.plans, boot)
            life.hosts.append(self._host(planner, self.market, machine, life))
        self.lives.append(life)
        self.running[machine] = life

    def _config(self, name, public):
        """With the network's own mechanism, if that is who starts."""
        if name != NETWORK:
            return public.for_agent(name, self.plan.participants[name]), None
        from minga.network.mechanism import Wheeling  # other schedules need no solver
        from minga.network.wiring import Handed

        config = self.plan.network.model_copy(update={"public": public})
        return config.as_agent(), partial(Wheeling, Handed(config))

    def devices(self, name):
        return {} if name == NETWORK else self.plan.participants[name].devices

    def stop(self, machine, cleanly=False):
        if life := self.running.pop(machine, None):
            for host in life.hosts:
                host.stop(cleanly)
            life.ended = self.clock(machine)

    def freeze(self, machine, seconds):
        if life := self.running.get(machine):
            life.pauses.append((self.clock(machine), self.clock(machine) + seconds))
            for host in life.hosts:
                host.freeze()
                self.timeline.at(self.timeline.now + seconds, host.resume, self.draw.random() < 0.5)

    def set_clock(self, machine, skew):
        before = self.clock(machine)
        self.skews[machine] = skew + self.leaps[machine]
        if life := self.running.get(machine):
            # A process notices within a second, and a freeze under way ends by the new clock.
            shift = abs(self.clock(machine) - before)
            life.pauses = [(start - shift, end + shift) for start, end in life.pauses]
            life.pauses.append((min(before, self.clock(machine)), before + shift + 1.0))

    def leap(self, machine, seconds):
        """Set a machine's clock wrong by so much, which is many intervals, or right with 0."""
        if seconds != self.leaps[machine]:
            self.skews[machine] = self.skews.get(machine, 0.0) - self.leaps[machine] + seconds
            self.leaps[machine] = seconds
            if life := self.running.get(machine):
                life.leaps.append((self.clock(machine), len(life.timetable.posted), seconds))

    def replace_disk(self, name, machine):
        label = f"disk{len(self.all_disks)}"
        if self._real_journals:
            journal = DiskJournal(self.folder / label, name, "simulated time")
        else:
            journal = MemoryJournal(label)
        self.disks[machine] = disk = Disk(journal)
        self.all_disks.append((name, disk))
        return disk

    def start_plant(self):
        if self.plan.plant:
            self.plant = LivePlant(self.plan.plant, "plant")
            self.plant.rosters.extend([self.plant_roster] if self.plant_roster else [])
            self._host(self.plant, self.field, PLANT)

    def start_recorder(self):
        if self._ledger is None:
            keys = next(iter(self.keyrings.values()), None)
            self._ledger = Ledger(self.folder / LEDGER_NAME, self.plan.info, keys)
            self._recorders = [
                self._host(Recorder(self._ledger, sources), bus, RECORDER)
                for sources, bus in ((self.names, self.market), ([PLANT], self.field))
            ]

    def stop_recorder(self, cleanly=False):
        if self._ledger is not None:
            for host in self._recorders:
                host.stop(cleanly)
            if not cleanly:
                self._ledger.pending = 0  # what it held in memory is gone
            self._ledger.close()
            self._ledger = None

    def close(self):
        self.stop_recorder(cleanly=True)
        for _, disk in self.all_disks if self._real_journals else ():
            disk.close()

    def _host(self, core, bus, machine, life=None):
        def on_error(error):
            assert life is not None, f"{machine} failed: {error}"
            life.error = str(error)
            self.stop(machine)

        return Host(core, bus, self.timeline, machine, self.skews, on_error)
