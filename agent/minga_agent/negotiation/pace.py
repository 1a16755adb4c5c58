"""When a negotiation acts by itself: to ask again, to pass on news, and to stop waiting."""

import math

from minga_agent.market.schedule import Schedule
from minga_broker.mqtt.backoff import Backoff

HUSH = 10
"""Times of gathering, in which news crosses any market."""


class Pace:
    """When a host dies, each name reaches a participant by many ways.

    So it greets its neighbours anew only now and then, with all that it has gathered.
    """

    def __init__(self, last_call: float, schedule: Schedule, backoff: Backoff) -> None:
        self.opened = 0.0
        self._last_call, self._backoff = last_call, backoff
        self._gathering, self._patience = schedule.gathering, schedule.patience
        self._ask_at = self._moved = self._longest_stall = 0.0
        self._quiet_until, self._greet_at = -math.inf, math.inf
        self.is_hushed = self._was_hushed = False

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
            rested = min(now + self._patience / 2, self._last_call - self._patience)
            self._ask_at = max(self._ask_at, rested)
        self._call(now)

    def hush(self, now: float) -> None:
        """Say nothing for a while, the first time that it learns that it is left out itself.

        Its answer, which names its accuser as absent, must not overtake that news. Else each who
        is named would name others in turn, until nobody is left.
        """
        if not self._was_hushed:
            self.is_hushed = self._was_hushed = True
            self._quiet_until = now + HUSH * self._gathering

    def may_greet(self, now: float) -> bool:
        """If not, `must_greet` says when the time has come."""
        if now < self._quiet_until <= now + self._patience:
            self._greet_at = self._quiet_until
            return False
        self._quiet_until, self._greet_at = now + self._gathering, math.inf
        self.is_hushed = False
        return True

    def must_greet(self, now: float) -> bool:
        return self._greet_at < math.inf and self.may_greet(now)

    def _call(self, now: float) -> None:
        if now >= self._last_call:
            self._last_call = math.inf
