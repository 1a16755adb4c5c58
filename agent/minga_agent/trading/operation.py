"""A participant's devices from one interval to the next: set-points and stored energy."""

from collections import deque
from collections.abc import Mapping
from dataclasses import replace

from minga_agent.generators import Switches
from minga_agent.market.schedule import Schedule
from minga_agent.timetable import OperatingPoint, Timetable
from minga_agent.trading.fleet import Fleet
from minga_broker.core import NETWORK
from minga_broker.messages.field import Meters
from minga_broker.messages.records import IntervalEnded
from minga_model.devices.base import Device

OUTCOMES_AHEAD = 3
"""Live, a reading comes when up to two later intervals are agreed. This allows one more."""


class Operation:
    """Keeps the devices' state, and posts each outcome to the controllers."""

    def __init__(
        self, devices: Mapping[str, Device], schedule: Schedule, timetable: Timetable
    ) -> None:
        self.price: float | None = None
        self._devices, self._schedule = devices, schedule
        self._timetable = timetable
        self.fleet = Fleet(devices, schedule.length / 3600)
        self.switches = Switches(devices, schedule.length)
        self.powers: dict[str, float] = {}
        self.left_alone: frozenset[str] = frozenset()  # real units, neither to start nor to stop
        self._recent: deque[IntervalEnded] = deque(maxlen=OUTCOMES_AHEAD)
        self._known_to = -1  # readings of earlier intervals say nothing new about the charge

    def reload(self, devices: Mapping[str, Device]) -> None:
        self._devices = devices
        self.fleet.reload(devices)
        self.switches.reload(devices)

    def apply(self, outcome: IntervalEnded, standby: Mapping[str, float]) -> None:
        """Post a new outcome, and write into it the starts and states of charge that follow."""
        self._post(outcome, {point.device: point.power for point in outcome.devices}, standby)
        self.fleet.run(outcome.interval, outcome.devices)
        self.switches.run(outcome.interval, outcome.devices)

    def revise(
        self, before: IntervalEnded, outcome: IntervalEnded, standby: Mapping[str, float]
    ) -> None:
        """Post a revision in place of the outcome `before`, and complete it likewise."""
        interval, is_newest = outcome.interval, outcome.interval == self._recent[-1].interval
        self._recharge(outcome)
        for old, new in zip(before.devices, outcome.devices, strict=True):
            new.soc = self.fleet.socs.get(new.device) if is_newest else old.soc
            if new.on is None:
                new.on, new.reserve_up, new.reserve_down = old.on, old.reserve_up, old.reserve_down
            new.started = bool(new.on and (old.started or not old.on))
        powers = {point.device: point.power for point in outcome.devices}
        if is_newest:
            self.price, self.powers = outcome.price, powers
            self.fleet.resume(interval, outcome.devices)
            self.switches.resume(interval, outcome.devices)
        if posted := self._timetable.get(interval):
            self._timetable.post(replace(self._point(outcome, powers, standby), socs=posted.socs))

    def restore(self, outcome: IntervalEnded) -> None:
        """Post a journalled outcome again. The owner may have changed devices since."""
        self._known_to = max(self._known_to, outcome.interval - 2)
        self.fleet.resume(outcome.interval, outcome.devices)
        self.switches.resume(outcome.interval, outcome.devices)
        self.fleet.discharge((p for p in outcome.devices if p.soc is not None), direction=-1)
        known = {point.device: point.power for point in outcome.devices}
        powers = {
            name: min(max(known.get(name, 0.0), min(bid.low, 0.0)), max(bid.high, 0.0))
            for name, bid in self.fleet.bids(outcome.interval).items()
        }
        self._post(outcome, powers, {})
        self.fleet.take_socs(outcome.devices)

    def correct(self, meters: Meters) -> None:
        """Take the charge that was metered, and go on from it through what is agreed since."""
        if meters.interval < self._known_to:
            return
        self._known_to = meters.interval
        metered = {each.device for each in meters.devices if each.soc is not None}
        self.fleet.take_socs(meters.devices)
        for outcome in self._recent:
            if outcome.interval > meters.interval:
                self.fleet.discharge(p for p in outcome.devices if p.device in metered)

    def _recharge(self, revised: IntervalEnded) -> None:
        """Count the revised interval at its mean powers."""
        place = next(n for n, it in enumerate(self._recent) if it.interval == revised.interval)
        before, share = self._recent[place], revised.since
        means = [
            replace(new, power=share * old.power + (1 - share) * new.power)
            for old, new in zip(before.devices, revised.devices, strict=True)
        ]
        self.fleet.discharge(before.devices, direction=-1)
        self.fleet.discharge(means)
        self._recent[place] = replace(revised, devices=means)

    def _post(
        self, outcome: IntervalEnded, powers: dict[str, float], standby: Mapping[str, float]
    ) -> None:
        if len(self._recent) == OUTCOMES_AHEAD:
            self._known_to = max(self._known_to, self._recent[0].interval)
        self._recent.append(outcome)
        self.price, self.powers = outcome.price, powers
        self._timetable.post(self._point(outcome, powers, standby))

    def _point(
        self, outcome: IntervalEnded, powers: dict[str, float], standby: Mapping[str, float]
    ) -> OperatingPoint:
        withheld = {p.device: cut for p in outcome.devices if (cut := p.unserved + p.spilled)}
        start, socs = self._schedule.start(outcome.interval), dict(self.fleet.socs)
        switched = (it for it in outcome.devices if outcome.plan or it.device in outcome.modes)
        on = {it.device: it.on for it in switched if it.on is not None}
        least = {
            name: unit.limits_at(outcome.interval)[0] - unit.room_kept(outcome.interval)[1]
            for name, unit in self._devices.items()
            if on.get(name)
        }
        agreed = outcome.interval, start, outcome.price, powers, socs, withheld
        losses = sum(it.power for it in outcome.contracts if it.peer == NETWORK)
        losses += outcome.counted.get(NETWORK, 0.0)
        point = OperatingPoint(
            *agreed, on, standby, least, self._devices, outcome.revision, losses=losses
        )
        if not outcome.modes:
            return point
        curtailed = {it.device: it.curtailed for it in outcome.devices if it.curtailed}
        on = {name: it for name, it in on.items() if name not in self.left_alone}
        return replace(point, on=on, outcome=outcome.outcome, curtailed=curtailed)
