"""Merges a live grid's older samples into one a minute, and drops the rounds of that time.

Invariants:
- A merged row has the extremes and the sums of its samples, and the means of their powers.
- The minute of an event stays whole, and so do those on either side of it.
- No trade, outcome or reading is touched.
- Age is counted in samples, one a second, so no wrong clock makes a sample old.
"""

import logging
import math
import sqlite3
from collections.abc import Sequence
from contextlib import suppress
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from pydantic_core import from_json, to_json

from minga.record.info import EPOCH, RunInfo
from minga_broker.retention import DAY, RetentionFile

log = logging.getLogger(__name__)

DEFAULT_DETAIL = DAY / 2
"""Seconds of samples that a new ledger keeps whole."""
MINUTE = 60
LEAST_SWING = 0.005
USUAL_MINUTES = 360
"""A swing is an event if it is over that share of the frequency, and wider than any in so many
minutes before. So a grid that swings at every change of interval is thinned too."""
LOOK_AFTER = 300
"""New samples between two looks for old ones."""
BATCH = 3600
"""Samples merged in one go, which keeps a recorder answering while it works off years."""

_SWINGS = f"""
SELECT CAST(clock / {MINUTE} AS INTEGER) AS minute, 1 - min(lowest) / max(highest) FROM grid
WHERE clock >= ? AND clock < ? AND lowest > 0 GROUP BY minute
"""
_ROUNDS = """
SELECT interval, max(o.rounds) FROM convergence JOIN outcomes o USING (interval, participant)
WHERE interval >= ? AND interval < ? GROUP BY interval ORDER BY interval
"""


class _Sample(NamedTuple):
    clock: float
    frequency: float
    lowest: float
    highest: float
    powers: str
    blackout_time: float | None
    shed_power: float
    shed_kwh: float
    unserved_kwh: float
    actions_omitted: int
    readings: int


class Thinner:
    """Thins the ledger in `folder` as its owner has asked."""

    def __init__(self, database: sqlite3.Connection, folder: Path, info: RunInfo) -> None:
        self._database = database
        self._info = info
        self._file = RetentionFile(folder)
        self._news = LOOK_AFTER

    def go_on(self, new_samples: int) -> bool:
        """Do one batch if it is time, and say whether more is left. A failure loses nothing."""
        self._news += new_samples
        if self._news < LOOK_AFTER:
            return False
        database, is_unfinished = self._database, False
        try:
            if math.isfinite(detail := self._file.read().samples or default_detail(database)):
                database.execute("BEGIN IMMEDIATE")
                is_unfinished = _thin(database, self._info, int(detail))
                database.execute("COMMIT")
        except (sqlite3.Error, ValueError) as error:
            log.warning("Old samples could not be merged (%s), and stay as they are.", error)
            is_unfinished = False
            with suppress(sqlite3.Error):
                database.rollback()
        self._news = LOOK_AFTER if is_unfinished else 0
        return is_unfinished


def default_detail(database: sqlite3.Connection) -> float:
    """A ledger that an earlier release began keeps every sample."""
    row = database.execute("SELECT by_default FROM thinning").fetchone()
    return DEFAULT_DETAIL if row and row[0] else math.inf


def _thin(database: sqlite3.Connection, info: RunInfo, detail: int) -> bool:
    """Merge the next whole minutes before the newest `detail` samples."""
    (since,) = database.execute("SELECT until FROM thinning").fetchone()
    young = _minute_at(database, since, "DESC", min(detail, 2**62))
    if young is None:
        return False
    until = min(young, _minute_at(database, since, "ASC", BATCH) or young)
    query = "SELECT * FROM grid WHERE clock >= ? AND clock < ? ORDER BY clock"
    samples = map(_Sample._make, database.execute(query, (since, until)).fetchall())
    events = _eventful_minutes(database, since - MINUTE, until + MINUTE)
    for (minute, _), group in groupby(samples, lambda it: (it.clock // MINUTE, it.blackout_time)):
        if events.isdisjoint((minute - 1, minute, minute + 1)):
            _replace(database, list(group))
    _drop_usual_rounds(database, info, since, until)
    database.execute("UPDATE thinning SET until = ?", (until,))
    return since < until < young


def _drop_usual_rounds(
    database: sqlite3.Connection, info: RunInfo, since: float, until: float
) -> None:
    """A negotiation keeps its rounds if it took more of them than any kept in the day before."""
    origin, day = (info.origin or EPOCH).timestamp(), math.ceil(DAY / info.interval)
    first, end = (math.ceil((clock - origin) / info.interval) for clock in (since, until))
    kept = dict(database.execute(_ROUNDS, (first - day, end)).fetchall())
    for interval in [it for it in kept if it >= first]:
        if any(kept.get(it, 0) >= kept[interval] for it in range(interval - day, interval)):
            database.execute("DELETE FROM convergence WHERE interval = ?", (interval,))
            del kept[interval]


def _minute_at(database: sqlite3.Connection, since: float, order: str, skip: int) -> float | None:
    """When the minute starts that holds the sample so many from one end."""
    query = f"SELECT clock FROM grid WHERE clock >= ? ORDER BY clock {order} LIMIT 1 OFFSET ?"
    row = database.execute(query, (since, skip)).fetchone()
    return float(row[0] // MINUTE * MINUTE) if row else None


def _eventful_minutes(database: sqlite3.Connection, since: float, until: float) -> set[int]:
    """Those in which protection acted, or the frequency swung unusually far."""
    query = "SELECT time FROM actions WHERE time >= ? AND time < ?"
    events = {int(time // MINUTE) for (time,) in database.execute(query, (since, until))}
    swings = database.execute(_SWINGS, (since - USUAL_MINUTES * MINUTE, until)).fetchall()
    for minute, swing in swings:
        if swing > LEAST_SWING and minute * MINUTE >= since:
            before = (it for other, it in swings if minute - USUAL_MINUTES <= other < minute)
            events.update([minute] if swing > max(before, default=0.0) else [])
    return events


def _replace(database: sqlite3.Connection, samples: Sequence[_Sample]) -> None:
    span = samples[0].clock, samples[-1].clock
    database.execute("DELETE FROM grid WHERE clock BETWEEN ? AND ?", span)
    database.execute("INSERT INTO grid VALUES (?,?,?,?,?,?,?,?,?,?,?)", _merged(samples))


def _merged(samples: Sequence[_Sample]) -> _Sample:
    """It stands at the last one's time, since a row tells what happened since the row before."""
    readings = sum(it.readings for it in samples)
    powers: dict[str, float] = {}
    for sample in samples:
        share = sample.readings / readings
        for device, power in from_json(sample.powers).items():
            powers[device] = powers.get(device, 0.0) + power * share
    return samples[-1]._replace(
        frequency=sum(it.frequency * it.readings for it in samples) / readings,
        lowest=min(it.lowest for it in samples),
        highest=max(it.highest for it in samples),
        powers=to_json({name: float(f"{it:.7g}") for name, it in powers.items()}).decode(),
        shed_power=max(it.shed_power for it in samples),
        shed_kwh=sum(it.shed_kwh for it in samples),
        unserved_kwh=sum(it.unserved_kwh for it in samples),
        readings=readings,
    )
