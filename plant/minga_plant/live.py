"""The plant on the wall clock: one tick a sample, whoever answers.

It is dead until a machine's set-point takes effect. From then on it waits for nobody, and no
message takes a device outside its limits.
"""

import math
from typing import Literal

from minga_broker.feed import replay
from minga_broker.messages.base import Message
from minga_broker.messages.field import Command, Disturbance, Receipt, Schedule, Tick
from minga_broker.messages.records import GridSample, Replay
from minga_broker.node import (
    EVERYONE,
    OPERATOR,
    PLANT,
    RECORDER,
    Letter,
    Node,
    NodeError,
    Pulse,
    Subscription,
)
from minga_plant.equipment import GeneratorData, PlantBrief
from minga_plant.grid import Grid, GridError
from minga_plant.inbox import Agenda, Commands
from minga_plant.journal import STATUS_PERIOD, PlantLog, some_of

GATHERING = 1.5
"""Seconds that the first machine waits for the set-points of participants not yet heard."""
MOST_CATCH_UP = 100
"""Samples integrated after a stall. Any more are skipped."""
KEPT_SAMPLES = 900
KEPT_RECEIPTS = 1000
ALARM = 0.1
"""Per-unit deviation past which the status says that the grid is out of balance."""


class LivePlant(Node):
    """The plant of live operation. Raises `NodeError` if the grid has no machine."""

    name = PLANT
    subscriptions = (
        Subscription("command", PLANT),
        Subscription("event", PLANT, OPERATOR),
        Subscription("replay", PLANT, RECORDER),
    )

    def __init__(self, brief: PlantBrief, log_id: str) -> None:
        try:
            self.grid = Grid(brief)
        except GridError as error:
            raise NodeError(str(error)) from error
        self.log = PlantLog(log_id, keep=KEPT_SAMPLES)
        self.energised = False
        self._brief = brief
        self._sample = brief.settings.sample
        self._machine_owners = [
            participant
            for participant, devices in brief.equipment.items()
            if any(isinstance(data, GeneratorData) and data.machine for data in devices.values())
        ]
        self._agenda = Agenda()
        self._commands = Commands(round(brief.control_brief().timeout / self._sample))
        self._receipts: dict[str, Receipt] = {}
        self._counts = {"ticks": 0, "overruns": 0, "skipped": 0, "dropped": 0, "rejected": 0}
        self._status, self._poll = Pulse(STATUS_PERIOD), Pulse(self._sample)
        self._gathering_since: float | None = None
        self._origin = 0.0  # the clock at tick 0
        self._tick = 0
        self._lowest = self._highest = self.grid.frequency

    @property
    def due(self) -> float:
        step = self._clock(self._tick + 1) if self.energised else self._poll.due
        return min(step, self._status.due)

    def wake(self, now: float) -> list[Letter]:
        letters = self._follow(now) if self.energised else self._gather(now)
        if self._status.fires(now):
            letters += [*self._record(), self._report("running", now)]
        return letters

    def receive(self, sender: str, message: Message, now: float) -> list[Letter]:
        known = sender in self._brief.equipment
        match message:
            case Command() if known:
                current = self.energised and (message.run, message.trial) == (self.log.id, 0)
                if not (current and self._commands.add(sender, message, self._tick)):
                    self._counts["dropped"] += 1
            case Schedule() if known:
                self._agenda.add(sender, message.points)
            case Disturbance() if sender == OPERATOR:
                return [(OPERATOR, self._receipt(message))]
            case Replay():
                return replay(self.log, message)
            case _:
                self._counts["rejected"] += 1
        return []

    def reject(self, sender: str, reason: str, now: float) -> list[Letter]:
        self._counts["rejected"] += 1
        return []

    def leave(self, now: float) -> list[Letter]:
        return [*self._record(), self._report("left", now)]

    def _clock(self, tick: int) -> float:
        return self._origin + tick * self._sample

    def _gather(self, now: float) -> list[Letter]:
        """Energise once a machine has a set-point, and the others have theirs or are overdue."""
        self._poll.restart(now)
        self._agenda.take_due(now)
        points = self._agenda.current
        intervals = [points[owner].interval for owner in self._machine_owners if owner in points]
        if not intervals:
            return []
        if self._gathering_since is None or self._gathering_since > now:
            self._gathering_since = now
        in_step = sum(point.interval >= max(intervals) for point in points.values())
        if in_step < len(self._brief.equipment) and now < self._gathering_since + GATHERING:
            return []
        for participant, point in points.items():
            self.grid.dispatch(participant, point)
        self.grid.energise()
        self.energised, self._origin = True, now
        return [self._measure()]

    def _follow(self, now: float) -> list[Letter]:
        """Integrate up to `now`, and publish only the newest frequency."""
        if now < self._clock(self._tick - 1):  # the clock was set back
            self._origin = now - self._tick * self._sample
        late = now - self._clock(self._tick + 1)
        if late < 0:
            return []
        behind = 1 + math.floor(late / self._sample)
        skipped = max(behind - MOST_CATCH_UP, 0)
        self._tick += skipped
        self._counts["overruns"] += behind - 1
        self._counts["skipped"] += skipped
        for _ in range(behind - skipped):
            self._advance()
        return [self._measure()]

    def _advance(self) -> None:
        self.grid.advance()
        self._tick += 1
        for participant, point in self._agenda.take_due(self._clock(self._tick)).items():
            self.grid.dispatch(participant, point)
        self._commands.apply(self.grid, self._tick)
        self._lowest = min(self._lowest, self.grid.frequency)
        self._highest = max(self._highest, self.grid.frequency)

    def _measure(self) -> Letter:
        self._counts["ticks"] += 1
        clock = self._clock(self._tick)
        return EVERYONE, Tick(self.log.id, 0, self._tick, clock, self.grid.frequency)

    def _receipt(self, event: Disturbance) -> Receipt:
        if event.id not in self._receipts:
            reason = self._disturb(event)
            self._receipts[event.id] = Receipt(event.id, reason is None, reason)
            if len(self._receipts) > KEPT_RECEIPTS:
                del self._receipts[next(iter(self._receipts))]
        return self._receipts[event.id]

    def _disturb(self, event: Disturbance) -> str | None:
        """Apply an event, or say why not."""
        if not self.energised:
            return "The grid is not energised yet. Try again once the first interval has begun."
        try:
            self.grid.disturb(event.device, event.action, event.change)
        except GridError as error:
            return str(error)
        return None

    def _record(self) -> list[Letter]:
        if not self.energised:
            return []
        sample = GridSample(
            self.log.id,
            self.log.last + 1,
            clock=self._clock(self._tick),
            frequency=self.grid.frequency,
            lowest=self._lowest,
            highest=self._highest,
            powers=self.grid.powers(),
        )
        self._lowest = self._highest = self.grid.frequency
        return [self.log.publish(sample)]

    def _report(self, state: Literal["running", "left"], now: float) -> Letter:
        return self.log.status(
            state,
            now,
            problems=self._problems(now),
            counts=dict(self._counts),
            frequency=self.grid.frequency if self.energised else None,
        )

    def _problems(self, now: float) -> list[str]:
        if not self.energised:
            return [f"Not energised: waiting for set-points from {some_of(self._machine_owners)}."]
        points, overdue = self._agenda.current, now - 2 * self._brief.interval
        findings = {
            "No set-points, so not connected": [
                name for name in self._brief.equipment if name not in points
            ],
            "Still at an earlier interval's set-points": [
                name for name, point in points.items() if point.start < overdue
            ],
            "No commands, so back at their set-points": sorted(self._commands.lapsed),
            "Tripped": [name for name, unit in self.grid.units.items() if unit.tripped],
        }
        problems = [f"{what}: {some_of(names)}." for what, names in findings.items() if names]
        if abs(self.grid.deviation) > ALARM * self._brief.settings.frequency:
            problems.append(
                f"Out of balance at {self.grid.frequency:.1f} Hz. Restore a unit or cut a load."
            )
        return problems
