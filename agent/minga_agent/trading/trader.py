"""A participant on the market bus: it opens each interval's negotiation, and ends it in time.

Invariants:
- Intervals are opened once each and in rising order, across restarts too: a process joins only
  negotiations that open after it has, and none that its journal already holds.
- Every interval from then on ends with one outcome, at the latest when it starts.
- New prices and forecasts are taken only between two negotiations.
- While joining, a process says nothing but its heartbeat, in case it is a second copy.
- In a metered run that is not live, an interval opens only once the one before is metered.
  Under a lookahead it also waits for any new plan, which it never does live.
"""

import math
import random
from collections.abc import Callable

from minga_agent.health import Health
from minga_agent.journal.base import Journal
from minga_agent.journal.books import Books
from minga_agent.market.config import AgentConfig
from minga_agent.market.schedule import Schedule
from minga_agent.negotiation.heartbeats import Heartbeats, Identity
from minga_agent.negotiation.interval import Negotiation
from minga_agent.negotiation.method import Clearing, WarmStart
from minga_agent.negotiation.outcome import agreed_outcome, held_outcome, traded_price
from minga_agent.spot.mechanism import Spot
from minga_agent.staleness import Staleness
from minga_agent.timetable import POLL_PERIOD, Timetable
from minga_agent.trading.looking_ahead import LookingAhead
from minga_agent.trading.mechanism import Mechanism, PeerToPeer
from minga_agent.trading.reloads import Reloads
from minga_broker.core import (
    EVERYONE,
    OPERATOR,
    RECORDER,
    Core,
    Envelope,
    PeriodicTimer,
    Subscription,
)
from minga_broker.feed import replay
from minga_broker.messages.base import Message
from minga_broker.messages.field import Disturbance
from minga_broker.messages.market import (
    Closed,
    Confirm,
    Hello,
    Missing,
    NegotiationMessage,
    Offer,
    Presence,
)
from minga_broker.messages.records import IntervalEnded, Replay, Status
from minga_broker.mqtt.backoff import Backoff
from minga_broker.sealing.keyring import Keyring

MISSED_INTERVALS_KEPT = 100
"""After a long freeze or a clock set forward, only this many intervals are written as held."""


def _mechanism(
    config: AgentConfig, schedule: Schedule, journal: Journal, timetable: Timetable, health: Health
) -> Mechanism:
    if config.rules.market.lookahead:
        return LookingAhead(config, schedule, journal, timetable, health)
    kind = Spot if config.rules.market.mechanism == "spot" else PeerToPeer
    return kind(config, schedule, journal, timetable)


