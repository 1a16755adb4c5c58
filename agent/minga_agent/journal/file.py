"""A journal's file: its tables, its version, and how it is opened."""

import contextlib
import secrets
import sqlite3
from collections.abc import Iterator
from pathlib import Path

from minga_agent.journal.base import JournalError
from minga_agent.market.rules import Rules
from minga_broker.messages.codec import UnreadableError
from minga_broker.mqtt.topics import file_name
from minga_broker.schema import format_duration

FORMAT = 2
APPLICATION = int.from_bytes(b"MngJ")

RESTORE = "Restore it from a copy, or move it away to start a new journal."

_VERSION_1 = (
    "CREATE TABLE journal (id TEXT NOT NULL, participant TEXT NOT NULL, timeline TEXT NOT NULL)",
    """CREATE TABLE entries (
        number INTEGER PRIMARY KEY, outcome_of INTEGER UNIQUE, costs_of INTEGER,
        body BLOB NOT NULL)""",
    "CREATE INDEX costs ON entries (costs_of) WHERE costs_of NOT NULL",
    """CREATE TABLE unconfirmed (
        peer TEXT, interval INTEGER, power REAL NOT NULL, price REAL NOT NULL,
        peer_journal TEXT NOT NULL, PRIMARY KEY (peer, interval)) WITHOUT ROWID""",
    f"PRAGMA application_id = {APPLICATION}",
)

_TO_VERSION_2 = (
    "CREATE TABLE starts (first INTEGER PRIMARY KEY, id TEXT NOT NULL)",
    "CREATE TABLE withdrawals (number INTEGER PRIMARY KEY)",
    "CREATE TABLE revised (number INTEGER PRIMARY KEY, interval INTEGER NOT NULL)",
    "CREATE TABLE pruned (first INTEGER NOT NULL, before_interval INTEGER NOT NULL)",
    "INSERT INTO pruned VALUES (1, 0)",
    "ALTER TABLE unconfirmed RENAME TO unconfirmed_1",
    """CREATE TABLE unconfirmed (
        peer TEXT, interval INTEGER, power REAL NOT NULL, price REAL NOT NULL,
        peer_journal TEXT NOT NULL, revision INTEGER NOT NULL,
        PRIMARY KEY (peer, interval, revision))""",
    "INSERT INTO unconfirmed SELECT *, 0 FROM unconfirmed_1",
    "DROP TABLE unconfirmed_1",
    "PRAGMA user_version = 2",
)


class JournalInUseError(JournalError):
    """Another process holds the file."""


class JournalFile:
    """`timeline` names how intervals are numbered. A journal is of no use under another one."""

    def __init__(self, path: Path, participant: str, timeline: str) -> None:
        self.path = path
        self._participant = participant
        self._timeline = timeline

    def open(self) -> sqlite3.Connection:
        """Make it or bring it to this version, and hold its lock."""
        with self.explained(), contextlib.ExitStack() as on_failure:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            database = on_failure.enter_context(contextlib.closing(self._connect()))
            version = self._examine(database)
            for pragma in ("journal_mode = WAL", "synchronous = FULL", "cache_size = -256"):
                database.execute(f"PRAGMA {pragma}").fetchall()
            self._upgrade(database, version)
            on_failure.pop_all()
        return database

    def check(self) -> None:
        """Raise what `open` would, and leave the journal as it is."""
        if self.path.exists():
            with self.explained(), contextlib.closing(self._connect()) as database:
                self._examine(database)

    @contextlib.contextmanager
    def explained(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError, UnreadableError) as error:
            raise self._explain(error) from None

    def _connect(self) -> sqlite3.Connection:
        return sqlite3.connect(self.path, 1.0, isolation_level=None, check_same_thread=False)

    def _examine(self, database: sqlite3.Connection) -> int:
        """The version of a sound journal of this participant's, or 0 for a blank file."""
        # An exclusive lock also spares the shared-memory file, which a full disk would deny.
        database.execute("PRAGMA locking_mode = EXCLUSIVE").fetchall()
        if not database.execute("SELECT 1 FROM sqlite_schema").fetchall():
            return 0
        query = "SELECT * FROM pragma_application_id, pragma_user_version"
        ((application, version),) = database.execute(query).fetchall()
        if application != APPLICATION:
            raise JournalError(f"{self.path} is not a Minga journal. Move it away.")
        if version > FORMAT:
            raise JournalError(f"{self.path} was written by a newer Minga. Upgrade this one.")
        owners = database.execute("SELECT participant, timeline FROM journal").fetchall()
        if not owners or not is_sound(database):
            raise self._damaged()
        if owners[0] != (self._participant, self._timeline):
            raise JournalError(
                f"{self.path} is the journal of {owners[0][0]} with {owners[0][1]}, not of "
                f"{self._participant} with {self._timeline}. Move it away, or use another state "
                "folder."
            )
        return int(version)

    def _upgrade(self, database: sqlite3.Connection, version: int) -> None:
        with database:
            database.execute("BEGIN EXCLUSIVE")
            if version < 1:
                for statement in _VERSION_1:
                    database.execute(statement)
                row = secrets.token_hex(8), self._participant, self._timeline
                database.execute("INSERT INTO journal VALUES (?, ?, ?)", row)
            for statement in _TO_VERSION_2 if version < 2 else ():
                database.execute(statement)

    def _damaged(self) -> JournalError:
        return JournalError(f"{self.path} is damaged. {RESTORE}")

    def _explain(self, error: Exception) -> JournalError:
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        if code == sqlite3.SQLITE_BUSY:
            return JournalInUseError(
                f"{self._participant} is already running on this host, and holds {self.path}. "
                "This copy stops. Stop the other one first."
            )
        if code == sqlite3.SQLITE_FULL:
            return JournalError(f"The disk of {self.path} is full. Free some space.")
        if code in (sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CORRUPT):
            return self._damaged()
        if isinstance(error, UnreadableError):
            return self._damaged()
        return JournalError(
            f"Cannot use {self.path} ({error}). Check the disk's space and permissions."
        )


def place_of(folder: Path, participant: str, rules: Rules) -> tuple[Path, str, str]:
    """The path, the participant and the timeline that its journal is opened with."""
    start = rules.market.start.isoformat() if rules.market.start else "1970"
    timeline = f"intervals of {format_duration(rules.market.interval)} from {start}"
    return folder / f"{file_name(participant)}.journal", participant, timeline


def is_sound(database: sqlite3.Connection) -> bool:
    """Whether its pages fit together, and no entry is missing between the first and the last."""
    missing = "SELECT coalesce(max(number) - min(number) + 1, 0) - count(*) FROM entries"
    if database.execute("SELECT 1 FROM sqlite_schema WHERE name = 'pruned'").fetchall():
        missing += " WHERE number >= (SELECT first FROM pruned)"
    answers = [database.execute(it).fetchall() for it in ("PRAGMA quick_check(1)", missing)]
    return answers == [[("ok",)], [(0,)]]
