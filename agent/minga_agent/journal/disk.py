"""A participant's journal on its own disk: one SQLite file, synced at every entry."""

import contextlib
import math
import os
import secrets
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from minga_agent.journal import pruning
from minga_agent.journal.base import (
    JournalError,
    Kind,
    OpenTrade,
    account,
    account_of,
    contract_in,
    is_withdrawn,
    started_again,
)
from minga_agent.journal.file import RESTORE, JournalFile, JournalInUseError
from minga_agent.journal.guard import Guard, trouble_file
from minga_broker.charges import Charge, bills_in
from minga_broker.messages.codec import decode, encode, opening_of
from minga_broker.messages.records import (
    MOST_STARTS,
    Contract,
    Costs,
    Entry,
    IntervalEnded,
    Verdict,
    Withdrawn,
)
from minga_broker.retention import RetentionFile

_WITHDRAW = (
    "UPDATE entries SET outcome_of = NULL WHERE outcome_of BETWEEN ? AND ? - 1",
    "UPDATE entries SET costs_of = NULL WHERE costs_of BETWEEN ? AND ? - 1",
    "DELETE FROM revised WHERE interval BETWEEN ? AND ? - 1",
    "DELETE FROM unconfirmed WHERE interval BETWEEN ? AND ? - 1",
)


