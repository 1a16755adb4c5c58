"""A participant on the field bus: it tells the plant its set-points, and answers its ticks.

It shares nothing with the market side but the timetable, so control outlives the market's bus.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from minga_agent.control.controller import Controller
from minga_agent.control.freshness import Lateness
from minga_agent.timetable import POLL_PERIOD, OperatingPoint, Timetable
from minga_broker.core import EVERYONE, PLANT, Core, Envelope, PeriodicTimer, Subscription
from minga_broker.messages.base import Message
from minga_broker.messages.field import (
    Command,
    Meters,
    Opening,
    Ready,
    Schedule,
    SetPoints,
    Tick,
    Trips,
)
from minga_model.bounds import clip
from minga_model.control import ControlBrief, Law
from minga_model.devices.base import Device

LIVE_POLL_PERIOD = 0.05
"""How often a live site looks for new operating points."""
REPEAT_PERIOD = 0.5
"""How often it repeats them, for a plant that has just started."""
POINTS_BEHIND, POINTS_AHEAD = 4, 8
KEPT_RUNS = 4
"""Plants whose studies are remembered, so that a leftover from one cannot upset the next."""


def _set_points(point: OperatingPoint) -> SetPoints:
    powers = {name: float(power) for name, power in point.powers.items()}
    socs = {name: clip(float(soc), 0.0, 1.0) for name, soc in point.socs.items()}
    return SetPoints(
        point.interval,
        float(point.start),
        powers,
        socs,
        dict(point.withheld),
        dict(point.on),
        dict(point.standby),
        dict(point.least),
        point.revision,
        float(point.losses),
    )


@dataclass(slots=True)
class _Loop:
    """The controllers of one trial, and their latest answer."""

    run: str
    trial: int
    controllers: list[Controller]
    steady: bool = False
    tick: int = -1
    last: Command | None = None

    def answer(self, tick: Tick, sample: float) -> Command:
        elapsed, hertz = sample * (tick.tick - self.tick if self.last else 1), tick.frequency
        powers, premiums = {}, {}
        for it in self.controllers:
            powers[it.name] = (
                it.command_at_rest(hertz) if self.steady else it.command(hertz, elapsed)
            )
            if it.response.premium:
                premiums[it.name] = it.response.premium
        self.tick = tick.tick
        self.last = Command(self.run, self.trial, tick.tick, powers, premiums)
        return self.last


class _Side(Core):
    """What a site is in either kind of run."""

    def __init__(
        self, devices: Mapping[str, Device], config: ControlBrief, timetable: Timetable
    ) -> None:
        self.inverters = {name: it for name, it in devices.items() if it.regulation(0)}
        self._config, self._timetable = config, timetable
        self._meters: Meters | None = None

    def _pass_on(self, meters: Meters | None) -> None:
        """Hand the market side a reading, unless it is a repeat."""
        if meters is not None and meters != self._meters:
            self._meters = meters
            self._timetable.meters.append(meters)

    def _controllers(self, law: Law, point: OperatingPoint) -> list[Controller]:
        return [
            Controller(name, device, law, self._config, point)
            for name, device in self.inverters.items()
        ]


class _Lockstep(_Side):
    """In a study, each tick moves the controllers once, and a repeat gets the same answer."""

    def __init__(
        self, devices: Mapping[str, Device], config: ControlBrief, timetable: Timetable
    ) -> None:
        super().__init__(devices, config, timetable)
        self._loops: dict[str, _Loop] = {}
        self._awaited: Opening | None = None  # the delivery of an interval still being negotiated
        self._poll = PeriodicTimer(POLL_PERIOD)

    @property
    def due(self) -> float:
        if self._awaited is None:
            return math.inf
        return 0.0 if self._can_open(self._awaited) else self._poll.due

    def wake(self, now: float) -> list[Envelope]:
        self._poll.restart(now)
        if self._awaited is None or not self._can_open(self._awaited):
            return []
        opening, self._awaited = self._awaited, None
        return self._open(opening)

    def receive(self, sender: str, message: Message, now: float) -> list[Envelope]:
        if isinstance(message, Tick):
            return self._answer(message)
        if not isinstance(message, Opening):
            return []
        loop = self._loops.get(message.run)
        if loop is None or loop.trial < message.trial:
            self._pass_on(message.meters)
        if self._can_open(message):
            return self._open(message)
        self._awaited = message if message.steady else self._awaited
        return []

    def _can_open(self, opening: Opening) -> bool:
        table = self._timetable
        return table.complete or (opening.steady and table.get(opening.interval) is not None)

    def _open(self, opening: Opening) -> list[Envelope]:
        point, loop = self._timetable.get(opening.interval), self._loops.get(opening.run)
        if loop is None or loop.trial < opening.trial:
            controllers = []
            if point and opening.law != "none":
                controllers = self._controllers(opening.law, point)
            loop = _Loop(opening.run, opening.trial, controllers, opening.steady)
            self._loops[opening.run] = loop
            if len(self._loops) > KEPT_RUNS:
                del self._loops[next(iter(self._loops))]
        if loop.trial != opening.trial:
            return []
        set_points = _set_points(point) if point else None
        return [(PLANT, Ready(loop.run, loop.trial, set_points, bool(loop.controllers)))]

    def _answer(self, tick: Tick) -> list[Envelope]:
        loop = self._loops.get(tick.run)
        if loop is None or loop.trial != tick.trial or not loop.controllers:
            return []
        if tick.tick == loop.tick + 1:
            return [(PLANT, loop.answer(tick, self._config.sample))]
        return [(PLANT, loop.last)] if loop.last and tick.tick == loop.tick else []


class _Live(_Side):
    """Live, the controllers answer every fresh tick, and let go when there is none."""

    def __init__(
        self, devices: Mapping[str, Device], config: ControlBrief, timetable: Timetable
    ) -> None:
        super().__init__(devices, config, timetable)
        self._poll, self._repeat = PeriodicTimer(LIVE_POLL_PERIOD), PeriodicTimer(REPEAT_PERIOD)
        self._lateness = Lateness()
        self._points: list[OperatingPoint] = []
        self._point: OperatingPoint | None = None  # the one that the controllers are at
        self._loop: _Loop | None = None
        self._heard = -math.inf
        self._names, self._trips = frozenset(devices), Trips("", 0, 0, [])

    @property
    def due(self) -> float:
        return self._poll.due

    def wake(self, now: float) -> list[Envelope]:
        self._poll.restart(now)
        envelopes = self.leave(now) if abs(now - self._heard) > self._config.timeout else []
        points = self._worth_sending(now)
        if points != self._points:
            self._points, self._repeat.due = points, 0.0
        if points and self._repeat.fires(now):
            tripped = sorted(self._timetable.tripped or ())
            envelopes.append((PLANT, Schedule([_set_points(point) for point in points], tripped)))
        return envelopes

    def receive(self, sender: str, message: Message, now: float) -> list[Envelope]:
        if isinstance(message, Meters):
            self._pass_on(message)
        elif isinstance(message, Trips):
            self._note_trips(message)
        if not isinstance(message, Tick) or message.trial != 0:
            return []
        if self._lateness.of(message.clock, now) > self._config.timeout:
            return []
        if (point := self._point_at(message.clock)) is None:
            return []
        self._retune(point)
        loop = self._loop
        if loop is None or loop.run != message.run:
            loop = self._loop = _Loop(message.run, 0, self._controllers(self._config.law, point))
        elif message.tick <= loop.tick:
            return []
        elif point is not self._point:
            for controller in loop.controllers:
                controller.operate_at(point)
        self._point, self._heard = point, now
        return [(PLANT, loop.answer(message, self._config.sample))]

    def leave(self, now: float) -> list[Envelope]:
        """Return the inverters to their set-points, and forget the filters' states."""
        loop, self._loop = self._loop, None
        if loop is None:
            return []
        powers = {controller.name: controller.set_point for controller in loop.controllers}
        return [(PLANT, Command(loop.run, 0, loop.tick, powers))]

    def _retune(self, point: OperatingPoint) -> None:
        """New constants come with a new point, and start the controllers afresh."""
        if point is self._point or (tuning := self._timetable.tuning) is None:
            return
        if tuning[0] <= point.interval and tuning[1] != self._config:
            self._config, self._loop = tuning[1], None

    def _note_trips(self, trips: Trips) -> None:
        if trips.run != self._trips.run or trips.tick >= self._trips.tick:
            self._trips, self._timetable.tripped = trips, self._names.intersection(trips.devices)

    def _worth_sending(self, now: float) -> list[OperatingPoint]:
        """The coming points, and a few past ones, since the plant's clock may be behind."""
        points = self._timetable.recent()
        begun = sum(point.start <= now for point in points)
        return points[max(begun - POINTS_BEHIND, 0) : begun + POINTS_AHEAD]

    def _point_at(self, clock: float) -> OperatingPoint | None:
        """The point in effect by the plant's clock, so that both ends change over together."""
        begun = (point for point in reversed(self._points) if point.start <= clock)
        return next(begun, self._point)


class Site(Core):
    """Every participant has one. Only one with a battery or PV hears the ticks.

    Live, give the timetable a `keep`, or it grows with every interval.
    """

    def __init__(
        self,
        name: str,
        devices: Mapping[str, Device],
        config: ControlBrief,
        timetable: Timetable,
        live: bool,
    ) -> None:
        self.name = name
        self._side = (_Live if live else _Lockstep)(devices, config, timetable)
        self.subscriptions = [Subscription("measure", name, PLANT)]
        if self._side.inverters:
            self.subscriptions.append(Subscription("measure", EVERYONE, PLANT))

    @property
    def due(self) -> float:
        return self._side.due

    def wake(self, now: float) -> list[Envelope]:
        return self._side.wake(now)

    def receive(self, sender: str, message: Message, now: float) -> list[Envelope]:
        return self._side.receive(sender, message, now) if sender == PLANT else []

    def leave(self, now: float) -> list[Envelope]:
        return self._side.leave(now)
