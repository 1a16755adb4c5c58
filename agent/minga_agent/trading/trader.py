"""A participant on the market bus: its heartbeats, its books, and when its intervals may run.

Invariants:
- Intervals end once each and in rising order, across restarts too. A process joins the first
  negotiation whose last call has not passed, unless its journal already holds that interval.
- Every interval from then on ends with one outcome, at the latest when it starts.
- A leap of its clock is like a restart. It sits out, and writes nothing, until it may go by it.
- New prices and forecasts are taken only between two negotiations.
- Each interval is negotiated under its own roster, and sat out if that does not name this one.
- While joining, a process says nothing but its heartbeat, in case it is a second copy.
- In a metered run that is not live, an interval opens only once the one before is metered.
  Under a lookahead it also waits for any new plan, which it never does live.
"""

import random
from collections.abc import Callable, Sequence

from minga_agent.health import Health
from minga_agent.journal.base import Journal
from minga_agent.journal.books import Books
from minga_agent.market.config import AgentConfig
from minga_agent.market.roster import Roster
from minga_agent.market.schedule import Schedule
from minga_agent.negotiation.heartbeats import Heartbeats, Identity
from minga_agent.negotiation.interval import Seat
from minga_agent.negotiation.outcome import traded_price
from minga_agent.spot.mechanism import Spot
from minga_agent.staleness import Staleness
from minga_agent.timetable import POLL_PERIOD, Timetable
from minga_agent.trading.clock import Clock
from minga_agent.trading.intervals import Intervals
from minga_agent.trading.looking_ahead import LookingAhead
from minga_agent.trading.mechanism import Mechanism, PeerToPeer
from minga_agent.trading.membership import Membership
from minga_agent.trading.recovery import Recovery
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
from minga_broker.messages.base import Message
from minga_broker.messages.field import Disturbance
from minga_broker.messages.market import Confirm, NegotiationMessage, Offer, Presence
from minga_broker.messages.records import Entry, IntervalEnded, Replay, Status
from minga_broker.mqtt.backoff import Backoff
from minga_broker.sealing.keyring import Keyring

Observe = Callable[[float], Sequence[Entry]]
"""How a mechanism with real equipment takes its readings at a time, for the journal too."""


def _mechanism(
    config: AgentConfig, schedule: Schedule, journal: Journal, timetable: Timetable, health: Health
) -> Mechanism:
    if config.has_equipment and config.rules.market.mechanism != "spot":
        from minga_agent.trading.measuring.mechanism import Measuring
        from minga_agent.trading.measuring.planning import MeasuringAhead

        measuring = MeasuringAhead if config.rules.market.lookahead else Measuring
        return measuring(config, schedule, journal, timetable, health)
    if config.rules.market.lookahead:
        return LookingAhead(config, schedule, journal, timetable, health)
    kind = Spot if config.rules.market.mechanism == "spot" else PeerToPeer
    return kind(config, schedule, journal, timetable)


