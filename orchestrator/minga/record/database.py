"""The ledger's file: its tables, its version, and how it is opened."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from pydantic import ValidationError

from minga.errors import InputError
from minga.record.info import RunInfo

LEDGER_NAME = "ledger.sqlite"
VERSION = 2
APPLICATION_ID = int.from_bytes(b"MNGA")

_TABLES = """
CREATE TABLE run (info TEXT NOT NULL);
CREATE TABLE cursors (
    source TEXT NOT NULL, journal TEXT NOT NULL, number INTEGER NOT NULL,
    PRIMARY KEY (source, journal)
) WITHOUT ROWID;
CREATE TABLE gaps (
    source TEXT NOT NULL, journal TEXT NOT NULL, first INTEGER NOT NULL, last INTEGER NOT NULL,
    reason TEXT NOT NULL,
    PRIMARY KEY (source, journal, first)
) WITHOUT ROWID;
CREATE TABLE outcomes (
    interval INTEGER NOT NULL, participant TEXT NOT NULL, journal TEXT NOT NULL,
    outcome TEXT NOT NULL CHECK (outcome IN ('cleared', 'partial', 'held')),
    absent TEXT NOT NULL, reason TEXT, rounds INTEGER NOT NULL, seconds REAL NOT NULL, price REAL,
    fee REAL NOT NULL,
    PRIMARY KEY (interval, participant)
) WITHOUT ROWID;
CREATE TABLE dispatch (
    interval INTEGER NOT NULL, participant TEXT NOT NULL, device TEXT NOT NULL,
    power REAL NOT NULL, unserved REAL NOT NULL, spilled REAL NOT NULL, soc REAL,
    curtailed REAL NOT NULL,
    PRIMARY KEY (interval, participant, device)
) WITHOUT ROWID;
CREATE TABLE metered (interval INTEGER NOT NULL PRIMARY KEY, deviation REAL);
CREATE TABLE readings (
    interval INTEGER NOT NULL, participant TEXT NOT NULL, device TEXT NOT NULL,
    power REAL NOT NULL, unserved REAL NOT NULL, spilled REAL NOT NULL, soc REAL,
    curtailed REAL NOT NULL, regulation REAL NOT NULL, owed REAL NOT NULL,
    PRIMARY KEY (interval, participant, device)
) WITHOUT ROWID;
CREATE TABLE costs (
    interval INTEGER NOT NULL, participant TEXT NOT NULL,
    cost REAL NOT NULL, cost_alone REAL NOT NULL, worth REAL NOT NULL,
    unserved_alone REAL NOT NULL, generation_alone TEXT NOT NULL,
    PRIMARY KEY (interval, participant)
) WITHOUT ROWID;
CREATE TABLE microgrids (
    interval INTEGER NOT NULL, participant TEXT NOT NULL, record TEXT NOT NULL,
    PRIMARY KEY (interval, participant)
);
CREATE TABLE contracts (
    interval INTEGER NOT NULL, participant TEXT NOT NULL, peer TEXT NOT NULL,
    power REAL NOT NULL, price REAL NOT NULL, peer_journal TEXT NOT NULL,
    PRIMARY KEY (interval, participant, peer)
) WITHOUT ROWID;
CREATE TABLE verdicts (
    interval INTEGER NOT NULL, participant TEXT NOT NULL, peer TEXT NOT NULL,
    journal TEXT NOT NULL, status TEXT NOT NULL CHECK (status IN ('confirmed', 'void')),
    PRIMARY KEY (interval, participant, peer, journal)
) WITHOUT ROWID;
CREATE TABLE convergence (
    interval INTEGER NOT NULL, participant TEXT NOT NULL,
    rounds TEXT NOT NULL, prices TEXT NOT NULL, mismatches TEXT NOT NULL,
    PRIMARY KEY (interval, participant)
);
CREATE TABLE studies (
    study TEXT NOT NULL, law TEXT NOT NULL,
    peak_deviation REAL, peak_time REAL, max_rocof REAL, final_deviation REAL, ripple REAL,
    curtailed_kwh REAL, failure TEXT,
    blackout_time REAL, shed_power REAL, shed_kwh REAL, unserved_kwh REAL,
    owed_to_pv REAL, owed_to_batteries REAL, actions_omitted INTEGER NOT NULL,
    PRIMARY KEY (study, law)
);
CREATE TABLE actions (
    study TEXT, law TEXT, time REAL NOT NULL, action TEXT NOT NULL, cause TEXT NOT NULL,
    frequency REAL NOT NULL, power REAL NOT NULL, device TEXT, stage INTEGER
);
CREATE TABLE samples (
    study TEXT NOT NULL, law TEXT NOT NULL, time REAL NOT NULL, journal TEXT NOT NULL,
    frequency REAL NOT NULL, powers TEXT NOT NULL,
    PRIMARY KEY (study, law, time)
);
CREATE TABLE grid (
    clock REAL NOT NULL PRIMARY KEY, frequency REAL NOT NULL,
    lowest REAL NOT NULL, highest REAL NOT NULL, powers TEXT NOT NULL,
    blackout_time REAL, shed_power REAL NOT NULL, shed_kwh REAL NOT NULL,
    unserved_kwh REAL NOT NULL, actions_omitted INTEGER NOT NULL
);
"""
"""Those of version 1."""

_ADDED = {
    "outcomes": {
        "reserve_up_price": ("REAL", "NULL"),
        "reserve_down_price": ("REAL", "NULL"),
        "plan": ("TEXT", "NULL"),
        "plan_from": ("INTEGER", "NULL"),
    },
    "dispatch": {
        "is_on": ("INTEGER", "NULL"),
        "started": ("INTEGER NOT NULL", "0"),
        "reserve_up": ("REAL", "NULL"),
        "reserve_down": ("REAL", "NULL"),
    },
    "costs": {"generators": ("TEXT NOT NULL", "'[]'"), "make_whole": ("INTEGER NOT NULL", "0")},
}
"""The columns that version 2 adds to each table, with their types and what older rows hold."""

_PLANS = """TABLE plans (
    interval INTEGER NOT NULL, participant TEXT NOT NULL, steps INTEGER NOT NULL,
    absent TEXT NOT NULL, reason TEXT, rounds INTEGER NOT NULL, seconds REAL NOT NULL,
    short TEXT NOT NULL, content BLOB NOT NULL,
    PRIMARY KEY (interval, participant)
)"""
"""The table that version 2 adds."""


def open_for_writing(path: Path, info: RunInfo) -> sqlite3.Connection:
    """Open a ledger, first making its tables if the file is new."""
    database = sqlite3.connect(path, isolation_level=None, timeout=1, check_same_thread=False)
    try:
        if _is_blank(database):
            _create(database, info)
        _check_format(database, path)
        # A power cut may undo the last commits, cursors included, and replay then repeats them.
        database.execute("PRAGMA synchronous = NORMAL")
        database.execute("PRAGMA temp_store = MEMORY")
    except BaseException:
        database.close()
        raise
    return database


@contextmanager
def snapshot(path: Path) -> Iterator[sqlite3.Connection]:
    """One consistent view of a ledger, even while a recorder writes to it."""
    if not path.is_file():
        raise InputError(
            f"There is no ledger at {path}. Name the folder that a run wrote its results to. "
            "A deployed recorder's is `results`, inside its own."
        )
    with explained(path), closing(sqlite3.connect(_reading_uri(path), uri=True)) as database:
        database.execute("PRAGMA temp_store = MEMORY")
        database.execute("BEGIN")
        _check_format(database, path)
        if _version(database) < VERSION:
            _view_as_current(database)
        database.execute("PRAGMA query_only = ON")
        yield database


def upgrade(database: sqlite3.Connection) -> None:
    """Bring a ledger that is open for writing to this version, all at once."""
    if _version(database) < VERSION:
        changes = "".join(
            f"ALTER TABLE {table} ADD COLUMN {name} {kind} DEFAULT {default};"
            for table, columns in _ADDED.items()
            for name, (kind, default) in columns.items()
        )
        database.executescript(
            f"BEGIN; {changes} CREATE {_PLANS}; PRAGMA user_version = {VERSION}; COMMIT"
        )


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn the errors of a file that cannot be used into advice."""
    try:
        yield
    except (sqlite3.Error, OSError) as error:
        if _is_damage(error):
            raise _damaged(path, str(error)) from error
        raise InputError(
            f"Cannot use the ledger {path}: {error}. Check its permissions and the disk's space."
        ) from error


