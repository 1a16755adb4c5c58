"""Who only watched in each interval, and so which trades were never carried out.

| In the interval | Trades | Imbalance |
|---|---|---|
| No device is watched | Billed | Settled |
| Some are watched, and Minga dispatches others | Not billed if a side watches one | Settled |
| Some are watched, and Minga dispatches none | Not billed | Not settled |

An owner with no record of an interval stands as it did in its last one.
"""

from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter
from sqlite3 import Connection
from typing import NamedTuple

from minga.record.info import RunInfo
from minga.results.window import Window
from minga_broker.messages.records import Mode
from minga_model.devices.registry import traits_of

_DEVICES = """
SELECT interval, participant, device, mode FROM modes WHERE interval >= ?1 AND interval < ?2
UNION ALL
SELECT interval, participant, device, NULL FROM dispatch d WHERE interval >= ?1 AND interval < ?2
    AND NOT EXISTS (SELECT 1 FROM modes m
        WHERE (m.interval, m.participant, m.device) = (d.interval, d.participant, d.device))
ORDER BY interval, participant
"""
_LAST = """
SELECT interval FROM outcomes WHERE interval < ? AND participant = ? ORDER BY interval DESC LIMIT 1
"""


class Watch(NamedTuple):
    """An interval in which `owners` had a device that was only watched."""

    owners: frozenset[str]
    is_whole: bool  # Minga dispatched nothing at all

    def covers(self, *sides: str) -> bool:
        return self.is_whole or not self.owners.isdisjoint(sides)


class _Stance(NamedTuple):
    watches: bool
    controls: bool


def mode_of(info: RunInfo, owner: str, device: str, said: Mode | None) -> Mode:
    """A load or a tie is never watched, whatever its owner has `said`.

    A device of which it has said nothing has no connection, and is taken to follow its set-points.
    """
    traits = traits_of(info.type_of(owner, device))
    if said is None:
        return "metered" if traits.is_fixed else "controlled"
    return "metered" if traits.only_draws or traits.is_tie else said


def watches(database: Connection, info: RunInfo, window: Window) -> dict[int, Watch]:
    """By interval. One in which nobody watched is left out."""
    if not database.execute("SELECT 1 FROM modes LIMIT 1").fetchone():
        return {}
    stances, found = _stances_before(database, info, window.first), {}
    left = {name: _last(database, name, Window().end) for name in info.former}
    for interval, recorded in _stances(database, info, window):
        stances |= recorded
        members = {n: it for n, it in stances.items() if interval <= left.get(n, interval)}
        if owners := frozenset(name for name, it in members.items() if it.watches):
            found[interval] = Watch(owners, not any(it.controls for it in members.values()))
    return found


def _stances(
    database: Connection, info: RunInfo, window: Window
) -> Iterator[tuple[int, dict[str, _Stance]]]:
    for interval, rows in groupby(database.execute(_DEVICES, window), itemgetter(0)):
        found = {}
        for owner, devices in groupby(rows, itemgetter(1)):
            modes = {mode_of(info, owner, name, said) for _, _, name, said in devices}
            found[owner] = _Stance("watched" in modes, "controlled" in modes)
        yield interval, found


def _stances_before(database: Connection, info: RunInfo, first: int) -> dict[str, _Stance]:
    found: dict[str, _Stance] = {}
    for last in sorted({_last(database, name, first) for name in info.owners}):
        for _, recorded in _stances(database, info, Window(last, last + 1)):
            found |= recorded
    return found


def _last(database: Connection, owner: str, before: int) -> int:
    row = database.execute(_LAST, (before, owner)).fetchone()
    return int(row[0]) if row else -1
