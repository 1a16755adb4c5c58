"""Whether a recorder could write to a ledger, and whether one does. Nothing is changed."""

import sqlite3
from contextlib import closing
from pathlib import Path

from minga.errors import InputError, RunError
from minga.record.database import damaged, explained, lock_of, snapshot, stored_info
from minga.record.info import RunInfo

LOCK_SECONDS = 3.0
"""Far longer than a running recorder holds the ledger for a batch."""


def check(path: Path, info: RunInfo) -> None:
    """Raise `InputError` for a ledger that cannot be used, or `RunError` if its recorder died."""
    _check_file(path, info)
    if lock_of(path).exists() and not is_recorded(path):  # one that stops takes its lock away
        raise RunError(
            f"No recorder is running, and the last one to write to {path} was killed or crashed. "
            "Start it again, and it fills the ledger from the journals."
        )


def _check_file(path: Path, info: RunInfo) -> None:
    """It may be gone, damaged, locked or another market's."""
    if not path.exists():
        if is_recorded(path):
            raise InputError(f"{path} was deleted while in use. Restart the recorder.")
        return
    with snapshot(path) as database:
        refuse_other_market(path, stored_info(database, path), info)
        ((finding,),) = database.execute("PRAGMA main.quick_check(1)").fetchall()
    if finding != "ok":
        raise damaged(path, " ".join(finding.split()))
    with explained(path), closing(sqlite3.connect(path, LOCK_SECONDS)) as database:
        database.execute("BEGIN IMMEDIATE")


def is_recorded(path: Path) -> bool:
    """Whether a recorder holds the ledger's lock."""
    try:
        uri = f"{lock_of(path).resolve().as_uri()}?mode=ro"
        with closing(sqlite3.connect(uri, timeout=0, uri=True)) as lock:
            lock.execute("SELECT 1 FROM sqlite_master")
    except sqlite3.Error as error:
        return error.sqlite_errorcode == sqlite3.SQLITE_BUSY
    return False


def refuse_other_market(path: Path, stored: RunInfo, info: RunInfo) -> None:
    if differences := stored.differences(info):
        raise InputError(
            f"{path} belongs to a different market (it differs in {', '.join(differences)}). "
            "Choose another folder."
        )
