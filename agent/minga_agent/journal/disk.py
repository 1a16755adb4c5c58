"""A participant's journal on its own disk: one SQLite file, synced at every entry."""

import contextlib
import secrets
import sqlite3
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from minga_agent.journal.base import JournalError, Kind
from minga_broker.messages.codec import UnreadableError, decode, encode, opening_of
from minga_broker.messages.records import Contract, Costs, Entry, IntervalEnded, Verdict

FORMAT = 1
APPLICATION = int.from_bytes(b"MngJ")

_SCHEMA = (
    "CREATE TABLE journal (id TEXT NOT NULL, participant TEXT NOT NULL, timeline TEXT NOT NULL)",
    """CREATE TABLE entries (
        number INTEGER PRIMARY KEY, outcome_of INTEGER UNIQUE, costs_of INTEGER,
        body BLOB NOT NULL)""",
    "CREATE INDEX costs ON entries (costs_of) WHERE costs_of NOT NULL",
    """CREATE TABLE unconfirmed (
        peer TEXT, interval INTEGER, power REAL NOT NULL, price REAL NOT NULL,
        peer_journal TEXT NOT NULL, PRIMARY KEY (peer, interval)) WITHOUT ROWID""",
    f"PRAGMA application_id = {APPLICATION}",
    f"PRAGMA user_version = {FORMAT}",
)


class DiskJournal:
    """Holds the file's lock while open, so that a second copy on this host is refused.

    `timeline` names how intervals are numbered. A journal is of no use under another one.
    """

    first = 1

    def __init__(self, path: Path, participant: str, timeline: str) -> None:
        self._path = path
        self._participant = participant
        with self._explained():
            path.parent.mkdir(parents=True, exist_ok=True)
            self._db = sqlite3.connect(
                path, timeout=1.0, isolation_level=None, check_same_thread=False
            )
        try:
            self.id = self._open(timeline)
            self.last: int = self._ask("SELECT coalesce(max(number), 0) FROM entries")[0][0]
        except JournalError:
            self._db.close()
            raise

    def close(self) -> None:
        self._db.close()

    @property
    def all_confirmed(self) -> bool:
        return not self._ask("SELECT 1 FROM unconfirmed LIMIT 1")

    def append(self, entry: Entry) -> None:
        outcome_of = entry.interval if isinstance(entry, IntervalEnded) else None
        costs_of = entry.interval if isinstance(entry, Costs) else None
        with self._explained(), self._db:
            self._db.execute("BEGIN")
            row = entry.number, outcome_of, costs_of, encode(entry)
            self._db.execute("INSERT INTO entries VALUES (?, ?, ?, ?)", row)
            if isinstance(entry, IntervalEnded):
                self._db.executemany(
                    "INSERT INTO unconfirmed VALUES (?, ?, ?, ?, ?)",
                    [
                        (c.peer, outcome_of, c.power, c.price, c.peer_journal)
                        for c in entry.contracts
                    ],
                )
            elif isinstance(entry, Verdict):
                self._db.execute(
                    "DELETE FROM unconfirmed WHERE peer = ? AND interval = ?",
                    (entry.peer, entry.interval),
                )
        self.last = entry.number

    def after(self, number: int, count: int) -> list[Entry]:
        return self._entries("number > ? ORDER BY number LIMIT ?", number, count)

    def newest(self, count: int) -> list[IntervalEnded]:
        return self._outcomes("outcome_of NOT NULL ORDER BY outcome_of DESC LIMIT ?", count)[::-1]

    def last_costs(self) -> Costs | None:
        found = self._entries("costs_of NOT NULL ORDER BY costs_of DESC LIMIT 1")
        return next((entry for entry in found if isinstance(entry, Costs)), None)

    def last_of(self, kind: type[Kind]) -> Kind | None:
        opening = opening_of(kind)  # it follows the one to three bytes that start a map
        found = self._entries(
            "instr(substr(body, 1, ?), ?) ORDER BY number DESC LIMIT 1", len(opening) + 3, opening
        )
        return next((entry for entry in found if isinstance(entry, kind)), None)

    def contract(self, interval: int, peer: str) -> tuple[Contract | None, bool]:
        outcomes = self._outcomes("outcome_of = ?", interval)
        contracts = (c for outcome in outcomes for c in outcome.contracts if c.peer == peer)
        rows = self._ask(
            "SELECT 1 FROM unconfirmed WHERE peer = ? AND interval = ?", peer, interval
        )
        return next(contracts, None), bool(rows)

    def unconfirmed(self, peer: str, peer_journal: str, count: int) -> list[tuple[int, Contract]]:
        rows = self._ask(
            "SELECT interval, power, price FROM unconfirmed WHERE peer = ? AND peer_journal = ? "
            "ORDER BY interval LIMIT ?",
            peer,
            peer_journal,
            count,
        )
        return [(interval, Contract(peer, p, price, peer_journal)) for interval, p, price in rows]

    def _open(self, timeline: str) -> str:
        # An exclusive lock also spares the shared-memory file, which a full disk would deny.
        self._ask("PRAGMA locking_mode = EXCLUSIVE")
        application, version = self._ask(
            "SELECT * FROM pragma_application_id, pragma_user_version"
        )[0]
        is_new = not self._ask("SELECT 1 FROM sqlite_schema")
        if not is_new and application != APPLICATION:
            raise JournalError(f"{self._path} is not a Minga journal. Move it away.")
        if version > FORMAT:
            raise JournalError(f"{self._path} was written by a newer Minga. Upgrade this one.")
        for pragma in ("journal_mode = WAL", "synchronous = FULL", "cache_size = -256"):
            self._ask(f"PRAGMA {pragma}")
        with self._explained(), self._db:
            self._db.execute("BEGIN EXCLUSIVE")
            if is_new:
                for statement in _SCHEMA:
                    self._db.execute(statement)
                row = secrets.token_hex(8), self._participant, timeline
                self._db.execute("INSERT INTO journal VALUES (?, ?, ?)", row)
        journal_id, *owner = self._ask("SELECT id, participant, timeline FROM journal")[0]
        if owner != [self._participant, timeline]:
            raise JournalError(
                f"{self._path} is the journal of {owner[0]} with {owner[1]}, not of "
                f"{self._participant} with {timeline}. Move it away, or use another state folder."
            )
        return str(journal_id)

    def _outcomes(self, condition: str, *values: object) -> list[IntervalEnded]:
        return [e for e in self._entries(condition, *values) if isinstance(e, IntervalEnded)]

    def _entries(self, condition: str, *values: object) -> list[Entry]:
        rows = self._ask(f"SELECT body FROM entries WHERE {condition}", *values)
        with self._explained():
            messages = [decode(body, "record") for (body,) in rows]
        return [message for message in messages if isinstance(message, Entry)]

    def _ask(self, query: str, *values: object) -> list[Any]:
        with self._explained():
            return self._db.execute(query, values).fetchall()

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError, UnreadableError) as error:
            raise JournalError(self._explain(error)) from None

    def _explain(self, error: Exception) -> str:
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        if code == sqlite3.SQLITE_BUSY:
            return (
                f"{self._participant} is already running on this host, and holds {self._path}. "
                "This copy stops. Stop the other one first."
            )
        if code == sqlite3.SQLITE_FULL:
            return f"The disk of {self._path} is full. Free some space."
        if code in (sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CORRUPT) or isinstance(
            error, UnreadableError
        ):
            return f"{self._path} is damaged. Restore it, or move it away to start a new journal."
        return f"Cannot use {self._path} ({error}). Check the disk's space and permissions."
