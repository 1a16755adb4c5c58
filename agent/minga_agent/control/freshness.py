"""Tells a late measurement from a timely one, without trusting two clocks to agree."""

import math

WINDOW = 5.0
"""The quickest passage is remembered for one to two of these, so a clock may drift or be set."""


class Lateness:
    """Compares each message's passage with the quickest seen lately. Clock offset cancels."""

    def __init__(self) -> None:
        self._window_start = -math.inf
        self._quickest = self._quickest_before = math.inf

    def of(self, sent: float, now: float) -> float:
        """Seconds by which a message stamped `sent` is later than it might have been."""
        if not 0 <= now - self._window_start < WINDOW:
            self._window_start = now
            self._quickest_before, self._quickest = self._quickest, math.inf
        passage = now - sent
        self._quickest = min(self._quickest, passage)
        return passage - min(self._quickest, self._quickest_before)
