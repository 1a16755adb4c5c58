"""A part of every day, and how it lies over a market's intervals."""

import math
import re
from functools import lru_cache
from typing import Annotated, NamedTuple

from pydantic import AfterValidator

from minga_model.clock import DAY, LocalClock

_WINDOW = re.compile(r"\s*(\d{1,2}):([0-5]\d)\s*(?:-|–|to)\s*(\d{1,2}):([0-5]\d)\s*")


@lru_cache(1024)
def parse_window(text: str) -> tuple[float, float]:
    """When it opens after midnight, and how long it lasts, in seconds."""
    if match := _WINDOW.fullmatch(text):
        opens, closes = (3600.0 * int(match[at]) + 60 * int(match[at + 1]) for at in (1, 3))
        if max(opens, closes) <= DAY:
            return opens % DAY, (closes - opens) % DAY or DAY
    raise ValueError(f"{text!r} is not a part of the day. Write two times, as in 08:00-17:00")


def _checked(text: str) -> str:
    parse_window(text)
    return text


WindowText = Annotated[str, AfterValidator(_checked)]


class DailyWindow(NamedTuple):
    """In seconds. Day 0's window `opens` so long after interval 0 starts, or before.

    With a `clock`, `opens` and `length` are as the wall clock counts them.
    """

    opens: float
    length: float
    interval: float
    clock: LocalClock | None = None

    def day_of(self, interval: int) -> int:
        """The last window that opened before the interval's end."""
        end = (interval + 1) * self.interval
        day = math.ceil((end - self.opens) / DAY - 1e-9) - 1
        if self.clock is None:
            return day
        near = range(day + 2, day - 3, -1)  # no zone has ever moved by two days
        return next(each for each in near if self._opened(each) < end - 1e-9 * DAY)

    def span(self, day: int) -> float:
        """How long a day's window is open. An interval that two share belongs to the later one."""
        opened, length = self._opened(day), self.length
        if self.clock is not None:
            length = self.clock.elapsed(self.opens + day * DAY + length) - opened
        handed_over = math.floor(self._opened(day + 1) / self.interval + 1e-9) * self.interval
        return max(min(length, handed_over - opened), 0.0)

    def left(self, interval: int, at_end: bool = False) -> float:
        """How long the interval's window is still open from its start, or from its end."""
        day = self.day_of(interval)
        passed = (interval + at_end) * self.interval - self._opened(day)
        return max(self.span(day) - max(passed, 0.0), 0.0)

    def share(self, interval: int) -> float:
        """The part of an interval that lies in its window."""
        return (self.left(interval) - self.left(interval, at_end=True)) / self.interval

    def _opened(self, day: int) -> float:
        shown = self.opens + day * DAY
        return shown if self.clock is None else self.clock.elapsed(shown)
