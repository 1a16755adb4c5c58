"""The plant on the wall clock: one tick a sample, whoever answers.

It is dead until a device that forms the grid has a set-point. From then on it waits for nobody, and
no command takes a device outside its limits. In a blackout its clock runs on, but it sends no tick.
"""

import math
from typing import Literal

from minga_broker.core import (
    EVERYONE,
    OPERATOR,
    PLANT,
    RECORDER,
    Core,
    CoreError,
    Envelope,
    PeriodicTimer,
    Subscription,
)
from minga_broker.feed import replay
from minga_broker.messages.base import Message
from minga_broker.messages.field import (
    Command,
    Disturbance,
    Receipt,
    Schedule,
    SetPoints,
    Tick,
    Trips,
)
from minga_broker.messages.records import GridSample, Replay
from minga_broker.wording import some_of
from minga_plant.equipment import PlantConfig
from minga_plant.forecasts import Forecasts
from minga_plant.grid import Grid, GridError
from minga_plant.inbox import Agenda, Commands
from minga_plant.journal import STATUS_PERIOD, PlantLog
from minga_plant.meter import Meter
from minga_plant.metering import IntervalMeter
from minga_plant.problems import grid_problems, listed
from minga_plant.protection import Protection
from minga_plant.readings import LiveReadings
from minga_plant.roster import STRANGERS, LiveRoster, PostedRosters

GATHERING = 1.5
"""Seconds that the first grid former waits for the set-points of participants not yet heard."""
MOST_CATCH_UP = 100
"""Samples integrated after a stall. Any more are skipped."""
KEPT_SAMPLES = 900
KEPT_RECEIPTS = 1000
COUNTED = {"sheds": "shed", "trips": "trip", "blackouts": "blackout"}
"""The protection actions that the status counts."""


