"""What a device usually gives or draws at each time of day, in a table of fixed size."""

import math
from datetime import datetime, tzinfo
from typing import Annotated

from pydantic import Field

from minga_broker.schema import Model

SLOT = 900.0
SLOTS = 96
"""Quarters of an hour on the local clock."""
ALL_DAYS, WEEKDAYS, WEEKENDS = range(3)
DAYS_REMEMBERED = 7
"""A mean is plain up to so many days. From then on each new day weighs one in so many."""
ENOUGH_DAYS = 2
"""Of weekdays or of weekends, before their own mean is used."""
LEAST_READ = SLOT / 3
"""Seconds of readings that make a quarter of an hour count."""

Mean = tuple[
    Annotated[float, Field(ge=0, le=1e15)], Annotated[int, Field(ge=0, le=DAYS_REMEMBERED)]
]
"""A power, and the number of days behind it."""


class Means(Model):
    """One device's table: a row of `SLOTS` for all days, one for weekdays and one for weekends."""

    cells: Annotated[list[Mean], Field(min_length=3 * SLOTS, max_length=3 * SLOTS)]


class History:
    """Powers are given positive, and times in seconds since 1970. The sun keeps no weekends."""

    def __init__(self, zone: tzinfo, keeps_weekends: bool, means: Means | None = None) -> None:
        self.changes = 0
        self._zone, self._keeps_weekends = zone, keeps_weekends
        self._cells: list[Mean] = list(means.cells) if means else [(0.0, 0)] * (3 * SLOTS)
        self._quarter = 0  # the one that is being read, since 1970
        self._energy = self._seconds = 0.0

    @property
    def means(self) -> Means:
        return Means(cells=self._cells)

    def add(self, time: float, power: float, seconds: float) -> None:
        """A power that held for some seconds. It counts once its quarter of an hour is over."""
        if (quarter := math.floor(time / SLOT)) != self._quarter:
            self._close()
            self._quarter = quarter
        self._energy += power * seconds
        self._seconds += seconds

    def usual(self, time: float) -> float | None:
        """Straight between the middles of two quarters. None at a time of day not yet seen."""
        quarter, share = divmod(time / SLOT, 1)
        if (own := self._mean(int(quarter))) is None:
            return None
        beside = self._mean(int(quarter) + (1 if share > 0.5 else -1))
        return own if beside is None or not own else own + abs(share - 0.5) * (beside - own)

    def _mean(self, quarter: int) -> float | None:
        every_day, like_days = (self._cells[at] for at in self._places(quarter))
        if self._keeps_weekends and like_days[1] >= ENOUGH_DAYS:
            return like_days[0]
        return every_day[0] if every_day[1] else None

    def _places(self, quarter: int) -> tuple[int, int]:
        local = datetime.fromtimestamp((quarter + 0.5) * SLOT, self._zone)
        slot, row = 4 * local.hour + local.minute // 15, WEEKDAYS + (local.weekday() >= 5)
        return ALL_DAYS * SLOTS + slot, row * SLOTS + slot

    def _close(self) -> None:
        if self._seconds >= LEAST_READ:
            power = self._energy / self._seconds
            for at in self._places(self._quarter):
                mean, days = self._cells[at]
                days = min(days + 1, DAYS_REMEMBERED)
                self._cells[at] = mean + (power - mean) / days, days
            self.changes += 1
        self._energy = self._seconds = 0.0
