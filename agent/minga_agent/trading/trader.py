"""A participant on the market bus: it opens each interval's meeting, and ends it in time.

Invariants:
- Intervals are opened once each and in rising order, across restarts too: a process joins only
  negotiations that open after it has, and none that its journal already holds.
- Every interval from then on ends with one outcome, at the latest when it starts.
- While joining, a process says nothing but its heartbeat, in case it is a second copy.
- In a metered run that is not live, an interval opens only once the one before is metered.
"""

import math
import random

from minga_agent.health import Health
from minga_agent.journal.base import Journal
from minga_agent.journal.books import Books
from minga_agent.market.config import Brief
from minga_agent.market.schedule import Schedule
from minga_agent.negotiation.heartbeats import Identity, Watch
from minga_agent.negotiation.interval import Meeting
from minga_agent.negotiation.method import Deal, WarmStart
from minga_agent.negotiation.outcome import agreed_outcome, held_outcome, traded_price
from minga_agent.spot.core import SpotCore
from minga_agent.timetable import POLL_PERIOD, Timetable
from minga_agent.trading.mechanism import Core, PeerCore
from minga_broker.core import EVERYONE, OPERATOR, RECORDER, Letter, Node, Pulse, Subscription
from minga_broker.feed import replay
from minga_broker.messages.base import Message
from minga_broker.messages.field import Disturbance
from minga_broker.messages.market import Closed, Confirm, Hello, Missing, Offer, Presence, Talk
from minga_broker.messages.records import IntervalEnded, Replay, Status
from minga_broker.mqtt.backoff import Backoff

MISSED_INTERVALS_KEPT = 100
"""After a long freeze or a clock set forward, only this many intervals are written as held."""


