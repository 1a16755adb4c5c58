"""The record of a run, written in batches.

Invariants:
- A journal's cursor is the number of its last entry that was stored or given up as a gap.
- Rows and cursors are committed together, so after a crash the cursors say what to ask for again.
- A cursor goes back when its journal turns out to be restored from a copy.
- A batch that cannot be committed stays in memory, whole, until it can.
"""

import logging
import sqlite3
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Self

from pydantic_core import from_json, to_json

from minga.errors import InputError, RunError
from minga.record import ahead, unbilled
from minga.record.checking import refuse_other_market
from minga.record.database import (
    LEDGER_NAME,
    WriterLock,
    explained,
    open_for_writing,
    stored_info,
    why_unwritable,
)
from minga.record.info import RunInfo
from minga.record.roster import NewOutline, RosterSwitch
from minga.record.rows import weight, write_entry
from minga.record.schema import upgrade, version_of
from minga.record.thinning import Thinner
from minga_broker.messages.records import (
    Entry,
    GridSample,
    IntervalEnded,
    Start,
    Status,
    StudyEnded,
    Verdict,
    Withdrawn,
)
from minga_broker.sealing.keyring import Keyring

__all__ = ["LEDGER_NAME", "Gap", "Ledger", "LedgerWriteError", "RunInfo", "RunProgress"]

log = logging.getLogger(__name__)

_BAD_ENTRY = (ValueError, OverflowError, sqlite3.IntegrityError, sqlite3.DataError)