class DiskJournal:
    """Holds the file's lock while open, so that a second copy on this host is refused.

    `timeline` names how intervals are numbered. A journal is of no use under another one.
    """

    def __init__(self, path: Path, participant: str, timeline: str) -> None:
        self._file = JournalFile(path, participant, timeline)
        self._db = self._file.open()
        self._trouble: str | None = None
        self._is_broken = False
        try:
            self.id: str = self._ask("SELECT id FROM journal")[0][0]
            self.last: int = self._ask("SELECT coalesce(max(number), 0) FROM entries")[0][0]
            self.first: int = self._ask("SELECT first FROM pruned")[0][0]
            starts = self._ask("SELECT * FROM starts ORDER BY first DESC LIMIT ?", MOST_STARTS)
        except JournalError:
            self._db.close()
            raise
        self.starts = started_again(starts[::-1], self.last)
        self._guard = Guard(path)
        self._retention = RetentionFile(path.parent)
        self._pruned_for: tuple[int, float] | None = None
        with contextlib.suppress(OSError):
            trouble_file(path).unlink()

    def close(self) -> None:
        self._db.close()

    @property
    def all_confirmed(self) -> bool:
        return not self._ask("SELECT 1 FROM unconfirmed LIMIT 1")

    def inspect(self) -> str | None:
        """A journal that is still whole is written again. The trouble stays until a restart."""
        if not self._is_broken and (change := self._guard.change()):
            self._is_broken = not self._rescue()
            outlook = (
                f"Nothing more can be written to it. Stop this participant. {RESTORE}"
                if self._is_broken
                else "It was written again, and nothing is lost. Find the cause, then restart "
                "this participant."
            )
            self._trouble = f"The journal {self._file.path} was {change} while in use. {outlook}"
            with contextlib.suppress(OSError):
                trouble_file(self._file.path).write_text(self._trouble, encoding="utf-8")
        return self._trouble

    def append(self, entry: Entry) -> None:
        with self._writing():
            self._store(entry)
        self.last = entry.number

    def prune(self, stored: int, interval_seconds: float) -> None:
        kept = self._retention.read().journal or math.inf
        if math.isinf(kept) or self._pruned_for == (stored, kept):
            return
        with self._file.explained():
            goal = pruning.first_to_keep(self._db, stored, math.ceil(kept / interval_seconds))
        if (first := min(goal, self.first + pruning.BATCH)) > self.first:
            with self._writing():
                pruning.prune(self._db, first)
            self.first = first
        self._pruned_for = (stored, kept) if first == goal else None

    def has_forgotten(self, interval: int) -> bool:
        is_old = self.first > 1 and self._ask("SELECT before_interval FROM pruned")[0][0] > interval
        return is_old and self.outcome(interval) is None

    def read_history(self) -> bytes | None:
        path = self._history_file
        try:
            return path.read_bytes() if path.exists() else None
        except OSError as error:
            raise JournalError(f"Cannot read {path}: {error.strerror}.") from None

    def write_history(self, text: bytes) -> None:
        path = self._history_file
        try:
            with (draft := path.with_name(f".{path.name}.{self.id[:8]}")).open("wb") as file:
                file.write(text)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        except OSError as error:
            raise JournalError(f"Cannot write {path}: {error.strerror}.") from None

    def set_history_aside(self) -> str:
        path = self._history_file
        try:
            return path.rename(path.with_name(f"{path.name}.damaged-{secrets.token_hex(4)}")).name
        except OSError as error:
            raise JournalError(f"Cannot rename {path}: {error.strerror}.") from None

    @property
    def _history_file(self) -> Path:
        return self._file.path.with_suffix(".history")

    def after(self, number: int, count: int) -> list[Entry]:
        return self._entries(
            "number > ? ORDER BY number LIMIT ?", max(number, self.first - 1), count
        )

    def newest(self, count: int) -> list[IntervalEnded]:
        return self._outcomes("outcome_of NOT NULL ORDER BY outcome_of DESC LIMIT ?", count)[::-1]

    def outcome(self, interval: int) -> IntervalEnded | None:
        return next(iter(self._outcomes("outcome_of = ?", interval)), None)

    def last_costs(self) -> Costs | None:
        found = self._entries("costs_of NOT NULL ORDER BY costs_of DESC LIMIT 1")
        return next((entry for entry in found if isinstance(entry, Costs)), None)

    def last_of(self, kind: type[Kind]) -> Kind | None:
        taken_back = self._entries("number IN (SELECT number FROM withdrawals)")
        withdrawals = [entry for entry in taken_back if isinstance(entry, Withdrawn)]
        opening = opening_of(kind)  # it follows the one to three bytes that start a map
        condition = "number < ? AND instr(substr(body, 1, ?), ?) ORDER BY number DESC LIMIT 1"
        before = self.last + 1
        while found := self._entries(condition, before, len(opening) + 3, opening):
            if isinstance(found[0], kind) and not is_withdrawn(found[0], withdrawals):
                return found[0]
            before = min(found[0].number, before - 1)
        return None

    def contract(self, interval: int, name: str, revision: int = 0) -> tuple[Contract | None, bool]:
        outcomes = self._outcomes("outcome_of = ?", interval)
        if outcomes and outcomes[0].revision > revision:
            earlier = "number IN (SELECT number FROM revised WHERE interval = ?)"
            outcomes = self._outcomes(earlier, interval)
        query = "SELECT 1 FROM unconfirmed WHERE peer = ? AND interval = ? AND revision = ?"
        is_open = bool(self._ask(query, name, interval, revision))
        return contract_in(outcomes, name, revision), is_open

    def unconfirmed(self, peer: str, peer_journal: str, count: int) -> list[OpenTrade]:
        query = (
            "SELECT interval, revision, power, price FROM unconfirmed"
            " WHERE peer = ? AND peer_journal = ? ORDER BY interval, revision LIMIT ?"
        )
        found = [
            OpenTrade(interval, revision, kind(peer, power, price, peer_journal))
            for kind in (Contract, Charge)
            for interval, revision, power, price in self._ask(
                query, account(peer, kind is Charge), peer_journal, count
            )
        ]
        return sorted(found, key=lambda it: it[:2])[:count]

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        if (trouble := self.inspect()) and self._is_broken:
            raise JournalError(trouble)
        try:
            with self._file.explained(), self._db:
                self._db.execute("BEGIN")
                yield
        finally:
            self._guard.settle()

    def _rescue(self) -> bool:
        if not self._guard.rescue(self._db, self.last):
            return False
        try:
            self._db = self._file.open()
        except JournalError:
            return False
        self._guard = Guard(self._file.path)
        return True

    def _store(self, entry: Entry) -> None:
        run = self._db.execute
        if entry.number == self.starts[-1][0]:
            run("INSERT OR REPLACE INTO starts VALUES (?, ?)", self.starts[-1])
        if isinstance(entry, IntervalEnded):
            self._open_trades(entry)
        elif isinstance(entry, Verdict):
            key = account(entry.peer, entry.is_charge), entry.interval, entry.revision
            run("DELETE FROM unconfirmed WHERE peer = ? AND interval = ? AND revision = ?", key)
        elif isinstance(entry, Withdrawn):
            run("INSERT INTO withdrawals VALUES (?)", (entry.number,))
            for statement in _WITHDRAW:
                run(statement, entry.span)
        outcome_of = entry.interval if isinstance(entry, IntervalEnded) else None
        costs_of = entry.interval if isinstance(entry, Costs) else None
        row = entry.number, outcome_of, costs_of, encode(entry)
        run("INSERT INTO entries VALUES (?, ?, ?, ?)", row)

    def _open_trades(self, outcome: IntervalEnded) -> None:
        interval, revision = outcome.interval, outcome.revision
        if revision:
            for statement in (
                "INSERT INTO revised SELECT number, outcome_of FROM entries WHERE outcome_of = ?",
                "UPDATE entries SET outcome_of = NULL WHERE outcome_of = ?",
            ):
                self._db.execute(statement, (interval,))
        self._db.executemany(
            "INSERT INTO unconfirmed VALUES (?, ?, ?, ?, ?, ?)",
            [
                (account_of(it), interval, it.power, it.price, it.peer_journal, revision)
                for it in bills_in(outcome)
            ],
        )

    def _outcomes(self, condition: str, *values: object) -> list[IntervalEnded]:
        return [e for e in self._entries(condition, *values) if isinstance(e, IntervalEnded)]

    def _entries(self, condition: str, *values: object) -> list[Entry]:
        rows = self._ask(f"SELECT CAST(body AS BLOB) FROM entries WHERE {condition}", *values)
        with self._file.explained():
            messages = [decode(body, "record") for (body,) in rows]
        return [message for message in messages if isinstance(message, Entry)]

    def _ask(self, query: str, *values: object) -> list[Any]:
        with self._file.explained():
            return self._db.execute(query, values).fetchall()


def check_journal(path: Path, participant: str, timeline: str) -> None:
    """Raise `JournalError` unless the participant could start, or runs and has no trouble."""
    try:
        JournalFile(path, participant, timeline).check()
    except JournalInUseError:
        with contextlib.suppress(OSError):
            trouble = trouble_file(path).read_text(encoding="utf-8", errors="replace")
            raise JournalError(trouble) from None