class Trader(Node):
    """`boot` is a random id of this start. It also seeds the jitter of retries."""

    def __init__(self, brief: Brief, journal: Journal, timetable: Timetable, boot: str) -> None:
        self.name = brief.name
        self.health = Health(brief.name)
        self._neighbours = frozenset(neighbours := brief.rules.graph[brief.name])
        self.subscriptions = [
            Subscription("peer", self.name),
            Subscription("replay", self.name, RECORDER),
            *(Subscription("presence", EVERYONE, name) for name in (self.name, *neighbours)),
        ]
        self._brief = brief
        self._journal = journal
        self._timetable = timetable
        self._schedule = schedule = Schedule.of(brief.rules, brief.intervals)
        self._watch = Watch(
            Identity(self.name, boot, journal.id), neighbours, schedule, self.health
        )
        self._books = Books(journal, self.health)
        kind = SpotCore if brief.rules.market.mechanism == "spot" else PeerCore
        self._core: Core = kind(brief, schedule, journal, timetable)
        if kind is SpotCore and schedule.live:
            self.subscriptions = [*self.subscriptions, Subscription("event", self.name, OPERATOR)]
        self._backoff = Backoff(*schedule.resend_delays, random.Random(boot))
        self._heartbeat, self._poll = Pulse(schedule.heartbeat), Pulse(POLL_PERIOD)
        self._meeting: Meeting | None = None
        self._deadline = math.inf  # of the open meeting
        self._early: dict[str, Hello] = {}
        self._closings: dict[int, Closed] = {}
        self._last: IntervalEnded | None = next(iter(journal.newest(1)), None)
        self._said_done = False
        self._next = 0 if self._last is None else self._last.interval + 1

    @property
    def due(self) -> float:
        if self._meeting is not None:
            return min(self._heartbeat.due, self._meeting.due, self._deadline)
        if self._awaits_meters:
            return 0.0 if self._timetable.meters else min(self._heartbeat.due, self._poll.due)
        opening = self._schedule.opening(self._next) if self._watch.joined else math.inf
        return min(self._heartbeat.due, opening)

    def wake(self, now: float) -> list[Letter]:
        letters = self._read_meters(now) + self._keep_deadline(now)
        if self._awaits_meters:
            self._poll.restart(now)
        elif self._meeting is not None:
            if not now < self._meeting.due <= now + self._schedule.patience:
                letters += self._meeting.wake(now)
        elif self._watch.joined and now >= self._schedule.opening(self._next):
            letters += self._open(now)
        letters += self._end_if_over(now)
        if self._heartbeat.fires(now):
            letters += [self._watch.beat(now), *self._books.flush(), *self._status(now)]
        return letters

    def receive(self, sender: str, message: Message, now: float) -> list[Letter]:
        meeting = self._meeting
        if (  # nearly every message is an offer in the open meeting
            type(message) is Offer
            and meeting is not None
            and message.interval == meeting.interval
            and now < self._deadline
            and sender in self._neighbours
        ):
            letters = meeting.receive_offer(sender, message, now)
            if meeting.rounds.agreed is None and meeting.rounds.failure is None:
                return letters
            return letters + self._end_if_over(now)
        return self._receive_other(sender, message, now)

    def _receive_other(self, sender: str, message: Message, now: float) -> list[Letter]:
        if isinstance(message, Presence) and sender == self.name:
            return self._hear_own(message, now)
        if isinstance(message, Replay):
            return replay(self._journal, message) if self._watch.joined else []
        if isinstance(message, Disturbance):
            return self._disturb(message)
        if sender not in self._neighbours:
            return self.reject(sender, "it is not a neighbour", now)
        if isinstance(message, Presence):
            return self._hear(sender, message, now)
        if not self._watch.joined:
            return []
        if isinstance(message, Talk):
            return self._talk(sender, message, now)
        if isinstance(message, Confirm) and not self._is_open(message.interval):
            return self._books.compare(sender, message) + self._say_if_done(now)
        return []

    def reject(self, sender: str, reason: str, now: float) -> list[Letter]:
        self.health.counts["rejected"] += 1
        known = sender in self._neighbours
        subject = sender if known else "a stranger"
        self.health.report("message", subject, f"Dropped a message from {sender!r}: {reason}.")
        if known and self._meeting is not None:
            return self._meeting.strike(sender) + self._end_if_over(now)
        return []

    def leave(self, now: float) -> list[Letter]:
        if not self._watch.joined:
            return []
        letters = self._read_meters(now) + self._keep_deadline(now)
        if self._meeting is not None:
            letters += self._hold(self._meeting, "The participant was stopped.", now)
        return [*letters, self._watch.goodbye(now), *self._status(now, left=True)]

    @property
    def _awaits_meters(self) -> bool:
        return self._brief.metered and not self._schedule.live and self._core.awaits_meters

    def _read_meters(self, now: float) -> list[Letter]:
        letters: list[Letter] = []
        while self._timetable.meters and self._watch.joined:
            meters = self._timetable.meters.popleft()
            letters += self._books.record(*self._core.read(meters)) + self._say_if_done(now)
        return letters

    def _disturb(self, event: Disturbance) -> list[Letter]:
        """The recorder learns of the new entry from the next status."""
        if not (self._watch.joined and isinstance(self._core, SpotCore)):
            return []
        return [(OPERATOR, self._core.disturb(event, self._next, self._books.write))]

    def _is_open(self, interval: int) -> bool:
        return self._meeting is not None and self._meeting.interval == interval

    def _hear_own(self, presence: Presence, now: float) -> list[Letter]:
        had_joined = self._watch.joined
        letters = self._watch.hear_own(presence, now)
        if self._watch.joined and not had_joined:
            self._next = max(self._next, self._schedule.next_to_open(now))
            letters += [self._watch.beat(now), *self._status(now)]
        return letters

    def _hear(self, sender: str, presence: Presence, now: float) -> list[Letter]:
        self._watch.hear(sender, presence, now)
        if presence.state == "active" and self._watch.joined:
            return self._books.remind(sender, presence.journal)
        if presence.state == "left" and self._meeting and sender in self._meeting.rounds.peers:
            return self._meeting.leave_out([sender]) + self._end_if_over(now)
        return []

    def _talk(self, sender: str, talk: Talk, now: float) -> list[Letter]:
        meeting = self._meeting
        if meeting is not None and talk.interval == meeting.interval:
            if now >= self._deadline:
                return self._keep_deadline(now)
            letters = meeting.receive(sender, talk, now)
            return letters + self._end_if_over(now) if meeting.over else letters
        if talk.interval == self._next and isinstance(talk, Hello):
            self._early[sender] = talk
        elif talk.interval < self._next and isinstance(talk, Hello | Missing):
            return [(sender, self._closings.get(talk.interval) or Closed(talk.interval, (), None))]
        return []

    def _meet(self, interval: int) -> Meeting:
        position = self._core.position(interval)
        self._next = interval + 1
        return Meeting(position, interval, self._watch, self.health, self._backoff)

    def _open(self, now: float) -> list[Letter]:
        self._meeting = meeting = self._meet(self._next)
        self._deadline = self._schedule.deadline(meeting.interval)
        letters = meeting.open(now)
        early, self._early = self._early, {}
        for sender, hello in early.items():
            if hello.interval == meeting.interval and not meeting.over:
                letters += meeting.receive(sender, hello, now)
        return letters

    def _keep_deadline(self, now: float) -> list[Letter]:
        """Hold the open interval if it has started, and any that went by while frozen."""
        letters: list[Letter] = []
        if self._meeting is not None and now >= self._deadline:
            awaited = ", ".join(self._meeting.rounds.awaited[:5])
            reason = f"No agreement by the deadline: still waiting for {awaited}."
            cut_off = "The market's broker could not be reached."
            letters += self._hold(self._meeting, cut_off if self._watch.cut_off else reason, now)
        if self._watch.joined and self._meeting is None and self._schedule.live:
            upcoming = self._schedule.next_to_start(now)
            for interval in range(max(self._next, upcoming - MISSED_INTERVALS_KEPT), upcoming):
                reason = "The participant's process was not running in time."
                letters += self._hold(self._meet(interval), reason, now)
        return letters

    def _end_if_over(self, now: float) -> list[Letter]:
        meeting = self._meeting
        if meeting is None or not meeting.over:
            return []
        rounds = meeting.rounds
        if rounds.failure is not None:
            letters = self._hold(meeting, rounds.failure, now)
            return letters + [(peer, self._closings[meeting.interval]) for peer in rounds.peers]
        if meeting.alone:
            return self._hold(meeting, "No neighbour took part.", now)
        deal, carried = rounds.deal()
        closed = Closed(meeting.interval, rounds.absent, rounds.agreed)
        return self._end(agreed_outcome(meeting, deal, now), deal, carried, closed, now)

    def _hold(self, meeting: Meeting, reason: str, now: float) -> list[Letter]:
        deal = self._core.hold(meeting.interval)
        outcome = held_outcome(meeting, reason, deal.price, deal.devices, now)
        closed = Closed(meeting.interval, meeting.rounds.absent, None, meeting.rounds.failure)
        return self._end(outcome, deal, None, closed, now)

    def _end(
        self,
        outcome: IntervalEnded,
        deal: Deal,
        carried: WarmStart | None,
        closed: Closed,
        now: float,
    ) -> list[Letter]:
        self._meeting, self._last = None, outcome
        self._closings[outcome.interval] = closed
        if len(self._closings) > 2:
            del self._closings[next(iter(self._closings))]
        sequels = self._core.apply(outcome, deal, carried)
        self._timetable.complete = self._next == self._schedule.intervals
        self.health.note(outcome)
        return self._books.record(outcome, *sequels) + self._say_if_done(now)

    def _say_if_done(self, now: float) -> list[Letter]:
        if self._said_done or not self._timetable.complete:
            return []
        if self._awaits_meters or not self._journal.all_confirmed:
            return []
        self._said_done = True
        return self._status(now)

    def _status(self, now: float, left: bool = False) -> list[Letter]:
        if not self._watch.joined:
            return []
        journal, last = self._journal, self._last
        status = Status(journal.id, journal.first, journal.last, "running", now)
        if left or self._said_done:
            status.state = "left" if left else "done"
        status.problems, status.counts = self.health.problems, dict(self.health.counts)
        if last is not None:
            status.interval, status.outcome = last.interval, last.outcome
            status.price = traded_price(last)
        return [(RECORDER, status)]