def stored_info(database: sqlite3.Connection, path: Path) -> RunInfo:
    """The outline that the ledger was made with."""
    row = database.execute("SELECT info FROM run").fetchone()
    try:
        return RunInfo.model_validate_json(row[0] if row else "")
    except ValidationError as error:
        raise _damaged(path, "its description of the run is unreadable") from error


class WriterLock:
    """Keeps a second recorder out. The system frees it when its holder dies.

    It is an empty database beside the ledger, since SQLite's locks work on every platform.
    """

    def __init__(self, ledger: Path) -> None:
        self._path = ledger.with_name(ledger.name + "-lock")
        self._holder = sqlite3.connect(self._path, timeout=0, check_same_thread=False)
        try:
            self._holder.execute("PRAGMA journal_mode = OFF")
            self._holder.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            self._holder.close()
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
            raise InputError(
                f"Another recorder is writing to {ledger}. Stop it, or choose another folder."
            ) from error

    def release(self) -> None:
        with suppress(OSError):
            self._path.unlink()
        self._holder.close()


def _reading_uri(path: Path) -> str:
    """WAL needs side files, so a finished ledger in a read-only folder is opened as fixed."""
    path = path.resolve()
    fixed = not os.access(path.parent, os.W_OK) and not path.with_name(path.name + "-wal").exists()
    return path.as_uri() + ("?immutable=1" if fixed else "?mode=rw")


