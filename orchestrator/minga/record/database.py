"""The ledger's file: how it is opened, and what its errors mean."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from pydantic import ValidationError

from minga.errors import InputError
from minga.record import ahead
from minga.record.info import RunInfo
from minga.record.schema import VERSION, VERSION_1, current_columns, version_of

LEDGER_NAME = "ledger.sqlite"
APPLICATION_ID = int.from_bytes(b"MNGA")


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
        _view_as_current(database)
        database.execute("PRAGMA query_only = ON")
        yield database


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn the errors of a file that cannot be used into advice."""
    try:
        yield
    except (sqlite3.Error, OSError) as error:
        if _is_damage(error):
            raise damaged(path, str(error)) from error
        if getattr(error, "sqlite_errorcode", 0) & 0xFF == sqlite3.SQLITE_BUSY:
            raise InputError(why_unwritable(path, error)) from error
        raise InputError(
            f"Cannot use the ledger {path}: {error}. Check its permissions and the disk's space."
        ) from error


def why_unwritable(path: Path, error: Exception) -> str:
    """A failed write in words, with its remedy."""
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    if code == sqlite3.SQLITE_BUSY:
        return f"{path} is locked by another program. Close that program, or end its transaction."
    if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
        return str(damaged(path, str(error)))
    return f"Cannot write to {path}: {error}."


def stored_info(database: sqlite3.Connection, path: Path) -> RunInfo:
    """The outline that the ledger was made with."""
    row = database.execute("SELECT info FROM run").fetchone()
    try:
        return RunInfo.model_validate_json(row[0] if row else "")
    except ValidationError as error:
        raise damaged(path, "its description of the run is unreadable") from error


def lock_of(ledger: Path) -> Path:
    return ledger.with_name(ledger.name + "-lock")


class WriterLock:
    """Keeps a second recorder out. The system frees it when its holder dies.

    It is an empty database beside the ledger, since SQLite's locks work on every platform.
    """

    def __init__(self, ledger: Path) -> None:
        self._path = lock_of(ledger)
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
        f"BEGIN; PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = 1;" + VERSION_1
    )
    database.execute("INSERT INTO run VALUES (?)", (info.model_dump_json(),))
    database.execute("COMMIT")


def _view_as_current(database: sqlite3.Connection) -> None:
    """Without what was recorded ahead of its time. A temporary view hides its table."""
    columns, conditions = current_columns(database), ahead.hiding(database)
    for table in columns | conditions:
        rows = f"SELECT {columns.get(table, '*')} FROM main.{table} AS it"
        database.execute(f"CREATE TEMP VIEW {table} AS {rows} WHERE {conditions.get(table, 1)}")


def _check_format(database: sqlite3.Connection, path: Path) -> None:
    (application,) = database.execute("PRAGMA application_id").fetchone()
    if application != APPLICATION_ID:
        raise InputError(f"{path} is not a Minga ledger. Choose another file or folder.")
    if (version := version_of(database)) > VERSION:
        raise InputError(
            f"{path} has version {version}, from a newer Minga; this one reads version "
            f"{VERSION}. Upgrade Minga."
        )


def _is_damage(error: Exception) -> bool:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)


def damaged(path: Path, detail: str) -> InputError:
    return InputError(
        f"{path} is damaged, or is not a Minga ledger ({detail}). Restore it from a copy, or "
        "move it away and record again."
    )
