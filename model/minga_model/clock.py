"""The clock on the wall where a grid is, and how it lies over the market's intervals."""

import math
from datetime import UTC, datetime, timedelta, timezone
from difflib import get_close_matches
from typing import Annotated, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator

from minga_broker.schema import Model, Positive

DAY = 86400.0

_EPOCH = datetime(1970, 1, 1)


def _checked(name: str) -> str:
    """`localtime` is a zone on some systems, but another one on each host."""
    try:
        if ZoneInfo(name).key != "localtime":
            return name
    except (LookupError, ValueError, OSError):
        pass
    cities = {zone.rpartition("/")[2].lower(): zone for zone in sorted(available_timezones())}
    cities.pop("localtime", None)
    meant = get_close_matches(name.rpartition("/")[2].lower(), cities, 1, 0.75)
    remedy = f"Did you mean {cities[meant[0]]!r}?" if meant else "Name one such as Europe/Madrid"
    raise ValueError(f"there is no time zone {name!r}. {remedy}")


ZoneName = Annotated[str, AfterValidator(_checked)]


def in_zone(moment: datetime, zone: str) -> datetime:
    """With the fixed offset that the zone has then. A time with no offset is read on its clock."""
    rules = ZoneInfo(zone)
    try:
        local = moment.replace(tzinfo=moment.tzinfo or rules).astimezone(UTC).astimezone(rules)
    except OverflowError:
        raise ValueError(f"{moment} is at the edge of the calendar. Correct its year") from None
    return local.replace(tzinfo=timezone(local.utcoffset() or timedelta(0)), fold=0)


class LocalClock(Model):
    """All times are in seconds. A pattern has one row for each `interval` of the wall clock."""

    zone: ZoneName
    origin: float
    """When interval 0 starts, since 1970 in UTC."""
    first_row: float
    """What the wall clock shows as a pattern begins, since its own 1970."""
    interval: Positive

    @classmethod
    def of(cls, zone: str, start: datetime | None, interval: float) -> Self:
        """With no start, intervals count from 1970 in UTC, and patterns from a local midnight."""
        if start is None:
            return cls(zone=zone, origin=0.0, first_row=0.0, interval=interval)
        local = in_zone(start, zone)
        shown = (local.replace(tzinfo=None) - _EPOCH).total_seconds()
        return cls(zone=zone, origin=local.timestamp(), first_row=shown, interval=interval)

    def is_pattern(self, rows: int) -> bool:
        """Whether so many rows make whole days, so that each has its own time of day."""
        days = rows * self.interval / DAY
        return math.isclose(days, round(days), rel_tol=1e-9)

    def row(self, interval: int) -> int:
        """The row that the wall clock points to in the middle of an interval."""
        middle = timedelta(seconds=self.origin + (interval + 0.5) * self.interval)
        offset = (_EPOCH.replace(tzinfo=UTC) + middle).astimezone(ZoneInfo(self.zone)).utcoffset()
        ahead = self.origin + (offset or timedelta(0)).total_seconds() - self.first_row
        return interval + math.floor(ahead / self.interval + 0.5 + 1e-6)

    def elapsed(self, shown: float) -> float:
        """From interval 0 until the wall clock is so far past the first row.

        A time that is shown twice counts the first time. One that is skipped comes as much later.
        """
        wall = _EPOCH + timedelta(seconds=self.first_row + shown)
        return wall.replace(tzinfo=ZoneInfo(self.zone)).timestamp() - self.origin
