"""A participant's intervals, one after another: it opens each negotiation, and ends it in time."""

import math
from collections.abc import Callable

from minga_agent.market.schedule import Schedule
from minga_agent.negotiation.interval import Negotiation, Seat, Terms
from minga_agent.negotiation.method import Clearing, WarmStart
from minga_agent.negotiation.outcome import agreed_outcome, held_outcome
from minga_agent.trading.clock import NOT_RUNNING
from minga_agent.trading.mechanism import Mechanism
from minga_agent.trading.revisions import Revisions
from minga_broker.core import Envelope
from minga_broker.messages.market import Closed, Confirm, Hello, Missing, NegotiationMessage
from minga_broker.messages.records import Entry, IntervalEnded

MISSED_INTERVALS_KEPT = 100
"""After a long freeze, only this many intervals are written as held."""
MARGIN = 3
"""The last call leaves this many times what the last agreement took."""

Record = Callable[[IntervalEnded, list[Entry], float], list[Envelope]]
"""Journals an outcome, with the entries that follow it, at a time."""


class Intervals:
    """`last` is the newest outcome, and `next` the first interval that has not opened."""

    def __init__(
        self,
        mechanism: Mechanism,
        schedule: Schedule,
        seat: Seat,
        last: IntervalEnded | None,
        record: Record,
        is_member: Callable[[int], bool],
        adopt_rules: Callable[[int], None],
    ) -> None:
        self.last = last
        self.deadline = math.inf  # of the open negotiation
        self._mechanism, self._schedule, self._record = mechanism, schedule, record
        self._is_member, self._adopt_rules = is_member, adopt_rules
        self._closings: dict[int, Closed] = {}
        self._took = 0.0
        self.drop(seat)

    @property
    def due(self) -> float:
        if self.negotiation is None:
            return min(self._opening, self._revisions.due)
        return min(self.negotiation.due, self.deadline, self._revisions.due)

    @property
    def _opening(self) -> float:
        return self._schedule.opening(self.next) if self._is_member(self.next) else math.inf

    def drop(self, seat: Seat) -> None:
        """Forget every open negotiation, as a restart would."""
        self.negotiation: Negotiation | None = None
        self.next = 0 if self.last is None else self.last.interval + 1
        self._seat = seat
        self._early: dict[str, Hello] = {}
        self._revisions = Revisions(self._mechanism, self._schedule, seat, self._record_revision)

    def join(self, now: float) -> None:
        self.next = max(self.next, self._schedule.next_to_join(now))

    def keep_pace(self, now: float) -> None:
        """Pass over the intervals gone by whose roster does not name it, and no others."""
        while self.negotiation is None and not self._is_member(self.next):
            if self.next >= self._schedule.next_to_join(now):
                return
            self.next += 1

    def current(self, now: float) -> IntervalEnded | None:
        """The newest outcome, unless its interval is over."""
        last, schedule = self.last, self._schedule
        is_over = last and schedule.live and now >= schedule.start(last.interval + 1)
        return None if is_over else last

    def is_open(self, word: Confirm) -> bool:
        if self.negotiation is not None and self.negotiation.interval == word.interval:
            return True
        return self._revisions.is_open(word.interval, word.revision)

    def wake(self, now: float) -> list[Envelope]:
        envelopes: list[Envelope] = []
        if self.negotiation is not None:
            envelopes = self.negotiation.wake_if_due(now)
        elif now >= self._opening:
            envelopes = self._open(now)
        return envelopes + self.end_if_over(now) + self._revisions.wake(now)

    def take(self, sender: str, message: NegotiationMessage, now: float) -> list[Envelope]:
        negotiation, interval = self.negotiation, message.interval
        if negotiation is not None and interval == negotiation.interval:
            if now >= self.deadline:
                return self.keep_deadline(now)
            if message.revision:  # its sender asks again
                return []
            return negotiation.receive(sender, message, now) + self.end_if_over(now)
        if message.revision:
            return self._revisions.receive(sender, message, now) if interval < self.next else []
        if interval == self.next and isinstance(message, Hello):
            self._early[sender] = message
        elif interval < self.next and isinstance(message, Hello | Missing):
            return [(sender, self._closings.get(interval) or Closed(interval, (), None))]
        return []

    def strike(self, sender: str, now: float) -> list[Envelope]:
        if self.negotiation is None:
            return []
        return self.negotiation.strike(sender, now) + self.end_if_over(now)

    def see_off(self, sender: str, now: float) -> list[Envelope]:
        """A neighbour that says goodbye before the last call may yet be back."""
        negotiation = self.negotiation
        if negotiation is None or negotiation.pace.waits or sender not in negotiation.rounds.peers:
            return []
        return negotiation.leave_out([sender], now) + self.end_if_over(now)

    def keep_deadline(self, now: float) -> list[Envelope]:
        """Hold the open interval if it has started, and any that went by while frozen."""
        envelopes: list[Envelope] = []
        if self.negotiation is not None and now >= self.deadline:
            awaited = ", ".join(self.negotiation.rounds.awaited[:5])
            reason = f"No agreement by the deadline: still waiting for {awaited}."
            cut_off = "The market's broker could not be reached."
            envelopes += self.hold_open(cut_off if self._seat.heartbeats.cut_off else reason, now)
        if self.negotiation is None and now >= self._schedule.deadline(self.next):
            upcoming = self._schedule.next_to_start(now)
            for interval in range(max(self.next, upcoming - MISSED_INTERVALS_KEPT), upcoming):
                if self._is_member(interval):
                    envelopes += self._hold(self._negotiate(interval), NOT_RUNNING, now)
        return envelopes

    def hold_open(self, reason: str, now: float) -> list[Envelope]:
        return self._hold(self.negotiation, reason, now) if self.negotiation else []

    def end_if_over(self, now: float) -> list[Envelope]:
        negotiation = self.negotiation
        if negotiation is None or not negotiation.over:
            return []
        rounds = negotiation.rounds
        if negotiation.has_missed_close:
            self._revisions.missed = negotiation.interval
        if rounds.failure is not None:
            told = [(peer, rounds.closed(False)) for peer in rounds.peers]
            return [*self._hold(negotiation, rounds.failure, now), *told]
        if negotiation.has_given_up:
            return self._hold(negotiation, "Its neighbours could not start again with it.", now)
        if negotiation.alone:
            return self._hold(negotiation, "No neighbour took part.", now)
        clearing, carried = rounds.clearing()
        self._took = negotiation.pace.worked(now)
        outcome = agreed_outcome(negotiation, clearing, now)
        return self._end(outcome, clearing, carried, rounds.closed(True), now)

    def _negotiate(self, interval: int) -> Negotiation:
        self._adopt_rules(interval)
        position = self._mechanism.position(interval)
        self.next = interval + 1
        last_call = self._schedule.last_call(interval, MARGIN * self._took)
        return Negotiation(position, Terms(interval, last_call), self._seat)

    def _open(self, now: float) -> list[Envelope]:
        self.negotiation = negotiation = self._negotiate(self.next)
        self.deadline = self._schedule.deadline(negotiation.interval)
        envelopes = negotiation.open(now)
        early, self._early = self._early, {}
        for sender, hello in early.items():
            if hello.interval == negotiation.interval and not negotiation.over:
                envelopes += negotiation.receive(sender, hello, now)
        return envelopes

    def _hold(self, negotiation: Negotiation, reason: str, now: float) -> list[Envelope]:
        clearing = self._mechanism.hold(negotiation.interval)
        outcome = held_outcome(negotiation, reason, clearing.price, clearing.devices, now)
        if negotiation.pace.opened and now >= self.deadline:  # leave more time for the next
            self._took = max(self._took, negotiation.pace.worked(now))
        return self._end(outcome, clearing, None, negotiation.rounds.closed(False), now)

    def _end(
        self,
        outcome: IntervalEnded,
        clearing: Clearing,
        carried: WarmStart | None,
        closed: Closed,
        now: float,
    ) -> list[Envelope]:
        self.negotiation, self.last = None, outcome
        self._closings[outcome.interval] = closed
        if len(self._closings) > 2:
            del self._closings[next(iter(self._closings))]
        sequels = self._mechanism.apply(outcome, clearing, carried)
        self._seat.health.note(outcome)
        return self._record(outcome, list(sequels), now)

    def _record_revision(self, outcome: IntervalEnded, now: float) -> list[Envelope]:
        if self.last is not None and self.last.interval == outcome.interval:
            self.last = outcome
        return self._record(outcome, [], now)
