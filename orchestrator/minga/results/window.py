"""The part of a run that is read."""

import math
from bisect import bisect_left
from datetime import datetime
from typing import NamedTuple, Self

from minga.errors import InputError
from minga.record.info import RunInfo

_NO_END = 2**62

Moment = int | datetime | None


class Window(NamedTuple):
    """The intervals from `first` up to, and without, `end`."""

    first: int = 0
    end: int = _NO_END

    @classmethod
    def between(cls, info: RunInfo, start: Moment, end: Moment) -> Self:
        """A time stands for the first interval that starts at or after it."""
        window = cls(_number(info, start, 0), _number(info, end, _NO_END))
        if window.first > window.end:
            raise InputError(f"The start ({start}) is after the end ({end}). Swap them.")
        return window

    def clocks(self, info: RunInfo) -> tuple[float, float]:
        """The same span in seconds since 1970."""
        origin = info.origin.timestamp() if info.origin else 0.0
        since = origin + self.first * info.interval if self.first else -math.inf
        return since, origin + self.end * info.interval

    def expected(self, info: RunInfo) -> range:
        """The intervals that a run that is not live must have."""
        return range(self.first, min(self.end, info.intervals or 0))


def _number(info: RunInfo, moment: Moment, absent: int) -> int:
    if moment is None:
        return absent
    if isinstance(moment, datetime):
        if info.origin is None:
            raise InputError(
                "This run has no market.start, and so no dates. Give interval numbers."
            )
        elapsed = moment.replace(tzinfo=moment.tzinfo or info.origin.tzinfo) - info.origin
        if info.instants:
            return bisect_left(info.instants, elapsed.total_seconds())
        moment = math.ceil(elapsed.total_seconds() / info.interval)
    return min(max(moment, 0), _NO_END)
