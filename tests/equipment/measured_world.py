"""A live market of production cores in virtual time, whose real devices are scripted.

The script stands where an agent's site does: it reads the timetable's points, and writes readings.
"""

import math
from collections import defaultdict
from dataclasses import dataclass

import minga
from minga_agent.measured import DeviceEnergy, IntervalEnergy, LatestReading
from simulation.world import EPOCH, World

WATCH = {"address": "127.0.0.1:1502"}
"""Nothing connects to it."""
CONTROL = WATCH | {"write": True, "fallback": "release"}
NO_ANSWER = ("unreachable", "stale")


@dataclass
class Real:
    """A device that gives `power`, or its set-point if that is None."""

    power: float | None = None
    soc: float | None = None
    on: bool | None = None
    out: str | None = None
    limited: bool = False
    start_takes: float = 0.0
    starts_fail: bool = False
    failed_starts: int = 0
    cranking_since: float | None = None
    is_silent: bool = False


class MeasuredWorld(World):
    """`real` holds the scripted devices by name, which no two owners share."""

    def __init__(self, owners, real, folder, interval=10, real_journals=False, **market):
        participants = {name: {"devices": own} for name, own in owners.items()}
        for unit, device in enumerate((it for own in owners.values() for it in own.values()), 1):
            if "connection" in device:
                device["connection"] = device["connection"] | {"unit": unit}
        market = {"interval": f"{interval}s", **market}
        fields = {"power_unit": "kW", "market": market, "participants": participants}
        super().__init__(minga.parse_scenario(fields), 0, folder, real_journals)
        self.real, self.first = real, int(EPOCH / interval) + 1
        self.step = max(interval / 60, 1.0)
        self._powers = defaultdict(list)
        for name in self.names:
            self.start(name)
        self._poll()

    def run_to(self, intervals):
        """Counted from the start of the first."""
        self.timeline.run_until(self.schedule.start(self.first) + intervals * self.schedule.length)

    def entries(self, owner, kind):
        return [it for it in self.disks[owner].entries() if it.kind == kind]

    def owner_of(self, device):
        return next(name for name in self.names if device in self.devices(name))

    def agreed(self, device):
        """Its last set-point in each interval, counted from the first."""
        outcomes = self.entries(self.owner_of(device), "interval")
        points = ((it.interval, each) for it in outcomes for each in it.devices)
        return {at - self.first: it for at, it in points if it.device == device}

    def planned(self, device):
        plan = self.entries(self.owner_of(device), "plan")[-1]
        return next(it for it in plan.devices if it.device == device)

    def problems(self, owner):
        return " ".join(self.running[owner].trader.health.problems)

    def _poll(self):
        now = self.timeline.now
        running = math.floor(now / self.schedule.length)
        for name, life in self.running.items():
            table = life.timetable
            own = {key: it for key, it in self.devices(name).items() if it.connection}
            if now == self.schedule.start(running) and own:
                energies = {key: self._energy(key) for key in own}
                table.energies.append(IntervalEnergy(running - 1, energies))
            table.latest = {key: self._read(key, it, table, running) for key, it in own.items()}
        self.timeline.at(now + self.step, self._poll)

    def _energy(self, name):
        real, powers = self.real[name], self._powers.pop(name, [])
        mean = sum(powers) / len(powers) if powers else None
        coverage = min(len(powers) * self.step / self.schedule.length, 1.0)
        return DeviceEnergy(mean, coverage, real.soc, real.on, real.limited, out=real.out)

    def _read(self, name, device, table, running):
        real, point = self.real[name], table.get(running)
        if real.is_silent or real.out in NO_ANSWER:
            return LatestReading(out=real.out, failed_starts=real.failed_starts)
        if real.on is not None and device.connection.write:
            self._switch(name, device.connection.start_within, table, running)
        power = real.power
        if power is None:
            power = point.powers[name] if point and real.on is not False else 0.0
        if device.store:
            real.soc = device.store.after(real.soc, power, self.step / 3600)
        self._powers[name].append(power)
        state = real.on, real.limited, device.connection.write, real.out, real.failed_starts
        return LatestReading(self.timeline.now, power, None, real.soc, *state)

    def _switch(self, name, within, table, running):
        real, now = self.real[name], self.timeline.now
        points = [it for it in table.recent() if it.interval >= running]
        moments = [it.start for it in points if it.on.get(name)]
        if real.out == "manual" or not (points and all(name in it.on for it in points)):
            return
        if min([*moments, table.next_starts.get(name, math.inf)]) - within > now:
            real.on, real.cranking_since = False, None
            real.out = None if real.out == "failed_start" else real.out
        elif not real.on and not real.out:
            real.cranking_since = real.cranking_since or now
            real.on = not real.starts_fail and now >= real.cranking_since + real.start_takes
            if not real.on and now >= real.cranking_since + within:
                real.out, real.failed_starts = "failed_start", real.failed_starts + 1
