"""When a negotiation acts by itself: to ask again, to pass on news, and to stop waiting."""

import math

from minga_agent.market.schedule import Schedule
from minga_broker.mqtt.backoff import Backoff


class Pace:
    """When a host dies, each name reaches a participant by many ways.

    So it greets its neighbours anew only now and then, with all that it has gathered.
    """

    def __init__(self, last_call: float, schedule: Schedule, backoff: Backoff) -> None:
        self.opened = 0.0
        self._last_call, self._backoff = last_call, backoff
        self._gathering, self._patience = schedule.gathering, schedule.patience
        self._ask_at = self._moved = self._longest_stall = 0.0
        self._greeted, self._greet_at = -math.inf, math.inf

    @property
    def due(self) -> float:
        return min(self._ask_at, self._greet_at, self._last_call)

    @property
    def waits(self) -> bool:
        """Whether the last call is yet to come."""
        return self._last_call < math.inf

    def worked(self, now: float) -> float:
        """The seconds so far, less the longest wait."""
        return max(now - self.opened - max(self._longest_stall, now - self._moved), 0.0)

    def open(self, now: float) -> None:
        self.opened = self._moved = now
        self._call(now)

    def move(self, now: float, least_wait: float) -> None:
        """A new round has begun."""
        self._longest_stall = max(self._longest_stall, now - self._moved)
        self._moved, self._ask_at = now, now + self._backoff.reset(least_wait)

    def ask(self, now: float) -> None:
        """In a long wait it asks less often, until silence begins to count."""
        self._ask_at = now + self._backoff.next()
        if self.waits and now - self._moved > self._patience / 4:
            rested = min(now + self._patience / 2, self._last_call - self._patience / 2)
            self._ask_at = max(self._ask_at, rested)
        self._call(now)

    def may_greet(self, now: float) -> bool:
        """If not, `must_greet` says when the time has come."""
        if self._greeted <= now < self._greeted + self._gathering:
            self._greet_at = self._greeted + self._gathering
            return False
        self._greeted, self._greet_at = now, math.inf
        return True

    def must_greet(self, now: float) -> bool:
        return self._greet_at < math.inf and self.may_greet(now)

    def _call(self, now: float) -> None:
        if now >= self._last_call:
            self._last_call = math.inf
