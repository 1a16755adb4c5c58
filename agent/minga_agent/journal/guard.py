"""Notices that an open journal's files were deleted, replaced or written to by another program.

SQLite does not: it goes on writing to a file that has no name, and reads from its own cache.
Nothing here opens the journal's files, since closing one would free SQLite's lock on it.
"""

import contextlib
import secrets
import sqlite3
from pathlib import Path

from minga_agent.journal.file import is_sound

_Stamp = tuple[int, int, int] | None


class Guard:
    """Its owner calls `settle` after each write of its own."""

    def __init__(self, path: Path) -> None:
        self._files = path, path.with_name(f"{path.name}-wal")
        self._stamps = [_stamp(file) for file in self._files]

    def settle(self) -> None:
        """A write changes a file's size and time. It never takes the file away."""
        for place, before in enumerate(self._stamps):
            now = _stamp(self._files[place])
            if before is None or (now is not None and now[0] == before[0]):
                self._stamps[place] = now

    def change(self) -> str | None:
        """What was done to the files since then, in a few words."""
        for file, before in zip(self._files, self._stamps, strict=True):
            if (now := _stamp(file)) != before:
                return "deleted" if now is None else "changed by another program"
        return None

    def rescue(self, database: sqlite3.Connection, last: int) -> bool:
        """Put a copy of the open journal in its place, and close it, if that copy is whole.

        Whatever lay there is kept beside it.
        """
        path, token = self._files[0], secrets.token_hex(4)
        draft = path.with_name(f".{path.name}.{token}")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            if not _copy(database, draft, last):
                return False
            for file in filter(Path.exists, self._files):
                file.rename(file.with_name(f"{file.name}.damaged-{token}"))
            database.close()
            draft.rename(path)
        except (sqlite3.Error, OSError):
            return False
        finally:
            with contextlib.suppress(OSError):
                draft.unlink()
        return True


def trouble_file(journal: Path) -> Path:
    """Where a running participant leaves word for `--check`, which cannot open its journal."""
    return journal.with_name(f"{journal.name}-trouble")


def _copy(database: sqlite3.Connection, draft: Path, last: int) -> bool:
    with contextlib.closing(sqlite3.connect(draft)) as copy:
        database.backup(copy)
        ((newest,),) = copy.execute("SELECT coalesce(max(number), 0) FROM entries").fetchall()
        return newest == last and is_sound(copy)


def _stamp(file: Path) -> _Stamp:
    try:
        found = file.stat()
    except OSError:
        return None
    return found.st_ino, found.st_size, found.st_mtime_ns