class Trader(Core):
    """`boot` is a random id of this start. It also seeds the jitter of retries.

    The network is a trader too, with a `mechanism` of its own.
    """

    def __init__(
        self,
        config: AgentConfig,
        journal: Journal,
        timetable: Timetable,
        boot: str,
        keyring: Keyring | None = None,
        clock_setting: Callable[[], float] | None = None,
        roster: Roster | None = None,
        mechanism: Callable[[AgentConfig, Journal, Health], Mechanism] | None = None,
    ) -> None:
        self.name = config.name
        self.health = Health(config.name)
        self.reloads = Reloads(self.health)
        self._staleness = Staleness(self.health)
        self._config, self._own_mechanism = config, mechanism
        self._journal = journal
        self._timetable = timetable
        self._schedule = schedule = Schedule.of(config.rules, config.intervals)
        roster = roster or Roster(config)
        self.membership = Membership(self.name, roster, schedule, self.health, keyring)
        identity = Identity(self.name, boot, journal.id)
        self._heartbeats = Heartbeats(identity, (), schedule, self.health)
        self._follow_roster()
        self._books = Books(journal, self.health, keyring, config.rules)
        clock = Clock(schedule, clock_setting, self._heartbeats, journal, self.health)
        backoff = Backoff(*schedule.resend_delays, random.Random(boot))
        seat = Seat(self._heartbeats, self.health, backoff, boot, schedule)
        self._recovery = Recovery(clock, seat, journal, self._books, self._start_over)
        self._heartbeat, self._poll = PeriodicTimer(schedule.heartbeat), PeriodicTimer(POLL_PERIOD)
        self._said_done = False
        self._take_up_journal()

    @property
    def due(self) -> float:
        intervals = self._intervals
        if not self._recovery.is_trading:
            return self._heartbeat.due
        if intervals.negotiation is None and self._waits:
            return 0.0 if self._timetable.meters else min(self._heartbeat.due, self._poll.due)
        return min(self._heartbeat.due, intervals.due)

    def wake(self, now: float) -> list[Envelope]:
        envelopes = self._mind_clock(now)
        self.reloads.receive()
        if self.membership.receive(self._intervals.next if self._recovery.is_trading else 0):
            self._follow_roster()
        if self._recovery.is_trading:
            self._intervals.keep_pace(now)
            envelopes += self._read_meters(now) + self._intervals.keep_deadline(now)
            envelopes += self._prepare()
            if self._waits:
                self._poll.restart(now)
            else:
                envelopes += self._intervals.wake(now)
        if self._heartbeat.fires(now):
            envelopes += [self._heartbeats.beat(now), *self._books.flush(), *self._status(now)]
        return envelopes

    def receive(self, sender: str, message: Message, now: float) -> list[Envelope]:
        intervals = self._intervals
        negotiation = intervals.negotiation
        if (  # nearly every message is an offer in the open negotiation
            type(message) is Offer
            and negotiation is not None
            and message.interval == negotiation.interval
            and now < intervals.deadline
            and sender in self._neighbours
            and not message.revision
        ):
            envelopes = negotiation.receive_offer(sender, message, now)
            if negotiation.over:
                return envelopes + self._mind_clock(now) + intervals.end_if_over(now)
            return envelopes
        return self._mind_clock(now) + self._receive_other(sender, message, now)

    def _receive_other(self, sender: str, message: Message, now: float) -> list[Envelope]:
        if isinstance(message, Presence) and sender == self.name:
            return self._hear_own(message, now)
        if isinstance(message, Replay):
            return self._books.answer(message) if self._heartbeats.joined else []
        if isinstance(message, Disturbance):
            return self._disturb(message)
        if sender not in self._neighbours:
            return self.reject(sender, "it is not a neighbour", now)
        if isinstance(message, Presence):
            return self._hear(sender, message, now)
        if not self._recovery.is_trading:
            return []
        if isinstance(message, NegotiationMessage):
            return self._intervals.take(sender, message, now)
        if isinstance(message, Confirm) and not self._intervals.is_open(message):
            return self._books.compare(sender, message) + self._say_if_done(now)
        return []

    def reject(self, sender: str, reason: str, now: float) -> list[Envelope]:
        self.health.counts["rejected"] += 1
        known = sender in self._neighbours
        subject = sender if known else "a stranger"
        self.health.report("message", subject, f"Dropped a message from {sender!r}: {reason}.")
        return self._mind_clock(now) + self._intervals.strike(sender, now) if known else []

    def leave(self, now: float) -> list[Envelope]:
        """An open negotiation gets no outcome, so that the next start may take it up."""
        if not self._heartbeats.joined:
            return []
        envelopes = self._mind_clock(now)
        if self._recovery.is_trading:
            envelopes += self._read_meters(now) + self._intervals.keep_deadline(now)
        if not self._schedule.live:
            envelopes += self._intervals.hold_open("The participant was stopped.", now)
        return [*envelopes, self._heartbeats.goodbye(now), *self._status(now, left=True)]

    @property
    def _awaits_meters(self) -> bool:
        return self._config.metered and not self._schedule.live and self._mechanism.awaits_meters

    @property
    def _waits(self) -> bool:
        return self._awaits_meters or (not self._schedule.live and self._mechanism.awaits_plan)

    def _follow_roster(self) -> None:
        self._neighbours = self.membership.neighbours
        neighbours, is_live = sorted(self._neighbours), self._schedule.live
        self._heartbeats.roster = self.membership.roster.number or None
        self._heartbeats.listen_to(neighbours if is_live else ())
        takes_events = is_live and self._config.rules.market.mechanism == "spot"
        self.subscriptions = [
            Subscription("peer", self.name),
            Subscription("replay", self.name, RECORDER),
            *(Subscription("presence", EVERYONE, name) for name in (self.name, *neighbours)),
            *([Subscription("event", self.name, OPERATOR)] if takes_events else []),
        ]

    def _adopt(self, interval: int, reloaded: AgentConfig | None = None) -> None:
        """Bid under an interval's rules, and on the owner's new terms if there are any."""
        config = self.membership.terms(reloaded or self._config, interval)
        if config is not self._config:
            self._config = config
            self._mechanism.reload(config, interval)
            self._timetable.tune(interval, config.control)

    def _take_up_journal(self) -> None:
        """Stand as the journal says."""
        journal, schedule = self._journal, self._schedule
        if self._own_mechanism:
            self._mechanism = self._own_mechanism(self._config, journal, self.health)
        else:
            timetable = self._timetable
            self._mechanism = _mechanism(self._config, schedule, journal, timetable, self.health)
        self._observe: Observe | None = getattr(self._mechanism, "observe", None)
        last = next(iter(journal.newest(1)), None)
        is_member, seat = self.membership.includes, self._recovery.seat
        self._intervals = Intervals(
            self._mechanism, schedule, seat, last, self._record, is_member, self._adopt
        )

    def _start_over(self) -> None:
        self._timetable.clear()
        self._take_up_journal()

    def _mind_clock(self, now: float) -> list[Envelope]:
        return self._recovery.mind_clock(self._intervals, now)

    def _record(self, outcome: IntervalEnded, sequels: list[Entry], now: float) -> list[Envelope]:
        self._timetable.complete = self._intervals.next == self._schedule.intervals
        outcome.leapt = self._heartbeats.leap_ahead()
        if self._heartbeats.history == "empty":
            self._heartbeats.history = "fits"
        return self._books.record(outcome, *sequels) + self._prepare() + self._say_if_done(now)

    def _prepare(self) -> list[Envelope]:
        self.reloads.receive()
        if self._intervals.negotiation is not None or self._awaits_meters:
            return []
        if not self.membership.includes(self._intervals.next):
            return []
        self._adopt(self._intervals.next, self.reloads.take())
        plans = self._mechanism.prepare(self._intervals.next)
        return self._books.record(*plans) if plans else []

    def _read_meters(self, now: float) -> list[Envelope]:
        envelopes: list[Envelope] = []
        if self._observe and (entries := self._observe(now)):
            envelopes += self._books.record(*entries)
        while self._timetable.meters:
            meters = self._timetable.meters.popleft()
            if meters.interval < self._intervals.next:  # else the plant's clock was ahead
                envelopes += self._books.record(*self._mechanism.read(meters))
                envelopes += self._say_if_done(now)
        return envelopes

    def _disturb(self, event: Disturbance) -> list[Envelope]:
        """The recorder learns of the new entry from the next status."""
        if not (self._recovery.is_trading and isinstance(self._mechanism, Spot)):
            return []
        return [(OPERATOR, self._mechanism.disturb(event, self._intervals.next, self._books.write))]

    def _hear_own(self, presence: Presence, now: float) -> list[Envelope]:
        had_joined = self._heartbeats.joined
        envelopes = self._heartbeats.hear_own(presence, now)
        if self._heartbeats.joined and not had_joined:
            envelopes += [*self._mind_clock(now), self._heartbeats.beat(now), *self._status(now)]
        return envelopes

    def _hear(self, sender: str, presence: Presence, now: float) -> list[Envelope]:
        self._heartbeats.hear(sender, presence, now)
        self.membership.hear(sender, presence)
        if presence.state == "active" and self._recovery.is_trading:
            return self._books.remind(sender, presence.journal)
        return self._intervals.see_off(sender, now) if presence.state == "left" else []

    def _say_if_done(self, now: float) -> list[Envelope]:
        if self._said_done or not self._timetable.complete:
            return []
        if self._awaits_meters or not self._journal.all_confirmed:
            return []
        self._said_done = True
        return self._status(now)

    def _status(self, now: float, left: bool = False) -> list[Envelope]:
        self._staleness.review(self._config, now)
        self.membership.review(self._journal, now)
        self.health.follow(equipment := self._timetable.equipment)
        if not self._heartbeats.joined:
            return []
        journal = self._journal
        status = Status(journal.id, journal.first, journal.last, "running", now)
        if left or self._said_done:
            status.state = "left" if left else "done"
        status.counts, status.reload_refused = dict(self.health.counts), self.reloads.is_refused
        status.equipment = list(equipment)
        if self._recovery.is_trading and (last := self._intervals.current(now)):
            status.interval, status.outcome = last.interval, last.outcome
            status.price = traded_price(last)
            status.network = last.network
            status.wires = last.wires.summary() if last.wires else None
        if isinstance(self._mechanism, LookingAhead) and self._schedule.live:
            status.plan = self._mechanism.outlook(now)
        return [(RECORDER, self._books.complete(status))]
