"""A billing period: the intervals that start between two times on the grid's local clock."""

import re
from datetime import UTC, datetime, timedelta, tzinfo
from difflib import get_close_matches
from sqlite3 import Connection
from typing import NamedTuple
from zoneinfo import ZoneInfo, available_timezones

from minga.errors import InputError
from minga.record.info import RunInfo
from minga.results.make_whole import day_of
from minga.results.window import Window

_MONTH = re.compile(r"(\d{4})-(0[1-9]|1[0-2])")
_YEARS = range(1900, 9000)


class Period(NamedTuple):
    """From `start` until, and without, `end`. A side that is None is open."""

    name: str  # it is fit for a file's name
    start: datetime | None
    end: datetime | None
    zone: str
    window: Window
    is_over: bool  # whether the ledger has reached its end

    @property
    def in_words(self) -> str:
        sides = (("from", self.start), ("until", self.end))
        return " ".join([*(f"{word} {_shown(it)}" for word, it in sides if it), f"({self.zone})"])

    @property
    def warnings(self) -> tuple[str, ...]:
        unfinished = "The ledger has not reached the end of this period, so its bills will grow."
        return (unfinished,) if self.end and not self.is_over else ()

    def as_json(self) -> dict[str, object]:
        return {"from": self.start, "to": self.end, "timezone": self.zone, "is_over": self.is_over}


class PeriodChoice(NamedTuple):
    """The options of a command, as they were typed."""

    month: str | None = None
    start: str | None = None
    end: str | None = None
    timezone: str | None = None

    def period_in(self, database: Connection, info: RunInfo) -> Period | None:
        """None if no period was asked for."""
        if all(it is None for it in (self.month, self.start, self.end)):
            if self.timezone is not None:
                raise InputError("--timezone is that of a period. Add --month, --from or --to.")
            return None
        zone = self._zone(info)
        start, end = self._bounds(zone)
        if start and end and start.timestamp() >= end.timestamp():
            raise InputError(
                f"--to {self.end} is not after --from {self.start}. A period ends just before "
                "--to, so for one day name the next."
            )
        window = Window.between(info, *(it and it.astimezone(UTC) for it in (start, end)))
        name = self.month or f"{_for_file(start, 'start')}_{_for_file(end, 'end')}"
        is_over = _recorded(database, Window(max(window.end - 1, 0))) or not info.live
        period = Period(name, start, end, str(zone), window, is_over)
        _refuse_empty(database, info, period)
        _refuse_split_day(database, info, window)
        return period

    def _zone(self, info: RunInfo) -> tzinfo:
        if info.origin is None:
            raise InputError(
                "This run has no market.start, and so no dates. Set one and run it again, or "
                "leave the period out."
            )
        if (name := info.timezone if self.timezone is None else self.timezone) is None:
            return datetime.strptime(f"{info.origin:%z}", "%z").tzinfo or UTC
        try:
            return ZoneInfo(name)
        except (LookupError, ValueError, OSError):
            meant = get_close_matches(name, available_timezones(), 1) or ["Europe/Madrid"]
            raise InputError(
                f"--timezone: there is no time zone {name!r}. Name one such as {meant[0]}."
            ) from None

    def _bounds(self, zone: tzinfo) -> tuple[datetime | None, datetime | None]:
        if self.month is None:
            return _moment("--from", self.start, zone), _moment("--to", self.end, zone)
        if self.start is not None or self.end is not None:
            raise InputError("--month is a whole period. Leave out --from and --to, or --month.")
        if not (found := _MONTH.fullmatch(self.month)) or int(found[1]) not in _YEARS:
            raise InputError(f"--month: {self.month!r} is no month. Write one such as 2026-03.")
        first = datetime(int(found[1]), int(found[2]), 1, tzinfo=zone)
        return first, (first + timedelta(days=31)).replace(day=1)


def _moment(flag: str, text: str | None, zone: tzinfo) -> datetime | None:
    """A time that the clock shows twice is the first, unless it has an offset."""
    if text is None:
        return None
    try:
        if (moment := datetime.fromisoformat(text)).year in _YEARS:
            return moment.replace(tzinfo=moment.tzinfo or zone).astimezone(UTC).astimezone(zone)
    except ValueError:
        pass
    raise InputError(f"{flag}: {text!r} is no date. Write 2026-03-14, or 2026-03-14T06:00.")


def _shown(moment: datetime) -> str:
    return f"{moment:%Y-%m-%d %H:%M:%S}".removesuffix(":00")


def _for_file(moment: datetime | None, absent: str) -> str:
    return (
        f"{moment:%Y-%m-%dT%H%M%S}".removesuffix("00").removesuffix("T0000") if moment else absent
    )


def _recorded(database: Connection, window: Window) -> bool:
    query = "SELECT 1 FROM outcomes WHERE interval >= ? AND interval < ? LIMIT 1"
    return database.execute(query, window).fetchone() is not None


def _refuse_empty(database: Connection, info: RunInfo, period: Period) -> None:
    if _recorded(database, period.window):
        return
    query = "SELECT interval FROM outcomes ORDER BY interval {} LIMIT 1"
    ends = [row[0] for order in ("ASC", "DESC") for row in database.execute(query.format(order))]
    remedy = "It holds none yet"
    if ends:
        remedy = "Choose a period between {} and {}".format(*map(info.start_of, ends))
    raise InputError(f"The ledger holds no interval {period.in_words}. {remedy}.")


def _refuse_split_day(database: Connection, info: RunInfo, window: Window) -> None:
    """Make-whole is worked out for whole days, so the parts of one would not add up."""
    reach = int(86400 / info.interval) + 1
    query = "SELECT 1 FROM costs WHERE interval >= ? AND interval < ? AND make_whole LIMIT 1"
    for edge in window:
        is_paid = database.execute(query, (edge - reach, edge)).fetchone()
        goes_on = info.live or edge < (info.intervals or 0)
        if is_paid and goes_on and day_of(info, edge - 1) == day_of(info, edge):
            raise InputError(
                f"The period starts or ends at {info.start_of(edge)}, within a day for which "
                f"make-whole is paid. Start and end it at midnight in {info.zone}."
            )
