"""The record of a run, written in batches.

Invariants:
- A journal's cursor is the number of its last entry that was stored or given up as a gap.
- Rows and cursors are committed together, so after a crash the cursors say what to ask for again.
- A batch that cannot be committed stays in memory, whole, until it can.
"""

import logging
import sqlite3
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Self

from minga.errors import InputError, RunError
from minga.record.database import (
    LEDGER_NAME,
    WriterLock,
    explained,
    open_for_writing,
    stored_info,
    upgrade,
)
from minga.record.info import RunInfo
from minga.record.rows import weight, write_entry
from minga_broker.messages.records import Entry, IntervalEnded, StudyEnded

__all__ = ["LEDGER_NAME", "Gap", "Ledger", "LedgerWriteError", "RunInfo", "RunProgress"]

log = logging.getLogger(__name__)

_BAD_ENTRY = (ValueError, OverflowError, sqlite3.IntegrityError, sqlite3.DataError)


class LedgerWriteError(RunError):
    """A batch could not be committed, as on a full disk. It is kept for another try."""


class Gap(NamedTuple):
    """Entries `first` to `last` of a journal, which the ledger will never hold."""

    source: str
    journal: str
    first: int
    last: int
    reason: str


@dataclass(frozen=True, slots=True)
class RunProgress:
    """How far a run has come, by what is committed."""

    intervals: int = 0  # ended by every participant
    study_runs: int = 0  # one for each study and law


class Ledger:
    """The one writer of a ledger file.

    A live run goes on in the ledger that it finds. Any other run refuses a ledger that holds
    entries, since they may come from other costs.
    """

    def __init__(self, path: Path, info: RunInfo) -> None:
        self.path = path
        self.info = info
        self.pending = 0  # the weight of what waits for `flush`
        self._entries: list[tuple[str, Entry]] = []
        self._gaps: list[Gap] = []
        self._cursors: dict[tuple[str, str], int] = {}
        with explained(path), ExitStack() as resources:
            path.parent.mkdir(parents=True, exist_ok=True)
            resources.callback(WriterLock(path).release)
            self._database = open_for_writing(path, info)
            resources.callback(self._database.close)
            self._adopt()
            self.progress = self._count_all()
            self._resources = resources.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def cursor(self, source: str, journal: str) -> int:
        """The number of the last entry taken from a journal, or 0."""
        if (number := self._cursors.get((source, journal))) is not None:
            return number
        query = "SELECT number FROM cursors WHERE source = ? AND journal = ?"
        with explained(self.path):
            row = self._database.execute(query, (source, journal)).fetchone()
        return int(row[0]) if row else 0

    def add(self, source: str, entry: Entry) -> None:
        """Take a journal's next entry. One at or below the cursor is a repeat, and is ignored."""
        if entry.number > self.cursor(source, entry.journal):
            self._entries.append((source, entry))
            self._cursors[source, entry.journal] = entry.number
            self.pending += weight(entry)

    def skip(self, source: str, journal: str, last: int, reason: str) -> None:
        """Give up a journal's entries from the cursor to `last`, and record the gap."""
        first = self.cursor(source, journal) + 1
        if first <= last:
            log.warning("Entries %d to %d from %s are lost: %s.", first, last, source, reason)
            self._gaps.append(Gap(source, journal, first, last, reason))
            self._cursors[source, journal] = last
            self.pending += 1

    def flush(self) -> None:
        """Commit everything taken so far, or raise `LedgerWriteError` and keep it."""
        if not self.pending:
            return
        try:
            self._database.execute("BEGIN IMMEDIATE")
            progress = self._write_batch()
            self._database.execute("COMMIT")
        except BaseException as error:
            with suppress(sqlite3.Error):
                self._database.rollback()
            if isinstance(error, sqlite3.Error):
                raise LedgerWriteError(f"Cannot write to {self.path}: {error}.") from error
            raise
        self.progress = progress
        self._forget_batch()

    def close(self) -> None:
        """Commit what is pending and let another recorder in. Closing twice is harmless."""
        with self._resources:
            try:
                self.flush()
            finally:
                self._forget_batch()

    def _forget_batch(self) -> None:
        self._entries, self._gaps, self._cursors, self.pending = [], [], {}, 0

    def _adopt(self) -> None:
        stored = stored_info(self._database, self.path)
        if differences := stored.differences(self.info):
            raise InputError(
                f"{self.path} belongs to a different market (it differs in "
                f"{', '.join(differences)}). Choose another folder."
            )
        if not self.info.live and self._database.execute("SELECT 1 FROM cursors").fetchone():
            raise InputError(f"{self.path} already holds a run. Choose another folder.")
        upgrade(self._database)
        self.info = self.info.continuing(stored)
        if self.info != stored:
            self._database.execute("UPDATE run SET info = ?", (self.info.model_dump_json(),))

    def _write_batch(self) -> RunProgress:
        news = self._write_entries()
        self._write_gaps(self._gaps)
        cursors = [(*journal, number) for journal, number in self._cursors.items()]
        self._database.executemany("INSERT OR REPLACE INTO cursors VALUES (?,?,?)", cursors)
        touched = {entry.interval for entry in news if isinstance(entry, IntervalEnded)}
        return RunProgress(
            self.progress.intervals + sum(map(self._is_complete, touched)),
            self.progress.study_runs + sum(isinstance(entry, StudyEnded) for entry in news),
        )

    def _write_entries(self) -> list[Entry]:
        """Write the batch and give what was news. Only one with a bad entry goes one by one."""
        database, batch = self._database, self._entries
        database.execute("SAVEPOINT batch")
        try:
            return [it for source, it in batch if write_entry(database, self.info, source, it)]
        except _BAD_ENTRY:
            database.execute("ROLLBACK TO batch")
            return [it for source, it in batch if self._write(source, it)]

    def _write(self, source: str, entry: Entry) -> bool:
        """Write one entry whole. One that makes no sense becomes a gap instead."""
        self._database.execute("SAVEPOINT entry")
        try:
            is_news = write_entry(self._database, self.info, source, entry)
        except _BAD_ENTRY as error:
            self._database.execute("ROLLBACK TO entry")
            reason = f"the entry makes no sense ({error})"
            log.warning("Entry %d from %s is dropped: %s.", entry.number, source, reason)
            self._write_gaps([Gap(source, entry.journal, entry.number, entry.number, reason)])
            is_news = False
        self._database.execute("RELEASE entry")
        return is_news

    def _write_gaps(self, gaps: list[Gap]) -> None:
        self._database.executemany("INSERT OR IGNORE INTO gaps VALUES (?,?,?,?,?)", gaps)

    def _is_complete(self, interval: int) -> bool:
        query = "SELECT count(*) FROM outcomes WHERE interval = ?"
        return self._number(query, interval) == len(self.info.participants) - len(self.info.former)

    def _count_all(self) -> RunProgress:
        complete = "SELECT 1 FROM outcomes GROUP BY interval HAVING count(*) >= ?"
        steady = len(self.info.participants) - len(self.info.transient)
        return RunProgress(
            self._number(f"SELECT count(*) FROM ({complete})", steady),
            self._number("SELECT count(*) FROM studies"),
        )

    def _number(self, query: str, *values: object) -> int:
        return int(self._database.execute(query, values).fetchone()[0])
