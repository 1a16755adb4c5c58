"""How each kind of entry becomes rows of the ledger.

The first record of a participant's interval, or of a study under a law, is the one that stays.
Writing an entry again, from the same journal or a new one, changes nothing.
"""

from datetime import timedelta
from sqlite3 import Connection

from pydantic_core import to_json

from minga.record.info import EPOCH, RunInfo
from minga_broker.messages.records import (
    Entry,
    GridSample,
    IntervalEnded,
    StudyEnded,
    StudySamples,
    Verdict,
)

PARTICIPANT_ENTRIES = (IntervalEnded, Verdict)
PLANT_ENTRIES = (StudySamples, StudyEnded, GridSample)


def write_entry(database: Connection, info: RunInfo, source: str, entry: Entry) -> bool:
    """Write an entry and say whether it was news. One that makes no sense raises ValueError."""
    allowed = PARTICIPANT_ENTRIES if source in info.participants else PLANT_ENTRIES
    if not isinstance(entry, allowed):
        raise ValueError(f"{type(entry).__name__} is not for this source to send")
    match entry:
        case Verdict():
            return _write_verdict(database, source, entry)
        case IntervalEnded():
            _check_interval(info, source, entry)
            return _write_interval(database, source, entry)
        case StudySamples():
            return _write_samples(database, entry)
        case StudyEnded():
            return _write_study(database, entry)
        case GridSample():
            return _write_grid(database, entry)


def weight(entry: Entry) -> int:
    """Roughly how many rows an entry holds, and so how much memory."""
    if isinstance(entry, IntervalEnded):
        return 2 + len(entry.devices) + len(entry.contracts)
    if isinstance(entry, StudySamples):
        return 1 + len(entry.times) * (1 + len(entry.powers) // 10)
    if isinstance(entry, GridSample):
        return 1 + len(entry.powers) // 10
    return 1


def _json(value: object) -> str:
    return to_json(value).decode()


def _insert(database: Connection, table: str, *row: object) -> bool:
    statement = f"INSERT INTO {table} VALUES (?{',?' * (len(row) - 1)}) ON CONFLICT DO NOTHING"
    return database.execute(statement, row).rowcount > 0


def _check_interval(info: RunInfo, source: str, entry: IntervalEnded) -> None:
    if info.intervals is not None and entry.interval >= info.intervals:
        raise ValueError(f"the run has no interval {entry.interval}")
    info.start_of(entry.interval + 1)  # overflows if no calendar holds it
    peers = {contract.peer for contract in entry.contracts}
    # Live, a newcomer may trade before the recorder is restarted with its name.
    if source in peers or not (info.live or peers <= info.participants.keys()):
        raise ValueError("a contract names no other participant")


def _write_interval(database: Connection, source: str, entry: IntervalEnded) -> bool:
    key = (entry.interval, source)
    outcome = (entry.outcome, _json(entry.absent), entry.reason, entry.rounds, entry.seconds)
    if not _insert(database, "outcomes", *key, entry.journal, *outcome, entry.price):
        return False
    database.executemany(
        "INSERT INTO dispatch VALUES (?,?,?,?,?,?,?)",
        [(*key, d.device, d.power, d.unserved, d.spilled, d.soc) for d in entry.devices],
    )
    database.executemany(
        "INSERT INTO contracts VALUES (?,?,?,?,?,?)",
        [(*key, c.peer, c.power, c.price, c.peer_journal) for c in entry.contracts],
    )
    path = entry.progress
    if 0 < len(path.rounds) == len(path.prices) == len(path.mismatches):
        columns = map(_json, (path.rounds, path.prices, path.mismatches))
        _insert(database, "convergence", *key, *columns)
    return True


def _write_verdict(database: Connection, source: str, entry: Verdict) -> bool:
    row = (entry.interval, source, entry.peer, entry.journal, entry.status)
    return _insert(database, "verdicts", *row)


def _write_samples(database: Connection, entry: StudySamples) -> bool:
    """A plant that restarts mid-study runs it again, and the new samples replace the old."""
    key, where = (entry.study, entry.law), "WHERE study = ? AND law = ?"
    if any(len(c) != len(entry.times) for c in (entry.frequencies, *entry.powers.values())):
        raise ValueError("its columns differ in length")
    if database.execute(f"SELECT 1 FROM studies {where}", key).fetchone():
        return False
    earlier = database.execute(f"SELECT journal FROM samples {where} LIMIT 1", key).fetchone()
    if earlier and earlier[0] != entry.journal:
        database.execute(f"DELETE FROM samples {where}", key)
    database.executemany(
        "INSERT INTO samples VALUES (?,?,?,?,?,?) ON CONFLICT DO NOTHING",
        [
            (*key, time, entry.journal, hertz, _json(dict(zip(entry.powers, powers, strict=True))))
            for time, hertz, *powers in zip(
                entry.times, entry.frequencies, *entry.powers.values(), strict=True
            )
        ],
    )
    return True


def _write_study(database: Connection, entry: StudyEnded) -> bool:
    figures = (
        *(entry.peak_deviation, entry.peak_time, entry.max_rocof),
        *(entry.final_deviation, entry.ripple, entry.curtailed_kwh),
    )
    known = figures if entry.failure is None else (None,) * len(figures)
    return _insert(database, "studies", entry.study, entry.law, *known, entry.failure)


def _write_grid(database: Connection, entry: GridSample) -> bool:
    if not 0 <= (EPOCH + timedelta(seconds=entry.clock)).year - 1970 < 8000:
        raise ValueError(f"{entry.clock} is not a time")
    row = (entry.clock, entry.frequency, entry.lowest, entry.highest, _json(entry.powers))
    return _insert(database, "grid", *row)
