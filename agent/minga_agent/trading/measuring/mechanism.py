"""The peer-to-peer market of an owner with real equipment: measurements decide what it bids.

Invariants:
- Readings are taken only in `observe`, so they stand still while bids are made.
- A device that is out leaves the bids as one that has tripped does, through a revision.
- A generator that is out is neither started nor stopped, so a lost link never stops one.
- Every outcome says which devices are only watched, so that their trades are never billed.
"""

from collections.abc import Mapping, Sequence

from minga_agent.device_terms import device_terms
from minga_agent.forecasting.store import HistoryStore
from minga_agent.health import Health
from minga_agent.journal.base import Journal
from minga_agent.market.config import AgentConfig
from minga_agent.market.rules import Rules
from minga_agent.market.schedule import Schedule
from minga_agent.measured import IntervalEnergy
from minga_agent.timetable import Timetable
from minga_agent.trading.bidding import Bidding
from minga_agent.trading.flows import Flows
from minga_agent.trading.measuring.bids import RealBidding
from minga_agent.trading.measuring.charge import already_watched
from minga_agent.trading.measuring.devices import RealDevices
from minga_agent.trading.measuring.forecasts import Forecasts
from minga_agent.trading.measuring.meters import INTERVALS_KEPT, OwnMetering
from minga_agent.trading.mechanism import PeerToPeer
from minga_broker.messages.field import Meters
from minga_broker.messages.records import Entry, IntervalEnded, OwnMeters
from minga_model.devices.base import Device, DeviceState

MOVED, SETTLING = 0.1, 30.0
"""A device in manual is negotiated again if it has moved by this share of its greatest power, but
no sooner than so many seconds after the last time."""