class LivePlant(Core):
    """The plant of live operation. Raises `CoreError` if nothing forms the grid."""

    name = PLANT
    subscriptions = (
        Subscription("command", PLANT),
        Subscription("event", PLANT, OPERATOR),
        Subscription("replay", PLANT, RECORDER),
    )

    def __init__(self, config: PlantConfig, log_id: str, stride: int = 1) -> None:
        """The physics and the relays take `stride` samples for each of the sites' ticks."""
        lifetime = round(config.settings.control_brief().timeout / config.settings.sample)
        if stride > 1:
            finer = config.settings.model_copy(update={"sample": config.settings.sample / stride})
            config = config.model_copy(update={"settings": finer})
        try:
            self.grid = Grid(config, actuals=True)
        except GridError as error:
            raise CoreError(str(error)) from error
        self.log = PlantLog(log_id, keep=KEPT_SAMPLES)
        self.energised = False
        self.forecasts = Forecasts()
        self.rosters = PostedRosters()
        self._roster = LiveRoster(config)
        self._sample = config.settings.sample
        self._protection, self._meter = Protection(self.grid, config), Meter(config.settings)
        self._intervals: dict[str, int] = {}  # that each participant's devices are at
        interval_meter = IntervalMeter(self.grid, config.interval, self._sample)
        self._readings = LiveReadings(interval_meter, self.log, config.interval)
        self._agenda = Agenda(config.interval)
        self._commands = Commands(lifetime)
        self._receipts: dict[str, Receipt] = {}
        self._counts = {"ticks": 0, "overruns": 0, "skipped": 0, "dropped": 0, "rejected": 0}
        self._status, self._poll = PeriodicTimer(STATUS_PERIOD), PeriodicTimer(self._sample)
        self._gathering_since: float | None = None
        self._origin = 0.0  # the clock at tick 0
        self._tick, self._stride = 0, stride
        self._lowest = self._highest = self.grid.frequency

    @property
    def due(self) -> float:
        step = self._clock(self._tick + 1) if self.energised else self._poll.due
        return min(step, self._status.due)

    def wake(self, now: float) -> list[Envelope]:
        self._roster.receive(self.rosters)
        envelopes = self._follow(now) if self.energised else self._gather(now)
        if self._status.fires(now):
            envelopes += self._readings.withdraw_if_false(self._clock(self._tick))
            envelopes += [*self._record(), *self._readings.newest, self._report("running", now)]
        return envelopes

    def receive(self, sender: str, message: Message, now: float) -> list[Envelope]:
        known = sender in self._config.equipment
        match message:
            case Command() if known:
                current = self.energised and (message.run, message.trial) == (self.log.id, 0)
                if not (current and self._commands.add(sender, message, self._told_tick)):
                    self._counts["dropped"] += 1
            case Schedule() if known:
                self._agenda.add(sender, message.points, now)
                self._readings.billable.hear(sender, message.points)
                return self._tell_trips(sender, message.tripped)
            case Schedule() if self._roster.names(sender):  # it has yet to join, or has left
                self._agenda.add(sender, self._roster.coming(message.points), now)
            case Command() if self._roster.names(sender):
                pass
            case Disturbance() if sender == OPERATOR:
                return [(OPERATOR, self._receipt(message))]
            case Replay():
                return replay(self.log, message)
            case _:
                self._counts["rejected"] += 1
                if isinstance(message, Schedule):
                    self._roster.note_stranger(sender)
        return []

    def reject(self, sender: str, reason: str, now: float) -> list[Envelope]:
        self._counts["rejected"] += 1
        return []

    def leave(self, now: float) -> list[Envelope]:
        return [*self._record(), self._report("left", now)]

    @property
    def _config(self) -> PlantConfig:
        return self._roster.config

    @property
    def _told_tick(self) -> int:
        """The sites' count, which is slower where the physics take several samples a tick."""
        return self._tick // self._stride

    def _clock(self, tick: int) -> float:
        return self._origin + tick * self._sample

    def _take_due(self, clock: float) -> dict[str, SetPoints]:
        """The set-points that begin, of those who are in the roster by then."""
        if (left := self._roster.advance(clock)) is not None:
            self._follow_roster(left)
        points = self._agenda.take_due(clock)
        for owner in points.keys() - self._config.equipment.keys():
            del points[owner]
            self._agenda.forget(owner)
        return points

    def _follow_roster(self, left: set[str]) -> None:
        for owner in left:
            self._agenda.forget(owner)
            self._commands.forget(owner)
            self._intervals.pop(owner, None)
        self.grid.follow_roster(self._config)
        self._protection.follow_roster(self._config)

    def _gather(self, now: float) -> list[Envelope]:
        """Energise once a grid former has a set-point, and the rest have theirs or are overdue."""
        self._poll.restart(now)
        self._take_due(now)
        points = self._agenda.current
        intervals = [
            points[owner].interval for owner in self._roster.forming_owners if owner in points
        ]
        if not intervals:
            return []
        if self._gathering_since is None or self._gathering_since > now:
            self._gathering_since = now
        in_step = sum(point.interval >= max(intervals) for point in points.values())
        if in_step < len(self._config.equipment) and now < self._gathering_since + GATHERING:
            return []
        self._dispatch(points)
        return self._energise(now)

    def _energise(self, now: float) -> list[Envelope]:
        self.grid.energise()
        self.energised, self._origin = True, now
        self._watch()
        return self._measure()

    def _follow(self, now: float) -> list[Envelope]:
        """Integrate up to `now`, and publish only the newest frequency."""
        if abs(now - self._clock(self._tick)) > self._config.interval + self._sample:
            self._readings.doubt()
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
        if self.grid.dark:
            self._protection.stay_dark(skipped)
        envelopes = [envelope for _ in range(behind - skipped) for envelope in self._advance()]
        return envelopes + self._measure() if self._tick % self._stride < behind else envelopes

    def _tell_trips(self, site: str, known: list[str] | None) -> list[Envelope]:
        """Not in a blackout, whose end brings back all that relays have tripped."""
        units = self.grid.on_bus(self.grid.owned[site])
        tripped = sorted(name for name, unit in units.items() if unit.tripped)
        if known is None or known == tripped or self.grid.dark:
            return []
        return [(site, Trips(self.log.id, 0, self._told_tick, tripped))]

    def _advance(self) -> list[Envelope]:
        if not self.grid.dark:
            self.grid.advance()
        self._tick += 1
        envelopes = self._readings.read(self._clock(self._tick - 1))
        if points := self._take_due(self._clock(self._tick)):
            renewed = self._dispatch(points)
            if self._config.settings.restoration == "next_interval":
                self._restore(renewed)
        if not self._tick % self._stride:
            self._commands.apply(self.grid, self._told_tick)
        self._watch()
        return envelopes

    def _dispatch(self, points: dict[str, SetPoints]) -> list[str]:
        """Apply set-points, and name the participants for whom an interval begins."""
        renewed = [name for name, it in points.items() if self._intervals.get(name) != it.interval]
        for participant, point in points.items():
            self.forecasts.renew(participant, point.interval, self.grid.owned[participant])
            self.grid.dispatch(participant, point)
            self._intervals[participant] = point.interval
            if participant in self._roster.forming_owners:
                elapsed = point.interval * self._config.interval
                self._readings.market_origin = point.start - elapsed
        return renewed

    def _restore(self, renewed: list[str]) -> None:
        """A new interval brings back its participants' shed load, and a dark grid."""
        for name, load in self.grid.loads.items():
            if name.rpartition(".")[0] in renewed:
                load.reset_protection()
        if self.grid.dark and any(owner in renewed for owner in self._roster.forming_owners):
            self._protection.energise(self._clock(self._tick), "new interval")

    def _watch(self) -> None:
        self._highest = max(self._highest, self.grid.frequency)
        self._protection.watch(self._clock(self._tick))
        self._lowest = min(self._lowest, self.grid.frequency)

    def _measure(self) -> list[Envelope]:
        if self.grid.dark:
            return []
        self._counts["ticks"] += 1
        clock, frequency = self._clock(self._tick), self._meter.read(self.grid.frequency)
        return [(EVERYONE, Tick(self.log.id, 0, self._told_tick, clock, frequency))]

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
        if event.fault:
            return "Only a plant that serves Modbus has such faults. Start it with --modbus PORT."
        if event.action == "trip" and self.grid.formers == [self.grid.units.get(event.device)]:
            return (
                f"{event.device} is the last device that forms the grid, which without one has no "
                "frequency. Trip another device, or have a second machine, grid-forming battery "
                "or grid tie on line."
            )
        try:
            self.grid.disturb(event.device, event.action, event.change)
        except GridError as error:
            return str(error)
        if self.grid.dark and event.action == "restore":
            self._protection.energise(self._clock(self._tick), "operator")
            self._highest = max(self._highest, self.grid.frequency)
        return None

    def _record(self) -> list[Envelope]:
        if not self.energised:
            return []
        account = self._protection.take_account()
        sample = GridSample(
            self.log.id,
            self.log.last + 1,
            clock=self._clock(self._tick),
            frequency=self.grid.frequency,
            lowest=self._lowest,
            highest=self._highest,
            powers=self.grid.powers(),
            blackout_time=self._protection.blackout_time,
            shed_power=self._protection.shed_power,
            shed_kwh=account.shed_kwh,
            unserved_kwh=account.unserved_kwh,
            actions=account.actions,
            actions_omitted=account.omitted,
        )
        self._lowest = self._highest = self.grid.frequency
        return [self.log.publish(sample)]

    def _report(self, state: Literal["running", "left"], now: float) -> Envelope:
        return self.log.status(
            state,
            now,
            problems=self._problems(now),
            counts=self._counts
            | {name: self._protection.counts[it] for name, it in COUNTED.items()},
            frequency=self.grid.frequency if self.energised else None,
        )

    def _problems(self, now: float) -> list[str]:
        if not self.energised:
            awaited = some_of(self._roster.forming_owners)
            return [f"Not energised: waiting for set-points from {awaited}."]
        points, overdue = self._agenda.current, now - 2 * self._config.interval
        findings = {
            STRANGERS: self._roster.strangers,
            "No set-points, so not connected": [
                name
                for name, units in self.grid.owned.items()
                if name not in points and not self.grid.off_bus.intersection(units.values())
            ],
            "Still at an earlier interval's set-points": [
                name for name, point in points.items() if point.start < overdue
            ],
            "No commands, so back at their set-points": (
                [] if self.grid.dark else sorted(self._commands.lapsed)
            ),
        }
        return listed(findings) + grid_problems(self.grid, self._protection, self._config)
