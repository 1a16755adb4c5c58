"""A participant's devices from one interval to the next: set-points and stored energy."""

from collections.abc import Mapping

from minga_agent.answers import Answer, ramp_of
from minga_agent.devices import Battery, Device
from minga_agent.rules import Rules
from minga_agent.schedule import Schedule
from minga_agent.timetable import OperatingPoint, Timetable
from minga_broker.messages.records import DevicePower, IntervalEnded


class Operation:
    """Gives each interval's answer to prices, and posts each outcome to the controllers."""

    def __init__(
        self, devices: Mapping[str, Device], rules: Rules, schedule: Schedule, timetable: Timetable
    ) -> None:
        self.price: float | None = None
        self._devices = devices
        self._price_cap = rules.price_cap
        self._schedule = schedule
        self._timetable = timetable
        self._hours = schedule.length / 3600
        self._powers: dict[str, float] = {}
        self._capacities = {
            name: device.capacity
            for name, device in devices.items()
            if isinstance(device, Battery) and device.capacity is not None
        }
        self._socs = {
            name: device.soc
            for name, device in devices.items()
            if isinstance(device, Battery) and name in self._capacities
        }

    def answer(self, interval: int) -> Answer:
        ramps = {
            name: ramp_of(device, interval, self._hours, self._socs.get(name))
            for name, device in self._devices.items()
        }
        return Answer(ramps, self._price_cap)

    def hold(self, answer: Answer) -> list[DevicePower]:
        """The set-points of an interval with no agreement."""
        return answer.hold(self._powers)

    def apply(self, outcome: IntervalEnded) -> None:
        """Post a new outcome, and write into it the states of charge that it leads to."""
        self._post(outcome)
        for point in outcome.devices:
            if point.device in self._socs:
                point.soc = self._socs[point.device] = self._shift(point, self._socs[point.device])

    def restore(self, outcome: IntervalEnded) -> None:
        """Post a journalled outcome again. The owner may have changed devices since."""
        stored = [p for p in outcome.devices if p.device in self._socs and p.soc is not None]
        self._socs |= {p.device: self._shift(p, p.soc or 0.0, direction=-1) for p in stored}
        known = {p.device: p.power for p in outcome.devices}
        ramps = self.answer(outcome.interval).ramps
        self._post(
            outcome,
            {
                name: min(max(known.get(name, 0.0), min(ramp.low, 0.0)), max(ramp.high, 0.0))
                for name, ramp in ramps.items()
            },
        )
        self._socs |= {p.device: p.soc or 0.0 for p in stored}

    def _post(self, outcome: IntervalEnded, powers: dict[str, float] | None = None) -> None:
        self.price = outcome.price
        self._powers = powers or {point.device: point.power for point in outcome.devices}
        start = self._schedule.start(outcome.interval)
        point = OperatingPoint(outcome.interval, start, self.price, self._powers, dict(self._socs))
        self._timetable.post(point)

    def _shift(self, point: DevicePower, soc: float, direction: int = 1) -> float:
        used = point.power * self._hours / self._capacities[point.device]
        return min(max(soc - direction * used, 0.0), 1.0)
