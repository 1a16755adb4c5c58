"""The time that each row of a download covers."""

import re
from calendar import isleap
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from itertools import pairwise
from typing import NamedTuple

from minga.faults import UnreadableError, quote
from minga.scenario.timing.time_base import TimeBase
from minga.scenario.weather.download import UNNAMED_CLOCK, UTC_CLOCK, Download
from minga.tabular.settings import FileSettings, zone_named
from minga.tabular.sheet import Row
from minga.tabular.times.calendar import read_wall_times
from minga.tabular.times.columns import find_time_columns
from minga.tabular.times.parts import COMMON_YEAR, LEAP_YEAR
from minga.tabular.times.stamps import DAY, EPOCH, HOUR, MINUTE, TICK
from minga.tabular.times.timeline import Timeline, regular_timeline, standard_time

_TIME = re.compile(r"'?\d|([a-z]{3,9}[ .,-]+){1,2}\d", re.IGNORECASE)
_WHOLE = re.compile(r"(\d{1,4})(?:[.,]0*)?")


class Hours(NamedTuple):
    """A row for each position of the timeline, and the clock and the stamps in words."""

    rows: list[Row]
    line: Timeline
    is_typical: bool
    told: str


def read_hours(download: Download, how: FileSettings, time_base: TimeBase) -> Hours:
    rows = _body(download, how)
    starts, stamps = _starts(download, rows, how)
    is_typical = download.is_typical or _mixes_years(starts)
    notes = []
    if is_typical:
        starts = _on_one_year(starts)
    elif leap_day := _leap_days_left_out(starts):
        pairs = [*zip(starts, rows, strict=True), *((starts[n] + DAY, rows[n]) for n in leap_day)]
        pairs.sort(key=lambda pair: pair[0])
        starts, rows = [start for start, _ in pairs], [row for _, row in pairs]
        notes.append("it leaves out 29 February, whose values were filled with those of the 28th")
    zone, clock = _zone(download, how, time_base)
    if is_typical and zone and time_base.zone and max(starts) - min(starts) > 364 * DAY:
        local = standard_time(zone_named(time_base.zone))
        starts, rows = _turned(starts, rows, _offset(local) - _offset(zone))
        zone = local
    # A step that was given would be counted from UTC's hours, which are not those of every zone.
    line = regular_timeline(starts, zone, True, download.step, lambda n: _cite(download, rows[n]))
    line.first -= _offset(zone)
    line.has_year = not is_typical
    line.notes += notes
    return Hours(rows, line, is_typical, f"Its times are in {clock}, and {stamps}")


def _offset(zone: tzinfo | None) -> int:
    return (zone.utcoffset(None) or timedelta(0)) // TICK if zone else 0


