"""Whether a real device may be bid. It leaves at once, and comes back only once it stays well.

Invariants:
- A device that has not answered yet is out, and comes in with its first sound reading.
- Each relapse doubles the wait, so a link that comes and goes causes few revisions.
- After `MOST_FAILED_STARTS` in a row a generator stays out until someone has seen to it.
"""

import math

from minga_agent.measured import LatestReading
from minga_model.connection import Connection

POLLS_TO_RETURN = 5
LONGEST_WAIT = 300.0
FORGIVEN_AFTER = 900.0
"""Seconds in the bids after which earlier outages no longer lengthen the wait."""
RETRY_AFTER = 60.0
"""Seconds from a first failed start to the next offer. They double too."""
MOST_FAILED_STARTS = 3
SILENCE = 60.0
"""Seconds, on top of a few polls, after which a reading is stale whatever the site says."""


class Availability:
    """`out` says why the device is not in the bids, and is None while it is."""

    def __init__(self, connection: Connection) -> None:
        self.out: str | None = "connecting"
        self.failed_starts = 0  # in a row
        self._first_wait = POLLS_TO_RETURN * connection.poll
        self._wait = 0.0
        self._back_at = self._in_since = self._now = -math.inf
        self._counted: int | None = None  # of the site's failed starts

    @property
    def has_given_up(self) -> bool:
        return self.failed_starts >= MOST_FAILED_STARTS

    def read(self, reading: LatestReading, now: float) -> None:
        self._back_at -= max(self._now - now, 0.0)  # the clock was set back
        self._now = now
        if reading.time is None and reading.out is None:
            return
        is_silent = reading.time is not None and now - reading.time > SILENCE + self._first_wait
        why = reading.out or ("stale" if is_silent else None)
        self._count_starts(reading, now)
        if why is not None:
            self._leave(why, now)
        elif self.out and now >= self._back_at and not self.has_given_up:
            self.out, self._in_since = None, now

    def _leave(self, why: str, now: float) -> None:
        is_relapse = self.out is None and now - self._in_since < FORGIVEN_AFTER
        if self.out in (None, "connecting"):
            longer = min(2 * self._wait, LONGEST_WAIT) if is_relapse else 0.0
            self._wait = max(longer, self._first_wait)
        self.out, self._back_at = why, max(self._back_at, now + self._wait)

    def _count_starts(self, reading: LatestReading, now: float) -> None:
        """A unit that runs, or that someone has put in manual, starts its count again."""
        new = 0 if self._counted is None else max(reading.failed_starts - self._counted, 0)
        self._counted = reading.failed_starts
        if new:
            self.failed_starts += new
            self.out = "failed_start"
            self._back_at = now + RETRY_AFTER * 2 ** min(self.failed_starts - 1, MOST_FAILED_STARTS)
        elif self.failed_starts and (reading.out == "manual" or (reading.on and not reading.out)):
            self.failed_starts, self._back_at = 0, now + self._first_wait