_STORED = """
SELECT starts, coalesce(
    (SELECT min(min(first) - 1, it.number) FROM gaps
        WHERE (source, journal) = (it.source, it.journal) AND last >= ?),
    number)
FROM cursors it WHERE source = ? AND journal = ?
"""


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

    def __init__(self, path: Path, info: RunInfo, keys: Keyring | None = None) -> None:
        self.path = path
        self.info = info
        self.trouble: str | None = None  # why the last batch could not be committed
        self._keys = keys
        self._switch: RosterSwitch | None = None
        self._has_new_info = False
        self._horizon: int | None = None
        self._starts: dict[tuple[str, str], list[Start]] = {}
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
            self.unbilled = unbilled.tally(self._database)
            self._thinner = Thinner(self._database, path.parent, info)
            self._inode = path.stat().st_ino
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

    def starts(self, source: str, journal: str) -> list[Start]:
        """Those of the history that a journal's cursor counts in."""
        if (starts := self._starts.get((source, journal))) is not None:
            return starts
        query = "SELECT starts FROM cursors WHERE source = ? AND journal = ?"
        with explained(self.path):
            row = self._database.execute(query, (source, journal)).fetchone()
        return [(first, start) for first, start in from_json(row[0])] if row else []

    def stored(self, source: str, status: Status) -> int:
        """The entry up to which all that a status's journal holds is committed, with no gap."""
        key = source, status.journal
        if self.trouble is None and key not in self._starts:
            with suppress(sqlite3.Error):  # the next write reports it
                row = self._database.execute(_STORED, (status.first, *key)).fetchone()
                if row and row[0] == to_json(status.starts).decode():
                    return int(row[1])
        return 0

    def follow(self, source: str, journal: str, cursor: int, starts: list[Start]) -> None:
        """Count in another history of a journal, from `cursor` on."""
        self._cursors[source, journal], self._starts[source, journal] = cursor, starts
        self.pending += 1

    def follow_roster(self, outline: NewOutline) -> None:
        """Take the outline of the same market with other participants."""
        self.info, self._switch = outline.info.continuing(self.info), outline.switch
        self._has_new_info = True
        self.pending += 1

    def set_horizon(self, horizon: int) -> None:
        """Records of this interval and later ones were made before their time."""
        with suppress(sqlite3.Error):  # the next write reports it
            self._horizon = horizon if ahead.has_unmarked(self._database, horizon) else None
            self.pending += self._horizon is not None and not self.pending

    def add(self, source: str, entry: Entry) -> None:
        """Take a journal's next entry. One at or below the cursor is a repeat, and is ignored."""
        if entry.number > self.cursor(source, entry.journal):
            self._cursors[source, entry.journal] = entry.number
            self.keep(source, entry)

    def keep(self, source: str, entry: Entry) -> None:
        """Take an entry without moving its journal's cursor."""
        self._entries.append((source, entry))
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
            self._commit()
        except LedgerWriteError as error:
            self.trouble = str(error)
            raise
        finally:
            self._horizon = None  # time goes on, even while no participant is heard
        self.trouble = None
        if samples := sum(isinstance(entry, GridSample) for _, entry in self._entries):
            self._thinner.go_on(samples)
        self._forget_batch()

    def _commit(self) -> None:
        if self._is_gone():
            raise LedgerWriteError(
                f"{self.path} was deleted or replaced while in use. Restart the recorder, which "
                "then fills its ledger from the journals."
            )
        try:
            self._database.execute("BEGIN IMMEDIATE")
            progress = self._write_batch()
            counts = unbilled.tally(self._database) if self.info.live else self.unbilled
            self._database.execute("COMMIT")
        except BaseException as error:
            with suppress(sqlite3.Error):
                self._database.rollback()
            if isinstance(error, sqlite3.Error):
                raise LedgerWriteError(why_unwritable(self.path, error)) from error
            raise
        self.progress, self.unbilled = progress, counts

    def _is_gone(self) -> bool:
        try:
            return self.path.stat().st_ino != self._inode
        except OSError:
            return True

    def close(self) -> None:
        """Commit what is pending and let another recorder in. Closing twice is harmless."""
        with self._resources:
            try:
                self.flush()
            finally:
                self._forget_batch()

    def _forget_batch(self) -> None:
        self._entries, self._gaps, self._cursors, self.pending = [], [], {}, 0
        self._starts, self._has_new_info = {}, False

    def _adopt(self) -> None:
        stored = stored_info(self._database, self.path)
        refuse_other_market(self.path, stored, self.info)
        if not self.info.live and self._database.execute("SELECT 1 FROM cursors").fetchone():
            raise InputError(f"{self.path} already holds a run. Choose another folder.")
        lacks_unbilled = version_of(self._database) < 3
        upgrade(self._database)
        if lacks_unbilled and self.info.live:
            with self._database:
                self._database.execute("BEGIN IMMEDIATE")
                unbilled.review(self._database, [(0, 2**62)])
        if self._keys is not None:
            grid = self._keys.public.grid
            self._database.execute("INSERT OR IGNORE INTO signed_for VALUES (?)", (grid,))
        self.info = self.info.continuing(stored)
        if self.info != stored:
            self._database.execute("UPDATE run SET info = ?", (self.info.model_dump_json(),))

    def _write_batch(self) -> RunProgress:
        if self._has_new_info:
            self._database.execute("UPDATE run SET info = ?", (self.info.model_dump_json(),))
        news = self._write_entries()
        self._write_gaps(self._gaps)
        cursors = [
            (*journal, number, to_json(self.starts(*journal)).decode())
            for journal, number in self._cursors.items()
        ]
        self._database.executemany("INSERT OR REPLACE INTO cursors VALUES (?,?,?,?)", cursors)
        if self.info.live:
            unbilled.review(self._database, _spans(self._entries))
        if self._horizon is not None:
            ahead.mark(self._database, self._horizon)
        if any(isinstance(entry, Withdrawn) for entry in news):
            return self._count_all()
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
            info, keys = self.info, self._keys
            return [it for source, it in batch if write_entry(database, info, source, it, keys)]
        except _BAD_ENTRY:
            database.execute("ROLLBACK TO batch")
            return [it for source, it in batch if self._write(source, it)]

    def _write(self, source: str, entry: Entry) -> bool:
        """Write one entry whole. One that makes no sense becomes a gap instead."""
        self._database.execute("SAVEPOINT entry")
        try:
            is_news = write_entry(self._database, self.info, source, entry, self._keys)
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
        outside = {*self.info.former, *(self._switch.outside(interval) if self._switch else ())}
        return self._number(query, interval) == len(self.info.participants) - len(outside)

    def _count_all(self) -> RunProgress:
        complete = "SELECT 1 FROM outcomes GROUP BY interval HAVING count(*) >= ?"
        steady = len(self.info.participants) - len(self.info.transient)
        return RunProgress(
            self._number(f"SELECT count(*) FROM ({complete})", steady),
            self._number("SELECT count(*) FROM studies"),
        )

    def _number(self, query: str, *values: object) -> int:
        return int(self._database.execute(query, values).fetchone()[0])


def _spans(batch: list[tuple[str, Entry]]) -> set[tuple[int, int]]:
    """The intervals whose trades a batch bears on, as pairs of a first and an end."""
    entries = [entry for _, entry in batch]
    spans = {it.span for it in entries if isinstance(it, Withdrawn)}
    single = {it.interval for it in entries if isinstance(it, IntervalEnded | Verdict)}
    return spans | {(interval, interval + 1) for interval in single}
