"""Which intervals the live plant may meter, when its clock may have been set.

Invariants:
- An interval is metered once, unless its reading is withdrawn.
- After a leap of the clock, nothing is metered until most sites are at the plant's interval too.
- If they then are, and it has readings of later intervals, those never happened.
"""

import statistics
from collections.abc import Sequence

from minga_broker.messages.field import SetPoints


class Billable:
    def __init__(self) -> None:
        self._newest: dict[str, int] = {}  # the last interval that each site has set-points for
        self._metered = -1
        self._is_in_doubt = False

    def doubt(self) -> None:
        """The clock has moved by an interval or more at once."""
        self._is_in_doubt = True
        self._newest.clear()

    def hear(self, site: str, points: Sequence[SetPoints]) -> None:
        if points and self._is_in_doubt:
            self._newest[site] = max(point.interval for point in points)

    def false_future(self, present: int) -> bool:
        """End the doubt if it can be ended, and say whether readings are to be withdrawn."""
        if not self._newest or not 0 <= statistics.median_high(self._newest.values()) - present < 2:
            return False
        self._is_in_doubt = False
        self._newest.clear()
        if self._metered <= present + 1:
            return False
        self._metered = present - 1
        return True

    def take(self, interval: int) -> bool:
        """Whether the reading of this interval is to be published."""
        if self._is_in_doubt or interval <= self._metered:
            return False
        self._metered = interval
        return True
