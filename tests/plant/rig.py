"""Puerto Carreño at a known dispatch, and a field bus in virtual time."""

import heapq
import itertools
import random
from dataclasses import dataclass, field

import pytest

from minga_agent.control.site import Site
from minga_agent.timetable import OperatingPoint, Timetable
from minga_broker.core import OPERATOR, PLANT
from minga_broker.messages.field import Disturbance, Receipt, Tick
from minga_broker.messages.records import Status, StudyEnded, StudySamples
from minga_broker.runtime.local import Router, run_locally
from minga_model.devices.battery import Battery
from minga_model.devices.generator import Generator
from minga_model.devices.load import Load
from minga_model.devices.pv import PV
from minga_model.dynamics.machine import Machine
from minga_plant.equipment import PlantConfig
from minga_plant.live import LivePlant
from minga_plant.settings import PlantSettings
from minga_plant.study import StudyPlant

PRICE = 10.76 / 34  # clears interval 2: 0.316471
LOADS = (0.8, 1.0, 1.3)
VALUATIONS = {"mg1": 0.26, "mg2": 0.30, "mg3": 0.36}


@dataclass
class Case:
    """Devices, machines and set-points, by participant and device."""

    devices: dict
    machines: dict
    powers: dict
    price: float | None
    unit: str = "MW"
    socs: dict = field(default_factory=dict)
    inverters: dict = field(default_factory=dict)

    def config(self, **settings):
        return PlantConfig(
            power_unit=self.unit,
            settings=PlantSettings(**settings),
            interval=900,
            equipment={
                owner: {
                    name: self._equipment(f"{owner}.{name}", device)
                    for name, device in devices.items()
                }
                for owner, devices in self.devices.items()
            },
        )

    def _equipment(self, address, device):
        parts = {"machine": self.machines.get(address), "inverter": self.inverters.get(address)}
        return device.model_copy(update={k: it for k, it in parts.items() if it}).equipment()

    def point(self, owner, interval=2, start=0.0):
        powers, socs = dict(self.powers[owner]), self.socs.get(owner, {})
        return OperatingPoint(interval, start, self.price, powers, socs)

    def study_sites(self, config):
        sites = []
        for owner, devices in self.devices.items():
            timetable = Timetable()
            timetable.post(self.point(owner))
            timetable.complete = True
            sites.append(Site(owner, devices, config.control_config(), timetable, False))
        return sites


def puerto_carreno(*, gains=True, unit="MW", money=1.0, **battery):
    """Interval 2, in a power unit, and in a currency of which a dollar buys `money`."""
    size = {"MW": 1.0, "kW": 1e3, "W": 1e6}[unit]
    price = money / size
    devices = {"biomass": {"steam": Generator(max=5.5 * size)}}
    powers = {"biomass": {"steam": (PRICE - 0.2) / 0.04 * size}}
    for owner, valuation in VALUATIONS.items():
        fields = {
            "max_charge": 0.2 * size,
            "max_discharge": 0.2 * size,
            "valuation": valuation * price,
            "elasticity": 3 * size / price,
            "gain": 3.5 * price if gains else None,
        }
        devices[owner] = {
            "load": Load(power=[load * size for load in LOADS]),
            "pv": PV(rating=0.3 * size, benefit=0.3 * money, gain=1.5 * price if gains else None),
            "battery": Battery(**fields | battery),
        }
        stored = 3 * (PRICE - valuation) * size
        powers[owner] = {"load": -1.3 * size, "pv": 0.3 * size, "battery": stored}
    return Case(devices, {"biomass.steam": steam(5.5 * size)}, powers, PRICE * price, unit)


def diesel(rating=2.0, inertia="1.5s", governor=(), **fields):
    governor = {"model": "degov1", **dict(governor)}
    return Machine(rating=rating, inertia=inertia, governor=governor, **fields)


def steam(rating=6.0, **fields):
    return Machine(rating=rating, inertia="4s", governor={"model": "ieeeg1"}, **fields)


def island(unit="MW", **machines):
    """`town`'s machines, each given with its set-point, and `mg3.load`, which takes it all."""
    demand = sum(power for _, power in machines.values())
    generators = {name: Generator(max=machine.rating) for name, (machine, _) in machines.items()}
    return Case(
        {"town": generators, "mg3": {"load": Load(power=demand)}},
        {f"town.{name}": machine for name, (machine, _) in machines.items()},
        {"town": {name: power for name, (_, power) in machines.items()}, "mg3": {"load": -demand}},
        None,
        unit,
    )


def trip(device, duration="2s"):
    events = [{"at": "1s", "device": device, "trip": True}]
    return {"interval": 2, "duration": duration, "events": events}