class Measuring(PeerToPeer):
    def __init__(
        self,
        config: AgentConfig,
        schedule: Schedule,
        journal: Journal,
        timetable: Timetable,
        health: Health,
    ) -> None:
        super().__init__(config, schedule, journal, timetable, health)
        devices, socs = config.participant.devices, self._operation.fleet.socs
        self._schedule = schedule
        self._real = real = RealDevices(devices, socs, schedule, timetable, health)
        store = HistoryStore(journal, config.rules.power_unit, health)
        self._forecasts = Forecasts(config, schedule, store)
        self._metering = OwnMetering(real.modes, config.metered and len(real.modes) < len(devices))
        self._outcomes = {it.interval: it for it in journal.newest(2)}  # in their last revision
        self._watch_begun = already_watched(journal.last_of(OwnMeters))
        self._unseen_units = {name for name in real.modes if devices[name].traits.is_generator}

    def observe(self, now: float) -> Sequence[Entry]:
        """Take the site's readings, and give what the journal is to hold."""
        real, table, running = self._real, self._timetable, self._schedule.next_to_start(now) - 1
        real.read(now)
        self._forecasts.read(real.latest, table.get(running), table.tripped or (), now)
        self._metering.count_runs(running, real.latest)
        self._take_first_readings(running)
        entries: list[Entry] = []
        while table.energies:
            entries += self._own_meters(table.energies.popleft())
        return [*entries, *self._account()]

    def reload(self, config: AgentConfig, interval: int) -> None:
        super().reload(config, interval)
        self._real.devices = config.participant.devices
        self._forecasts.reload(config.participant.devices)

    def read(self, meters: Meters) -> Sequence[Entry]:
        """Those of a plant, which emulates some of the devices."""
        emulated = [it for it in meters.devices if it.device not in self._real.modes]
        self._operation.correct(Meters(meters.interval, emulated))
        self._metering.take_plant(meters)
        return self._account()

    def outdated(self) -> Sequence[int]:
        return [at for at, it in self._agreed.items() if self._is_outdated(it.bidding, at)]

    @property
    def _tripped(self) -> frozenset[str]:
        return super()._tripped | self._real.out

    def _bid(self, interval: int) -> Bidding:
        self._stand_at(interval)
        socs, hours = self._operation.fleet.socs, self._schedule.length / 3600
        return RealBidding(super()._bid(interval), self._real.limitations(interval, socs, hours))

    def _bid_again(self, before: Bidding, interval: int, kept: Mapping[str, bool]) -> Bidding:
        """On the newest forecasts, and on the charge that is left for the time that is left."""
        assert isinstance(before, RealBidding)
        real, schedule, devices = self._real, self._schedule, self._correct(interval)
        hours = min(schedule.start(interval + 1) - real.now, schedule.length) / 3600
        socs = {name: self._charge_left(name, interval) for name in real.charges}
        fresh = {
            name: devices[name].bid(interval, hours, DeviceState(socs.get(name)))
            for name in real.modes
            if name in socs or devices[name] is not real.devices[name]
        }
        back = (before.limitations.out - real.out).intersection(before.limitations.on)
        kept = {**kept, **{name: True for name in back if real.runs(name)}}
        inner = before.inner.again(self._tripped, kept, fresh)
        return RealBidding(inner, real.limitations(interval, socs, hours))

    def _complete(
        self, outcome: IntervalEnded, bidding: Bidding, flows: Flows, rules: Rules
    ) -> None:
        super()._complete(outcome, bidding, flows, rules)
        assert isinstance(bidding, RealBidding)
        self._operation.left_alone = bidding.limitations.out - self._real.have_failed_to_start
        outcome.modes = dict(self._real.modes)
        self._outcomes[outcome.interval] = outcome
        if len(self._outcomes) > INTERVALS_KEPT:
            del self._outcomes[min(self._outcomes)]

    def _stand_at(self, interval: int) -> None:
        """Put the readings in place of what the set-points would have left."""
        self._correct(interval)
        for name in self._real.charges:
            if self._real.modes[name] == "controlled":
                self._operation.fleet.socs[name] = self._charge_left(name, interval)

    def _correct(self, interval: int) -> Mapping[str, Device]:
        """The intervals on either side may be posted with the same devices, if one is revised."""
        around = range(max(interval - 1, 0), interval + 2)
        devices = {**self._real.devices, **self._forecasts.corrected(around)}
        self._operation.reload(devices)
        return devices

    def _charge_left(self, name: str, interval: int) -> float:
        """As the interval opens, or now if it has begun."""
        real, store = self._real, self._real.devices[name].store
        assert store is not None
        if real.modes[name] == "controlled":
            return real.charges[name].at(interval, real.now, store)
        soc, length = self._operation.fleet.socs[name], self._schedule.length
        for point in reversed(self._timetable.recent()):  # back from the end of the last one
            seconds = min(point.start + length - real.now, length)
            if point.interval >= interval:
                soc = store.after(soc, point.powers.get(name, 0.0), -seconds / 3600)
        return soc

    def _take_first_readings(self, running: int) -> None:
        """What is found at the start counts for more than what the scenario says."""
        real = self._real
        for name, charge in real.charges.items():
            if real.modes[name] == "watched" and charge.is_read and name not in self._watch_begun:
                self._watch_begun.add(name)
                self._operation.fleet.socs[name] = charge.soc
        for name in [it for it in self._unseen_units if real.latest[it].time is not None]:
            self._unseen_units.remove(name)
            if not any(at >= running for at in self._outcomes):
                self._operation.switches.find(name, real.runs(name), real.latest[name].power)

    def _is_outdated(self, bidding: Bidding, interval: int) -> bool:
        assert isinstance(bidding, RealBidding)
        real, before, manual = self._real, bidding.limitations, self._real.in_manual
        if bidding.tripped != self._tripped or before.manual.keys() != manual.keys():
            return True
        on = {it.device for it in self._agreed[interval].outcome.devices if it.on}
        if (before.cold ^ real.cold(interval)) & on:
            return True
        return abs(real.now - before.made) >= SETTLING and any(
            abs(power - before.measured[name]) > MOVED * real.devices[name].largest_power
            for name, power in manual.items()
        )

    def _own_meters(self, energy: IntervalEnergy) -> list[OwnMeters]:
        """An interval in which it took no part has nothing to settle."""
        readings, owner = self._metering.take_own(energy), self._config.participant
        if energy.interval not in self._outcomes:
            return []
        terms = device_terms(owner.devices, energy.interval) if owner.share_costs else []
        return [OwnMeters("", 0, energy.interval, readings, terms)]

    def _account(self) -> list[Entry]:
        finished = self._metering.finished(self._outcomes)
        return [costs for meters in finished for costs in self._take_meters(meters)]
