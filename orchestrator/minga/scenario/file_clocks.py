"""What a scenario's profile files tell of the clock on the wall."""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, timezone
from typing import Any
from zoneinfo import ZoneInfo

from minga.tabular.times.stamps import EPOCH, TICK
from minga.tabular.times.timeline import Timeline


def clocks_of(lines: Iterable[Timeline]) -> list[dict[str, Any]]:
    """The fields of each distinct `FileClock`. UTC and other fixed offsets tell of none."""
    clocks: list[dict[str, Any]] = []
    for line in dict.fromkeys(lines):
        clock: dict[str, Any] = {}
        if isinstance(line.zone, ZoneInfo) and not line.zone.key.startswith(("Etc/", "UTC")):
            clock = {"zone": line.zone.key}
        elif changes := tuple(_changes(line)):
            clock = {"changes": changes}
        if clock and clock not in clocks:
            clocks.append(clock)
    return clocks


def _changes(line: Timeline) -> Iterator[datetime]:
    for time, offset in line.offsets:
        yield (EPOCH + time * TICK).replace(tzinfo=UTC).astimezone(timezone(offset * TICK))