def load_step(change, duration="60s"):
    event = {"at": "1s", "device": "mg3.load", "change": change}
    return {"interval": 2, "duration": duration, "events": [event]}


@dataclass
class Result:
    """One study under one law."""

    ended: StudyEnded | None = None
    times: list = field(default_factory=list)
    frequencies: list = field(default_factory=list)
    powers: dict = field(default_factory=dict)


def entries_of(plant):
    return plant.log.after(0, plant.log.last)


def run_plant(case, **settings):
    config = case.config(**settings)
    plant = StudyPlant(config, "log")
    run_locally([[plant, *case.study_sites(config)]], lambda: plant.finished)
    return plant


def run_study(case, study, law, **settings):
    result = Result()
    for entry in entries_of(run_plant(case, studies={"s": study}, laws=[law], **settings)):
        if isinstance(entry, StudySamples):
            result.times += entry.times
            result.frequencies += entry.frequencies
            for name, powers in entry.powers.items():
                result.powers.setdefault(name, []).extend(powers)
        else:
            result.ended = entry
    return result


class Network:
    """A seeded bus. `delays(sender, message)` gives the delay of each copy that arrives."""

    def __init__(self, cores=(), *, now=0.0, delays=lambda sender, message: [0.001]):
        self.now, self.delays = now, delays
        self.skews = {}
        self.sent = []
        self.cores = {}
        self._mail, self._order = [], itertools.count()
        self.add(*cores)

    def add(self, *cores):
        """Start cores, in place of any of the same names."""
        self.cores |= {core.name: core for core in cores}
        self._router = Router(self.cores.values())

    def kill(self, name):
        del self.cores[name]
        self.add()

    def post(self, sender, envelopes):
        for receiver, message in envelopes:
            self.sent.append((sender, receiver, message))
            for delay in self.delays(sender, message):
                item = self.now + delay, next(self._order), sender, receiver, message
                heapq.heappush(self._mail, item)

    def messages(self, kind, sender=None):
        return [m for by, _, m in self.sent if isinstance(m, kind) and sender in (None, by)]

    def run(self, seconds, until=lambda: False):
        end, skew = self.now + seconds, self.skews.get
        while not until():
            due, name = min([(n.due - skew(name, 0.0), name) for name, n in self.cores.items()])
            arrival = self._mail[0][0] if self._mail else end + 1
            if min(due, arrival) > end:
                self.now = end
                return
            self.now = max(self.now, min(due, arrival))
            if arrival <= due:
                self._deliver(*heapq.heappop(self._mail)[2:])
            else:
                core = self.cores[name]
                self.post(name, core.wake(max(self.now + self._skew(core), core.due)))

    def _skew(self, core):
        return self.skews.get(core.name, 0.0)

    def _deliver(self, sender, receiver, message):
        for core in self._router.readers(sender, receiver, message):
            self.post(core.name, core.receive(sender, message, self.now + self._skew(core)))


def bad_link(seed, loss=0.2, longest=0.2):
    """Loses, repeats and reorders."""
    chance = random.Random(seed)

    def delays(sender, message):
        copies = 0 if chance.random() < loss else 1 + (chance.random() < 0.2)
        return [longest * chance.random() ** 4 for _ in range(copies)]

    return delays


EPOCH = 1.8e9


class Live(Network):
    """Puerto Carreño, with its first interval starting a second from now."""

    def __init__(self, case=None, *, without=(), **settings):
        self.case = case or puerto_carreno()
        self.config = self.case.config(**settings)
        self.timetables = {owner: Timetable(keep=4) for owner in self.case.devices}
        self.plant = LivePlant(self.config, "first")
        super().__init__([self.plant], now=EPOCH)
        for owner, timetable in self.timetables.items():
            timetable.post(self.case.point(owner, start=EPOCH + 1))
            if owner not in without:
                self.start(owner)

    def start(self, owner):
        control = self.config.control_config()
        self.add(Site(owner, self.case.devices[owner], control, self.timetables[owner], True))

    def event(self, device, action, change=0.0, id=None):
        event = Disturbance(id or f"{len(self.sent)}", device, action, change)
        self.post(OPERATOR, [(PLANT, event)])
        self.run(0.005)
        return self.messages(Receipt)[-1]

    def power(self, device):
        return self.plant.grid.powers()[device]

    def set_point(self, device):
        owner, name = device.split(".")
        return pytest.approx(self.case.powers[owner][name], abs=1e-6)

    @property
    def deviations(self):
        return [tick.frequency - 60 for tick in self.messages(Tick)]

    @property
    def status(self):
        return next(m for *_, m in reversed(self.sent) if isinstance(m, Status))
