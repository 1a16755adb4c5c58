"""When a participant negotiates: on the wall clock, or one interval after another."""

import math
from dataclasses import dataclass
from typing import Self

from minga_agent.market.rules import Rules

BEATS_OF_PATIENCE = 5
"""A neighbour is silent once this many more of one's own heartbeats have come back."""
MOST_BEATS_A_SECOND = 100
"""Of a whole market that is not live. It leaves nobody out, so it needs few."""
AFTER_LAST_CALL = 0.25
"""The least share of the lead that is kept for agreeing without the absent."""


@dataclass(frozen=True)
class Schedule:
    """All times are in seconds. A run of a fixed number of `intervals` waits for everyone."""

    length: float
    intervals: int | None
    origin: float = 0.0
    lead: float = math.inf
    patience: float = math.inf
    heartbeat: float = 2.0

    @classmethod
    def of(cls, rules: Rules, intervals: int | None) -> Self:
        """Live if there is no number of intervals."""
        market = rules.market
        if intervals is not None:
            heartbeat = max(cls.heartbeat, len(rules.roles) / MOST_BEATS_A_SECOND)
            return cls(market.interval, intervals, heartbeat=heartbeat)
        heartbeat = min(market.patience / BEATS_OF_PATIENCE, 60.0)
        return cls(market.interval, None, rules.origin, market.lead, market.patience, heartbeat)

    @property
    def live(self) -> bool:
        return self.intervals is None

    @property
    def max_skew(self) -> float:
        """How far two clocks may differ."""
        return self.patience / 2

    @property
    def resend_delays(self) -> tuple[float, float]:
        """The first and the longest wait before asking again for a message."""
        return (self.patience / 40, self.patience / 10) if self.live else (1.0, 5.0)

    @property
    def gathering(self) -> float:
        """For how long news of absentees is gathered before it is passed on."""
        return self.patience / 40 if self.live else 0.0

    def start(self, interval: int) -> float:
        return self.origin + interval * self.length

    def interval_at(self, time: float) -> int:
        """It is negative before the origin."""
        return math.floor((time - self.origin) / self.length)

    def opening(self, interval: int) -> float:
        """When the interval's negotiation opens."""
        if self.intervals is None:
            return self.start(interval) - self.lead
        return 0.0 if interval < self.intervals else math.inf

    def deadline(self, interval: int) -> float:
        """When the interval's negotiation ends, agreed or not."""
        return self.start(interval) if self.live else math.inf

    def last_call(self, interval: int, needed: float = 0.0) -> float:
        """Until when the silent are waited for. It leaves the rest the time `needed` to agree."""
        if not self.live:
            return -math.inf
        return self.start(interval) - max(self.lead * AFTER_LAST_CALL, self.patience, needed)

    def next_to_join(self, now: float) -> int:
        """The first interval whose last call has not passed."""
        upcoming = self.next_to_start(now)
        return upcoming if now < self.last_call(upcoming) else self.next_to_open(now)

    def next_to_open(self, now: float) -> int:
        """The first interval whose negotiation has not opened."""
        return max(self.interval_at(now + self.lead) + 1, 0)

    def next_to_start(self, now: float) -> int:
        """The first interval whose deadline has not passed."""
        return max(self.interval_at(now) + 1, 0)