def _turned(starts: list[int], rows: list[Row], shift: int) -> tuple[list[int], list[Row]]:
    """A whole year on another clock, so that it begins at that clock's midnight."""
    first = min(starts) // DAY * DAY
    year = (max(starts) // DAY + 1) * DAY - first
    turned = [first + (start + shift - first) % year for start in starts]
    order = sorted(range(len(rows)), key=turned.__getitem__)
    return [turned[n] for n in order], [rows[n] for n in order]


def _indices(download: Download) -> list[int]:
    return [index for name in download.time if (index := download.index_of(name)) is not None]


def _cite(download: Download, row: Row) -> str:
    time = " ".join(row.cell(index) for index in _indices(download))
    return f"row {row.number} holds the time {quote(time)}"


def _body(download: Download, how: FileSettings) -> list[Row]:
    """Without a row of units above it, or the legend or the totals below it."""
    first = max(download.header.number + 1, how.first_row or 0)
    rows = [row for row in download.sheet.rows[first - 1 : how.last_row] if any(row.cells)]
    index = _indices(download)[0]
    timed = [n for n, row in enumerate(rows) if row.filled > 1 and _TIME.match(row.cell(index))]
    if not timed:
        raise UnreadableError(f"this is {download.kind} with no values", "Download it again")
    return rows[timed[0] : timed[-1] + 1]


def _starts(download: Download, rows: list[Row], how: FileSettings) -> tuple[list[int], str]:
    """When each row's step begins on the file's clock, and how its stamp says so."""
    if len(download.time) > 2:
        indices = _indices(download)
        times = [_from_parts(download, row, indices) for row in rows]
    else:
        name = download.time if len(download.time) > 1 else download.time[0]
        order = how.date_order or ("mdy" if download.is_month_first else None)
        columns = find_time_columns(download.header, rows, name)
        wall = read_wall_times(columns, rows, FileSettings(date_order=order))
        times = [
            time - (wall.offsets[n] if wall.offsets else 0) for n, time in enumerate(wall.times)
        ]
    step = download.step or min((b - a for a, b in pairwise(times) if b > a), default=HOUR)
    if (how.stamps if how.stamps in ("start", "end") else download.stamps) == "end":
        return [time - step for time in times], "each marks the end of its step"
    if step == HOUR and (past := times[0] % HOUR // MINUTE):
        told = f"each stands for the hour that it is {past} minutes into"
        return [time - time % HOUR for time in times], told
    return times, "each marks the start of its step"


def _from_parts(download: Download, row: Row, indices: list[int]) -> int:
    parts = [int(found[1]) if (found := _WHOLE.fullmatch(row.cell(n))) else -1 for n in indices]
    year, month, day, hour, minute, *_ = [LEAP_YEAR] * (len(parts) == 3) + parts + [0]
    if download.stamps == "end" and minute:  # in EPW, hour 1 and minute 15 is 00:15
        hour -= 1
    try:
        date = datetime(LEAP_YEAR if download.is_typical else year, month, day)
    except ValueError:
        date = None
    if date is None or not (1900 < date.year < 2200 and 0 <= hour <= 24 and 0 <= minute <= 60):
        raise UnreadableError(f"{_cite(download, row)}, which is none", "Correct or remove the row")
    return (date - EPOCH) // TICK + hour * HOUR + minute * MINUTE


def _mixes_years(starts: list[int]) -> bool:
    """Whether one month follows another, but in another year."""
    jumps = ((a, b) for a, b in pairwise(starts) if abs(b - a) > 300 * DAY)
    return any((EPOCH + b * TICK).month == (EPOCH + a * TICK).month + 1 for a, b in jumps)


def _on_one_year(starts: list[int]) -> list[int]:
    moments = [EPOCH + start * TICK for start in starts]
    year = LEAP_YEAR if any((it.month, it.day) == (2, 29) for it in moments) else COMMON_YEAR
    return [(moment.replace(year=year) - EPOCH) // TICK for moment in moments]


def _leap_days_left_out(starts: list[int]) -> list[int]:
    """The positions of each 28 February that 1 March follows in a leap year, as in NSRDB."""
    days = {start // DAY for start in starts}
    lone = {day: EPOCH + timedelta(day) for day in days if day + 1 not in days and day + 2 in days}
    eves = {day for day, it in lone.items() if (it.month, it.day) == (2, 28) and isleap(it.year)}
    return [position for position, start in enumerate(starts) if start // DAY in eves]


def _zone(download: Download, how: FileSettings, time_base: TimeBase) -> tuple[tzinfo | None, str]:
    """Where the scenario names no clock, a file's local clock is taken for the scenario's."""
    clock = download.clock
    given = standard_time(zone_named(how.timezone)) if how.timezone else None
    has_clock = bool(time_base.zone or (time_base.start and time_base.start.tzinfo))
    if clock is UTC_CLOCK:
        if given and given.utcoffset(None):
            raise UnreadableError(
                f"this is {download.kind}, whose times are in UTC and not in {how.timezone}",
                f"Remove timezone here. For the local clock, set market.timezone: {how.timezone}",
            )
        return UTC, "UTC" if has_clock else "UTC (set market.timezone for the local clock)"
    if given:
        return given, f"{given}, as timezone says"
    if clock is UNNAMED_CLOCK:
        raise UnreadableError(
            f"this is {download.kind} that does not say whether its times are UTC or solar time",
            "Set timezone: UTC, or for solar time the offset of its longitude, such as -05:00",
        )
    if clock.hours is not None:
        zone = timezone(timedelta(hours=clock.hours))
        return zone if has_clock else None, f"{clock.name} ({zone})"
    if time_base.zone:
        local = standard_time(zone_named(time_base.zone))
        return local, f"{clock.name} (taken as {local}, from market.timezone)"
    return None, clock.name
