"""When a generator that Minga controls can deliver.

A site begins a start `start_within` before the unit is wanted, or at once if it learns of it
later. This follows the same rule, so the market counts on no start that has less time than that.
"""

import math

from minga_agent.measured import LatestReading

IDLE = 0.005
"""Of its greatest power. A unit that does not say whether it runs does if it gives more."""
_SLACK = 1e-3


class Start:
    """Times are in seconds since 1970."""

    def __init__(self, within: float, most_power: float) -> None:
        self._within, self._idle = within, IDLE * most_power
        self._runs: bool | None = False
        self._begins = math.inf
        self._now = -math.inf

    @property
    def ready_at(self) -> float:
        """If a start that has not begun were ordered now."""
        return -math.inf if self._runs else min(self._begins, self._now) + self._within

    def read(self, reading: LatestReading, wanted_from: float | None, now: float) -> None:
        self._now, self._runs = now, reading.on
        if reading.on is None and (reading.power or 0.0) > self._idle:
            self._runs = True
        if wanted_from is None or (self._runs and reading.on):
            self._begins = math.inf
        elif self._begins > now:
            self._begins = max(wanted_from - self._within, now)

    def delivers_from(self, moment: float) -> bool:
        """A unit that never says whether it runs is believed to, once its time is up."""
        if self._runs:
            return True
        if self._now >= self.ready_at:
            return self._runs is None
        return self.ready_at <= moment + _SLACK
