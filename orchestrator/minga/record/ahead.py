"""Records of intervals that have not happened: those that lie ahead of the grid's clock.

A clock that leaps forward makes a source record intervals before their time. Its owner withdraws
them when the clock returns, but may be dead by then. So the recorder marks them in `ahead`.
Nothing is deleted for a mark, since the grid's clock may be the one that is wrong.

- A marked record is in no result, and gives way to a new record of the same interval.
- The marks of an interval are lifted once a marked journal goes on past it without withdrawing
  it. So clocks that were all set back for a while cost nobody a trade.
"""

import math
from sqlite3 import Connection
from statistics import median_high

from minga.record.info import RunInfo
from minga_broker.core import PLANT

LEAST_MARGIN = 60.0
"""Seconds by which a record may be early, beyond one interval."""
FRESH_SECONDS = 180.0
"""A source's clock counts for this long, by the recorder's own. No heartbeat is slower."""

_OWNERS = {
    **dict.fromkeys(("outcomes", "dispatch", "contracts", "verdicts"), "it.participant"),
    **dict.fromkeys(("costs", "microgrids", "convergence"), "it.participant"),
    **dict.fromkeys(("charges", "charge_verdicts", "wires"), "it.participant"),
    **dict.fromkeys(("modes", "own_meters", "own_readings"), "it.participant"),
    **dict.fromkeys(("metered", "readings"), f"'{PLANT}'"),
}


class GridClock:
    """The recorder's clock or, if that is later, the median of it and its sources'."""

    def __init__(self, info: RunInfo) -> None:
        self._length = info.interval
        self._origin = info.origin.timestamp() if info.origin else 0.0
        self._heard: dict[str, tuple[float, float]] = {}  # each one's time, and the recorder's

    def hear(self, source: str, clock: float, now: float) -> None:
        self._heard[source] = clock, now

    def horizon(self, now: float) -> int | None:
        """The first interval that cannot have been negotiated yet, if any source is heard."""
        skews = [its - own for its, own in self._heard.values() if 0 <= now - own < FRESH_SECONDS]
        if not skews:
            return None
        elapsed = now + max(median_high([0.0, *skews]), 0.0) + LEAST_MARGIN - self._origin
        return math.floor(min(max(elapsed / self._length + 2, 0), 2**62))


def has_unmarked(database: Connection, horizon: int) -> bool:
    return database.execute(f"{_UNMARKED} LIMIT 1", (horizon, horizon)).fetchone() is not None


def mark(database: Connection, horizon: int) -> None:
    database.execute(f"INSERT INTO ahead {_UNMARKED}", (horizon, horizon))


def unmark(database: Connection, source: str, interval: int) -> bool:
    """Say whether there was a mark."""
    statement = "DELETE FROM ahead WHERE interval = ? AND source = ?"
    return database.execute(statement, (interval, source)).rowcount > 0


def stand_by(database: Connection, source: str, journal: str, number: int, interval: int) -> None:
    """A journal has gone on to `interval`, and so stands by its records of earlier ones.

    That does not count for an interval that others withdrew, and have since really lived.
    """
    database.execute(
        "DELETE FROM ahead WHERE interval IN (SELECT a.interval FROM ahead a CROSS JOIN outcomes o"
        " ON (o.interval, o.participant) = (a.interval, a.source)"
        " WHERE a.interval < ? AND a.source = ? AND o.journal = ? AND o.number < ?"
        f" AND NOT ({_WAS_LIVED_AGAIN}))",
        (interval, source, journal, number),
    )


def hiding(database: Connection) -> dict[str, str]:
    """By table, the condition on a row `it` that leaves out what is marked."""
    if not database.execute("SELECT 1 FROM ahead LIMIT 1").fetchone():
        return {}
    stored = {name for (name,) in database.execute("SELECT name FROM main.sqlite_master")}
    return {
        table: f"NOT EXISTS (SELECT 1 FROM ahead WHERE (interval, source) = (it.interval, {owner}))"
        for table, owner in _OWNERS.items()
        if table in stored  # an earlier version lacks some
    }


_WAS_LIVED_AGAIN = (
    "a.interval IN (SELECT interval FROM withdrawn) AND EXISTS (SELECT 1 FROM outcomes lived"
    " WHERE lived.interval = a.interval"
    " AND (lived.interval, lived.participant) NOT IN (SELECT interval, source FROM ahead))"
)
_UNMARKED = (
    "SELECT interval, participant FROM outcomes WHERE interval >= ?"
    f" UNION SELECT interval, '{PLANT}' FROM metered WHERE interval >= ?"
    " EXCEPT SELECT interval, source FROM ahead"
)
