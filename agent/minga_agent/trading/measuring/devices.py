"""How an owner's real devices stand, as of the last look at the site's readings."""

import math
from collections.abc import Mapping

from minga_agent.health import Health
from minga_agent.market.schedule import Schedule
from minga_agent.measured import LatestReading
from minga_agent.timetable import Timetable
from minga_agent.trading.measuring.availability import Availability
from minga_agent.trading.measuring.bids import Limitations, manual_bid
from minga_agent.trading.measuring.charge import Charge
from minga_agent.trading.measuring.meters import mode_of
from minga_agent.trading.measuring.starts import IDLE, Start
from minga_model.bounds import clip
from minga_model.devices.base import Device

GIVEN_UP = (
    "{} failed to start {} times in a row, and is no longer offered. Once it is mended, start it "
    "by hand or switch it to manual and back, or restart this agent."
)
_AWAKE = "fault", "manual"


class RealDevices:
    """A load or a tie is never out: only its meter can be."""

    def __init__(
        self,
        devices: Mapping[str, Device],
        socs: Mapping[str, float],
        schedule: Schedule,
        timetable: Timetable,
        health: Health,
    ) -> None:
        self.devices, self.now = devices, -math.inf
        self.modes = {name: mode_of(it) for name, it in devices.items() if it.connection}
        self.latest = dict.fromkeys(self.modes, LatestReading())
        self.charges: dict[str, Charge] = {}
        self.starts: dict[str, Start] = {}
        self._schedule, self._timetable, self._health = schedule, timetable, health
        self._availability: dict[str, Availability] = {}
        self._powers: dict[str, float] = {}  # the last that each was seen to give
        self._on: dict[str, bool] = {}
        for name, device in devices.items():
            if (link := device.connection) is None or self.modes[name] == "metered":
                continue
            self._availability[name] = Availability(link)
            if device.store:
                self.charges[name] = Charge(name, socs[name], schedule, timetable)
            if device.traits.is_generator and link.write:
                self.starts[name] = Start(link.start_within, device.largest_power)

    @property
    def out(self) -> frozenset[str]:
        return frozenset(name for name, it in self._availability.items() if it.out)

    @property
    def may_sleep(self) -> frozenset[str]:
        """Those that are out, but report neither a fault nor manual control."""
        return frozenset(it for it in self.out if self._availability[it].out not in _AWAKE)

    @property
    def have_failed_to_start(self) -> frozenset[str]:
        return frozenset(name for name in self.out if self._availability[name].failed_starts)

    @property
    def have_answered(self) -> bool:
        """Or have failed to."""
        return all(it.time is not None or it.out for it in self.latest.values())

    @property
    def in_manual(self) -> dict[str, float]:
        """What each gives, within what its kind can."""
        powers = {}
        for name in (name for name, it in self._availability.items() if it.out == "manual"):
            most = self.devices[name].largest_power
            least = -most if self.devices[name].traits.is_storage else 0.0
            powers[name] = clip(self._powers.get(name, 0.0), least, most)
        return powers

    def read(self, now: float) -> None:
        latest, self.now = self._timetable.latest, now
        self.latest = {name: latest.get(name, LatestReading()) for name in self.modes}
        for name, availability in self._availability.items():
            availability.read(reading := self.latest[name], now)
            if reading.power is not None:
                self._powers[name] = reading.power
            if reading.on is not None:
                self._on[name] = reading.on
            if availability.has_given_up:
                text = GIVEN_UP.format(name, availability.failed_starts)
                self._health.report("start", name, text)
            else:
                self._health.resolve("start", name)
            if store := self.devices[name].store:
                self.charges[name].read(reading, store)
        self.follow_starts()

    def follow_starts(self) -> None:
        """Take note of what the timetable now asks the site to start."""
        points = self._timetable.recent()
        ahead = [it for it in points if it.start + self._schedule.length > self.now]
        for name, start in self.starts.items():
            moments = [it.start for it in ahead if it.on.get(name)]
            moments += [at for unit, at in self._timetable.next_starts.items() if unit == name]
            wanted = None if self._availability[name].out else min(moments, default=None)
            start.read(self.latest[name], wanted, self.now)

    def cold(self, interval: int) -> frozenset[str]:
        """The generators that could not deliver from the interval's start, or from now."""
        moment = self._schedule.start(interval)
        cold = (name for name, it in self.starts.items() if not it.delivers_from(moment))
        return frozenset(cold) - self.out

    def limitations(self, interval: int, socs: Mapping[str, float], hours: float) -> Limitations:
        """A battery in manual is counted on as far as its charge lasts for so many hours."""
        manual, out = {}, self.out
        for name, power in self.in_manual.items():
            store = self.devices[name].store
            lasting = clip(power, *store.limits(socs[name], hours)) if store else power
            manual[name] = manual_bid(self.devices[name], interval, lasting)
        on = {
            name: self.runs(name) if name in out else it.can_run(interval)
            for name, it in self.devices.items()
            if it.traits.is_generator and name in self.modes
        }
        return Limitations(self.now, out, manual, self.in_manual, self.cold(interval), on)

    def runs(self, name: str) -> bool:
        """When it was last seen."""
        gives = self._powers.get(name, 0.0) > IDLE * self.devices[name].largest_power
        return self._on.get(name, gives)
