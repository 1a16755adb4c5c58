"""Takes a participant's record of an interval out of the results, and keeps it in `withdrawn`."""

from sqlite3 import Connection

from pydantic_core import to_json

from minga.record import ahead, own_meters
from minga.record.info import RunInfo
from minga_broker.core import PLANT
from minga_broker.messages.records import Withdrawn

_TABLES = ("outcomes", "dispatch", "contracts", "verdicts", "revisions", "costs", "microgrids")
_IF_ANY = ("charges", "charge_verdicts", *own_meters.TABLES)
_NOT_KEPT = ("convergence", "plans", "wires")


def withdraw(database: Connection, source: str, entry: Withdrawn) -> bool:
    """Only what the same journal wrote before it, so that hearing it again changes nothing."""
    own = "interval >= ?1 AND interval < ?2 AND participant = ?3 AND journal = ?4 AND number < ?5"
    found = database.execute(
        f"SELECT interval FROM outcomes WHERE {own} UNION SELECT interval FROM own_meters it"
        f" WHERE {own} AND NOT EXISTS (SELECT 1 FROM outcomes"
        " WHERE (interval, participant) = (it.interval, it.participant))",
        (*entry.span, source, entry.journal, entry.number),
    ).fetchall()
    for (interval,) in found:
        set_aside(database, source, interval, entry.reason)
    return bool(found)


def withdraw_readings(database: Connection, info: RunInfo, entry: Withdrawn) -> bool:
    """The plant's meters of those intervals are kept, and its samples of that time dropped."""
    within = "WHERE interval >= ? AND interval < ?"
    for (interval,) in database.execute(f"SELECT interval FROM metered {within}", entry.span):
        rows = _rows(database, f"SELECT * FROM readings {within}", (interval, interval + 1))
        content = to_json({"readings": rows}).decode()
        row = interval, PLANT, entry.journal, entry.number, entry.reason, content
        database.execute("INSERT OR IGNORE INTO withdrawn VALUES (?,?,?,?,?,?)", row)
    for table in ("metered", "readings"):
        database.execute(f"DELETE FROM {table} {within}", entry.span)
    database.execute(f"DELETE FROM ahead {within} AND source = ?", (*entry.span, PLANT))
    origin = info.origin.timestamp() if info.origin else 0.0
    since, until = (origin + info.elapsed(interval) for interval in entry.span)
    since += info.interval  # the first may be the running one, and its samples true
    database.execute("DELETE FROM grid WHERE clock >= ? AND clock < ?", (since, until))
    database.execute("DELETE FROM actions WHERE time >= ? AND time < ?", (since, until))
    return True


def set_aside(database: Connection, source: str, interval: int, reason: str) -> None:
    key, where = (interval, source), "WHERE interval = ? AND participant = ?"
    content = {table: _rows(database, f"SELECT * FROM {table} {where}", key) for table in _TABLES}
    for table in _IF_ANY:
        if rows := _rows(database, f"SELECT * FROM {table} {where}", key):
            content[table] = rows
    database.execute(
        "INSERT OR IGNORE INTO withdrawn"
        f" SELECT interval, participant, journal, number, ?, ? FROM outcomes {where}",
        (reason, to_json(content, bytes_mode="hex").decode(), *key),
    )
    for table in (*_TABLES, *_IF_ANY, *_NOT_KEPT):
        database.execute(f"DELETE FROM {table} {where}", key)
    ahead.unmark(database, source, interval)


def _rows(database: Connection, query: str, key: tuple[object, ...]) -> list[dict[str, object]]:
    rows = database.execute(query, key)
    names = [column[0] for column in rows.description]
    return [dict(zip(names, row, strict=True)) for row in rows]
