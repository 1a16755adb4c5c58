"""Consistent copies of the SQLite files that a running process writes to."""

import shutil
import sqlite3
import time
from contextlib import closing, suppress
from pathlib import Path

from minga.errors import InputError, RunError
from minga_agent.journal.file import is_sound

TRIES = 20
_WAL_HEADER = 32
"""Bytes. They change each time that the write-ahead log starts over."""


def is_database(file: Path) -> bool:
    return file.suffix in (".sqlite", ".journal")


def copy_database(source: Path, copy: Path) -> None:
    """The copy is one file, with every transaction that was committed when this began."""
    try:
        is_whole = (
            _copy_journal(source, copy) if source.suffix == ".journal" else _copy(source, copy)
        )
    except sqlite3.Error as error:
        if error.sqlite_errorcode & 0xFF not in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
            raise RunError(
                f"Cannot copy {source}: {error}. Check its permissions and the disk's space."
            ) from None
        is_whole = False
    if not is_whole:
        raise InputError(
            f"{source} is damaged, so no backup was made. Keep the earlier ones, and restore the "
            "newest."
        )


def _copy(source: Path, copy: Path) -> bool:
    """A reader holds up no writer. The copy has none of the file's free space."""
    with closing(sqlite3.connect(f"{source.resolve().as_uri()}?mode=rw", 10, uri=True)) as database:
        database.execute("VACUUM INTO ?", (str(copy.absolute()),))
    with closing(sqlite3.connect(copy)) as database:
        database.execute("PRAGMA journal_mode = WAL").fetchall()
        return database.execute("PRAGMA quick_check(1)").fetchall() == [("ok",)]


def _copy_journal(source: Path, copy: Path) -> bool:
    """Its participant lets no reader in, so the file is copied as it is, and then its log.

    Whatever reaches the file meanwhile comes from that log, and is mended by it, provided that
    the log has not started over.
    """
    source = source.resolve()
    for _ in range(TRIES):
        before = _generation(source)
        _log_of(copy).unlink(missing_ok=True)
        shutil.copyfile(source, copy)
        with suppress(FileNotFoundError):
            shutil.copyfile(_log_of(source), _log_of(copy))
        if _generation(source) == before:
            with closing(sqlite3.connect(copy, isolation_level=None)) as database:
                database.execute("VACUUM")
                return is_sound(database)
        time.sleep(0.1)
    raise RunError(f"{source} changes faster than it can be copied. Back up to a faster disk.")


def _generation(journal: Path) -> bytes | int:
    """Which log it has or, with none, when it was last written."""
    with suppress(FileNotFoundError), _log_of(journal).open("rb") as log:
        if header := log.read(_WAL_HEADER):
            return header
    return journal.stat().st_mtime_ns


def _log_of(database: Path) -> Path:
    return database.with_name(f"{database.name}-wal")