def _is_blank(database: sqlite3.Connection) -> bool:
    return database.execute("SELECT 1 FROM sqlite_master").fetchone() is None


def _create(database: sqlite3.Connection, info: RunInfo) -> None:
    database.execute("PRAGMA journal_mode = WAL")
    database.executescript(
        f"BEGIN; PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = 1;" + _TABLES
    )
    database.execute("INSERT INTO run VALUES (?)", (info.model_dump_json(),))
    database.execute("COMMIT")


def _view_as_current(database: sqlite3.Connection) -> None:
    """Reading changes no file. A temporary view hides the table of the same name."""
    database.execute(f"CREATE TEMP {_PLANS}")
    for table, columns in _ADDED.items():
        added = ", ".join(f"{default} AS {name}" for name, (_, default) in columns.items())
        database.execute(f"CREATE TEMP VIEW {table} AS SELECT *, {added} FROM main.{table}")


def _version(database: sqlite3.Connection) -> int:
    return int(database.execute("PRAGMA user_version").fetchone()[0])


def _check_format(database: sqlite3.Connection, path: Path) -> None:
    (application,) = database.execute("PRAGMA application_id").fetchone()
    if application != APPLICATION_ID:
        raise InputError(f"{path} is not a Minga ledger. Choose another file or folder.")
    if (version := _version(database)) > VERSION:
        raise InputError(
            f"{path} has version {version}, from a newer Minga; this one reads version "
            f"{VERSION}. Upgrade Minga."
        )


def _is_damage(error: Exception) -> bool:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)


def _damaged(path: Path, detail: str) -> InputError:
    return InputError(
        f"{path} is damaged, or is not a Minga ledger ({detail}). Restore it from a copy, or "
        "move it away and record again."
    )
