"""Agreed intervals that are negotiated again, because a device has tripped or is back, or because
a participant was restarted just as the others closed with it.

Invariants:
- Only the running interval and the next are revised, each for the time that it has left.
- A revision is named by the moment of its proposal, so all agree on when it takes effect, and
  the later of two wins.
- Nobody is waited for. Whoever cannot take part keeps its trades, and is counted at them.
- A revision that is not agreed leaves nothing behind, and its proposer tries again.
"""

import math
from collections.abc import Callable

from minga_agent.market.schedule import Schedule
from minga_agent.negotiation.interval import Negotiation, Seat, Terms
from minga_agent.negotiation.outcome import agreed_outcome
from minga_agent.trading.mechanism import Mechanism
from minga_broker.core import Envelope
from minga_broker.messages.market import Closed, Hello, Missing, NegotiationMessage
from minga_broker.messages.records import IntervalEnded

TICKS_A_SECOND = 1000
"""A revision's number counts these from the opening of its interval's first negotiation."""


class Revisions:
    """The open ones, by interval."""

    def __init__(
        self,
        mechanism: Mechanism,
        schedule: Schedule,
        seat: Seat,
        record: Callable[[IntervalEnded, float], list[Envelope]],
    ) -> None:
        self._mechanism, self._schedule = mechanism, schedule
        self._seat, self._record = seat, record
        self._open: dict[int, Negotiation] = {}
        self._closings: dict[int, Closed] = {}
        self._retry_at = -math.inf
        self.missed: int | None = None  # an interval to propose once

    @property
    def due(self) -> float:
        return min(it.due for it in self._open.values()) if self._open else math.inf

    def is_open(self, interval: int, revision: int) -> bool:
        return interval in self._open and self._open[interval].rounds.revision == revision

    def wake(self, now: float) -> list[Envelope]:
        envelopes: list[Envelope] = []
        for negotiation in list(self._open.values()):
            envelopes += negotiation.wake_if_due(now) + self._end_if_over(negotiation, now)
        return envelopes + self.propose(now)

    def propose(self, now: float) -> list[Envelope]:
        """Open a revision of each interval that was agreed with other devices tripped."""
        envelopes: list[Envelope] = []
        missed, self.missed = [] if self.missed is None else [self.missed], None
        for interval in (*self._mechanism.outdated(), *missed):
            is_early = now < self._retry_at <= now + self._schedule.patience
            is_late = now + self._schedule.patience / 2 > self._schedule.start(interval + 1)
            if not (is_early or is_late or interval in self._open):
                moment = int((now - self._schedule.opening(interval)) * TICKS_A_SECOND)
                envelopes += self._begin(interval, max(moment, self._newest(interval) + 1), now)
        return envelopes

    def receive(self, sender: str, message: NegotiationMessage, now: float) -> list[Envelope]:
        interval, revision = message.interval, message.revision
        is_asking, envelopes = isinstance(message, Hello | Missing), []
        if is_asking and revision > self._newest(interval):
            envelopes = self._begin(interval, revision, now)
        if self.is_open(interval, revision):
            negotiation = self._open[interval]
            envelopes += negotiation.receive(sender, message, now)
            return envelopes + self._end_if_over(negotiation, now)
        if not is_asking or interval in self._open:
            return envelopes
        closed = self._closings.get(interval)
        if closed is None or closed.revision != revision:
            closed = Closed(interval, (), None, revision=revision)
        return [*envelopes, (sender, closed)]

    def _newest(self, interval: int) -> int:
        if interval in self._open:
            return self._open[interval].rounds.revision
        return self._closings[interval].revision if interval in self._closings else 0

    def _since(self, interval: int, revision: int) -> float:
        return max(revision / TICKS_A_SECOND - self._schedule.lead, 0.0) / self._schedule.length

    def _begin(self, interval: int, revision: int, now: float) -> list[Envelope]:
        schedule, heartbeats = self._schedule, self._seat.heartbeats
        if now >= schedule.start(interval + 1) or self._since(interval, revision) >= 1:
            return []
        is_newest = now + schedule.patience < schedule.opening(interval + 1)
        if (position := self._mechanism.position_again(interval, may_start=is_newest)) is None:
            return []
        terms = Terms(interval, revision=revision, absent=heartbeats.of_first_release())
        self._open[interval] = negotiation = Negotiation(position, terms, self._seat)
        return negotiation.open(now) + self._end_if_over(negotiation, now)

    def _end_if_over(self, negotiation: Negotiation, now: float) -> list[Envelope]:
        interval, rounds = negotiation.interval, negotiation.rounds
        is_late = now >= self._schedule.start(interval + 1)
        if not (negotiation.over or is_late):
            return []
        del self._open[interval]
        is_agreed = rounds.agreed is not None and not (negotiation.alone or is_late)
        self._closings = {at: it for at, it in self._closings.items() if at >= interval - 1}
        self._closings[interval] = rounds.closed(is_agreed)
        if not is_agreed:
            self._retry_at = now + self._schedule.patience
            return []
        outcome = agreed_outcome(negotiation, rounds.clearing()[0], now)
        outcome.revision, outcome.since = rounds.revision, self._since(interval, rounds.revision)
        self._mechanism.revise(outcome)
        self._seat.health.counts["revised"] += 1
        return self._record(outcome, now)
