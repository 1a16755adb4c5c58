"""Which profiles hold at their dates, and which are patterns that are meant to repeat."""

from collections.abc import Collection, Iterator
from datetime import datetime
from pathlib import PurePosixPath
from typing import Any

from minga.faults import UnreadableError
from minga.scenario.timing.series import Series
from minga.scenario.timing.time_base import TimeBase
from minga.tabular.settings import path_key
from minga.tabular.times.stamps import SECOND, TICK
from minga_model.clock import LocalClock, in_zone
from minga_model.dates import Dates


def is_dated(series: Series) -> bool:
    return series.readings.line.kind == "dates" and not series.readings.how.repeat


def give_dates(
    holder: dict[str, Any], dated: dict[str, Series], start: datetime, time_base: TimeBase
) -> None:
    """To the fields of a device or a reserve, of which those in `dated` have dates."""
    series = next(iter(dated.values()))
    holder["dates"] = Dates(
        start=start,
        end=_end(series, start),
        files=tuple(dict.fromkeys(_file_names(dated.values()))),
        cut=all(each.span.stop < each.readings.line.count * each.step for each in dated.values()),
    )
    if time_base.zone:
        clock = LocalClock.of(time_base.zone, start, series.span.step / SECOND)
        others = {key: it for key, it in holder.items() if key not in dated}
        holder |= {key: _laid_out(it, clock) for key, it in others.items() if isinstance(it, list)}


def require_even_days(series: Series, start: datetime, zone: str) -> None:
    """Of a file with dates that is to repeat."""
    last = _end(series, start) - TICK
    if in_zone(start, zone).utcoffset() != in_zone(last, zone).utcoffset():
        raise UnreadableError(
            "the clocks change within it, so its rows would not repeat at the same times of day",
            "Take days without such a change, or remove repeat",
        )


def _end(series: Series, start: datetime) -> datetime:
    try:
        return start + (series.span.stop - series.span.start) * TICK
    except OverflowError:
        raise UnreadableError("its dates pass the year 9999", "Correct them") from None


def _file_names(series: Collection[Series]) -> Iterator[str]:
    """Without their folders, since others read them in the status. A pandas Series has none."""
    files = (getattr(each.readings.how, "file", None) for each in series)
    return (PurePosixPath(path_key(file)).name for file in files if file)


def _laid_out(pattern: list[Any], clock: LocalClock) -> list[Any]:
    """A pattern on the dates of the profiles beside it, so that all can be read row by row."""
    rows = len(pattern)
    return (
        [pattern[clock.row(n) % rows] for n in range(rows)] if clock.is_pattern(rows) else pattern
    )
