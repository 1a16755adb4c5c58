"""Profiles given from Python as arrays. Neither numpy nor pandas is imported for it."""

import math
from datetime import UTC, datetime, timedelta
from typing import Any

from minga.faults import UnreadableError
from minga.scenario.timing.readings import Readings
from minga.tabular.times.stamps import EPOCH, TICK
from minga.tabular.times.timeline import regular_timeline

ORIGIN = "the series"
_REMEDY = "Mend it in pandas first, with resample, interpolate or drop_duplicates"


def timed_readings(series: Any) -> Readings | None:
    """The readings of a Series whose index holds times, or None for any other array."""
    index: Any = getattr(series, "index", None)
    if hasattr(index, "to_timestamp"):
        index = index.to_timestamp()
    if getattr(getattr(index, "dtype", None), "kind", "") not in ("M", "m") or not len(index):
        return None
    if index.hasnans:
        raise UnreadableError("the index of the series holds NaT", "Drop those items")
    times = [_since_origin(label) for label in index]
    zone, has_dates = getattr(index, "tz", None), index.dtype.kind == "M"
    try:
        line = regular_timeline(
            times, zone, has_dates, None, lambda n: f"item {n} is at {index[n]}"
        )
    except UnreadableError as error:
        raise in_python(error) from None
    values = series.tolist()
    origin = ORIGIN if series.name is None else f"{ORIGIN} {str(series.name)!r}"
    numbers = list(map(_number, values))
    return Readings(origin, "", line, numbers, "item {}".format, lambda n: (f"is {values[n]}", ""))


def in_python(error: UnreadableError) -> UnreadableError:
    """The settings of a file are no remedy for a series."""
    is_setting = any(word in error.remedy for word in ("set gaps", "time: none"))
    return UnreadableError(error.problem, _REMEDY) if is_setting else error


def _since_origin(label: datetime | timedelta) -> int:
    if isinstance(label, timedelta):
        return label // TICK
    return (label - (EPOCH.replace(tzinfo=UTC) if label.tzinfo else EPOCH)) // TICK


def _number(value: object) -> float | None:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return None
    return float(value) if math.isfinite(value) else None