class Trader(Core):
    """`boot` is a random id of this start. It also seeds the jitter of retries."""

    def __init__(
        self,
        config: AgentConfig,
        journal: Journal,
        timetable: Timetable,
        boot: str,
        keyring: Keyring | None = None,
        clock_setting: Callable[[], float] | None = None,
    ) -> None:
        self.name = config.name
        self.health = Health(config.name)
        self.reloads = Reloads(self.health)
        self._staleness = Staleness(self.health)
        self._neighbours = frozenset(neighbours := config.rules.graph[config.name])
        self.subscriptions = [
            Subscription("peer", self.name),
            Subscription("replay", self.name, RECORDER),
            *(Subscription("presence", EVERYONE, name) for name in (self.name, *neighbours)),
        ]
        self._config = config
        self._journal = journal
        self._timetable = timetable
        self._schedule = schedule = Schedule.of(config.rules, config.intervals)
        self._heartbeats = Heartbeats(
            Identity(self.name, boot, journal.id), neighbours, schedule, self.health
        )
        self._books = Books(journal, self.health, keyring)
        self._mechanism = _mechanism(config, schedule, journal, timetable, self.health)
        if isinstance(self._mechanism, Spot) and schedule.live:
            self.subscriptions = [*self.subscriptions, Subscription("event", self.name, OPERATOR)]
        self._backoff = Backoff(*schedule.resend_delays, random.Random(boot))
        self._heartbeat, self._poll = PeriodicTimer(schedule.heartbeat), PeriodicTimer(POLL_PERIOD)
        self._negotiation: Negotiation | None = None
        self._deadline = math.inf  # of the open negotiation
        self._early: dict[str, Hello] = {}
        self._closings: dict[int, Closed] = {}
        self._last: IntervalEnded | None = next(iter(journal.newest(1)), None)
        self._said_done = False
        self._next = 0 if self._last is None else self._last.interval + 1

    @property
    def due(self) -> float:
        if self._negotiation is not None:
            return min(self._heartbeat.due, self._negotiation.due, self._deadline)
        if self._waits:
            return 0.0 if self._timetable.meters else min(self._heartbeat.due, self._poll.due)
        opening = self._schedule.opening(self._next) if self._heartbeats.joined else math.inf
        return min(self._heartbeat.due, opening)

    def wake(self, now: float) -> list[Envelope]:
        envelopes = self._read_meters(now) + self._keep_deadline(now) + self._prepare()
        if self._waits:
            self._poll.restart(now)
        elif self._negotiation is not None:
            if not now < self._negotiation.due <= now + self._schedule.patience:
                envelopes += self._negotiation.wake(now)
        elif self._heartbeats.joined and now >= self._schedule.opening(self._next):
            envelopes += self._open(now)
        envelopes += self._end_if_over(now)
        if self._heartbeat.fires(now):
            envelopes += [self._heartbeats.beat(now), *self._books.flush(), *self._status(now)]
        return envelopes

    def receive(self, sender: str, message: Message, now: float) -> list[Envelope]:
        negotiation = self._negotiation
        if (  # nearly every message is an offer in the open negotiation
            type(message) is Offer
            and negotiation is not None
            and message.interval == negotiation.interval
            and now < self._deadline
            and sender in self._neighbours
        ):
            envelopes = negotiation.receive_offer(sender, message, now)
            if negotiation.rounds.agreed is None and negotiation.rounds.failure is None:
                return envelopes
            return envelopes + self._end_if_over(now)
        return self._receive_other(sender, message, now)

    def _receive_other(self, sender: str, message: Message, now: float) -> list[Envelope]:
        if isinstance(message, Presence) and sender == self.name:
            return self._hear_own(message, now)
        if isinstance(message, Replay):
            return replay(self._journal, message) if self._heartbeats.joined else []
        if isinstance(message, Disturbance):
            return self._disturb(message)
        if sender not in self._neighbours:
            return self.reject(sender, "it is not a neighbour", now)
        if isinstance(message, Presence):
            return self._hear(sender, message, now)
        if not self._heartbeats.joined:
            return []
        if isinstance(message, NegotiationMessage):
            return self._take(sender, message, now)
        if isinstance(message, Confirm) and not self._is_open(message.interval):
            return self._books.compare(sender, message) + self._say_if_done(now)
        return []

    def reject(self, sender: str, reason: str, now: float) -> list[Envelope]:
        self.health.counts["rejected"] += 1
        known = sender in self._neighbours
        subject = sender if known else "a stranger"
        self.health.report("message", subject, f"Dropped a message from {sender!r}: {reason}.")
        if known and self._negotiation is not None:
            return self._negotiation.strike(sender) + self._end_if_over(now)
        return []

    def leave(self, now: float) -> list[Envelope]:
        if not self._heartbeats.joined:
            return []
        envelopes = self._read_meters(now) + self._keep_deadline(now)
        if self._negotiation is not None:
            envelopes += self._hold(self._negotiation, "The participant was stopped.", now)
        return [*envelopes, self._heartbeats.goodbye(now), *self._status(now, left=True)]

    @property
    def _awaits_meters(self) -> bool:
        return self._config.metered and not self._schedule.live and self._mechanism.awaits_meters

    @property
    def _waits(self) -> bool:
        return self._awaits_meters or (not self._schedule.live and self._mechanism.awaits_plan)

    def _prepare(self) -> list[Envelope]:
        self.reloads.receive()
        if self._negotiation is not None or not self._heartbeats.joined or self._awaits_meters:
            return []
        if config := self.reloads.take():
            self._config = config
            self._mechanism.reload(config, self._next)
        return self._books.record(*plans) if (plans := self._mechanism.prepare(self._next)) else []

    def _read_meters(self, now: float) -> list[Envelope]:
        envelopes: list[Envelope] = []
        while self._timetable.meters and self._heartbeats.joined:
            meters = self._timetable.meters.popleft()
            envelopes += self._books.record(*self._mechanism.read(meters)) + self._say_if_done(now)
        return envelopes

    def _disturb(self, event: Disturbance) -> list[Envelope]:
        """The recorder learns of the new entry from the next status."""
        if not (self._heartbeats.joined and isinstance(self._mechanism, Spot)):
            return []
        return [(OPERATOR, self._mechanism.disturb(event, self._next, self._books.write))]

    def _is_open(self, interval: int) -> bool:
        return self._negotiation is not None and self._negotiation.interval == interval

    def _hear_own(self, presence: Presence, now: float) -> list[Envelope]:
        had_joined = self._heartbeats.joined
        envelopes = self._heartbeats.hear_own(presence, now)
        if self._heartbeats.joined and not had_joined:
            self._next = max(self._next, self._schedule.next_to_open(now))
            envelopes += [self._heartbeats.beat(now), *self._status(now)]
        return envelopes

    def _hear(self, sender: str, presence: Presence, now: float) -> list[Envelope]:
        self._heartbeats.hear(sender, presence, now)
        if presence.state == "active" and self._heartbeats.joined:
            return self._books.remind(sender, presence.journal)
        if (
            presence.state == "left"
            and self._negotiation
            and sender in self._negotiation.rounds.peers
        ):
            return self._negotiation.leave_out([sender]) + self._end_if_over(now)
        return []

    def _take(self, sender: str, message: NegotiationMessage, now: float) -> list[Envelope]:
        negotiation = self._negotiation
        if negotiation is not None and message.interval == negotiation.interval:
            if now >= self._deadline:
                return self._keep_deadline(now)
            envelopes = negotiation.receive(sender, message, now)
            return envelopes + self._end_if_over(now) if negotiation.over else envelopes
        if message.interval == self._next and isinstance(message, Hello):
            self._early[sender] = message
        elif message.interval < self._next and isinstance(message, Hello | Missing):
            return [
                (sender, self._closings.get(message.interval) or Closed(message.interval, (), None))
            ]
        return []

    def _negotiate(self, interval: int) -> Negotiation:
        position = self._mechanism.position(interval)
        self._next = interval + 1
        return Negotiation(position, interval, self._heartbeats, self.health, self._backoff)

    def _open(self, now: float) -> list[Envelope]:
        self._negotiation = negotiation = self._negotiate(self._next)
        self._deadline = self._schedule.deadline(negotiation.interval)
        envelopes = negotiation.open(now)
        early, self._early = self._early, {}
        for sender, hello in early.items():
            if hello.interval == negotiation.interval and not negotiation.over:
                envelopes += negotiation.receive(sender, hello, now)
        return envelopes

    def _keep_deadline(self, now: float) -> list[Envelope]:
        """Hold the open interval if it has started, and any that went by while frozen."""
        envelopes: list[Envelope] = []
        if self._negotiation is not None and now >= self._deadline:
            awaited = ", ".join(self._negotiation.rounds.awaited[:5])
            reason = f"No agreement by the deadline: still waiting for {awaited}."
            cut_off = "The market's broker could not be reached."
            envelopes += self._hold(
                self._negotiation, cut_off if self._heartbeats.cut_off else reason, now
            )
        if self._heartbeats.joined and self._negotiation is None and self._schedule.live:
            upcoming = self._schedule.next_to_start(now)
            for interval in range(max(self._next, upcoming - MISSED_INTERVALS_KEPT), upcoming):
                reason = "The participant's process was not running in time."
                envelopes += self._hold(self._negotiate(interval), reason, now)
        return envelopes

    def _end_if_over(self, now: float) -> list[Envelope]:
        negotiation = self._negotiation
        if negotiation is None or not negotiation.over:
            return []
        rounds = negotiation.rounds
        if rounds.failure is not None:
            envelopes = self._hold(negotiation, rounds.failure, now)
            return envelopes + [
                (peer, self._closings[negotiation.interval]) for peer in rounds.peers
            ]
        if negotiation.alone:
            return self._hold(negotiation, "No neighbour took part.", now)
        clearing, carried = rounds.clearing()
        closed = Closed(negotiation.interval, rounds.absent, rounds.agreed)
        return self._end(agreed_outcome(negotiation, clearing, now), clearing, carried, closed, now)

    def _hold(self, negotiation: Negotiation, reason: str, now: float) -> list[Envelope]:
        clearing = self._mechanism.hold(negotiation.interval)
        outcome = held_outcome(negotiation, reason, clearing.price, clearing.devices, now)
        closed = Closed(
            negotiation.interval, negotiation.rounds.absent, None, negotiation.rounds.failure
        )
        return self._end(outcome, clearing, None, closed, now)

    def _end(
        self,
        outcome: IntervalEnded,
        clearing: Clearing,
        carried: WarmStart | None,
        closed: Closed,
        now: float,
    ) -> list[Envelope]:
        self._negotiation, self._last = None, outcome
        self._closings[outcome.interval] = closed
        if len(self._closings) > 2:
            del self._closings[next(iter(self._closings))]
        sequels = self._mechanism.apply(outcome, clearing, carried)
        self._timetable.complete = self._next == self._schedule.intervals
        self.health.note(outcome)
        return self._books.record(outcome, *sequels) + self._prepare() + self._say_if_done(now)

    def _say_if_done(self, now: float) -> list[Envelope]:
        if self._said_done or not self._timetable.complete:
            return []
        if self._awaits_meters or not self._journal.all_confirmed:
            return []
        self._said_done = True
        return self._status(now)

    def _status(self, now: float, left: bool = False) -> list[Envelope]:
        self._staleness.review(self._config, now)
        if not self._heartbeats.joined:
            return []
        journal, last = self._journal, self._last
        status = Status(journal.id, journal.first, journal.last, "running", now)
        if left or self._said_done:
            status.state = "left" if left else "done"
        status.problems, status.counts = self.health.problems, dict(self.health.counts)
        status.reload_refused = self.reloads.is_refused
        if last is not None:
            status.interval, status.outcome = last.interval, last.outcome
            status.price = traded_price(last)
        if isinstance(self._mechanism, LookingAhead) and self._schedule.live:
            status.plan = self._mechanism.outlook(now)
        return [(RECORDER, status)]
