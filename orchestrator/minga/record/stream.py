"""Puts the entries of one journal in order, and knows when to ask for those that are missing."""

import math

from minga.record.forks import belongs, first_to_differ
from minga.record.ledger import Ledger
from minga.record.rows import weight
from minga_broker.feed import REPLAY_BATCH
from minga_broker.messages.records import Entry, Replay, Start, Status

FIRST_WAIT = 0.5
LONGEST_WAIT = 8.0
"""Seconds before an unanswered request is repeated. The wait doubles each time."""

PATIENCE = 6
"""Requests that bring nothing, or only something unreadable, before the recorder gives up."""

EARLY_WEIGHT = 5000
"""How much of one journal may wait in memory for an earlier entry. The rest is asked for again."""


class Stream:
    """The recorder's side of one journal."""

    def __init__(self, ledger: Ledger, source: str, journal: str) -> None:
        self.source = source
        self.journal = journal
        self.cursor = ledger.cursor(source, journal)
        self.ask_at = -math.inf
        self._ledger = ledger
        self._starts = ledger.starts(source, journal)
        self._newest = 0  # the highest number known to exist
        self._final: int | None = None  # the last number when the source said `done`
        self._early: dict[int, Entry] = {}
        self._early_weight = 0
        self._asked = range(0)
        self._wait = FIRST_WAIT
        self._unanswered = 0
        self._unreadable: set[float] = set()  # the requests answered with something unreadable

    @property
    def is_behind(self) -> bool:
        return self.cursor < self._newest

    @property
    def is_finished(self) -> bool:
        return self._final is not None and not self.is_behind

    @property
    def is_silent(self) -> bool:
        """Whether the last several requests brought nothing at all from this journal."""
        return self._unanswered >= PATIENCE

    def notice(self, entry: Entry) -> None:
        """Learn that an entry exists, without keeping it."""
        self._newest = max(self._newest, entry.number)
        self._unanswered = 0

    def take(self, entry: Entry) -> None:
        """Store an entry if it is the next, with any that waited for it."""
        self.notice(entry)
        if not belongs(entry, self._starts):
            return  # it is asked for again once a status has named its start
        if entry.number == self.cursor + 1:
            self._ledger.add(self.source, entry)
            self._advance(entry.number)
        elif entry.number > self.cursor:
            self._hold(entry)
        if entry.number == self._asked.stop - 1 and self.cursor >= self._asked.start:
            self.ask_at = -math.inf  # the batch is over and brought progress, so ask on at once

    def hear(self, status: Status) -> None:
        """Learn what the journal holds now."""
        self._unanswered = 0
        if status.starts and status.starts != self._starts:
            self._follow_starts(status.starts)
        if status.state == "done":
            self._final = max(self._final or 0, status.last)
        self._newest = max(status.last, self._final or 0)
        self._skip_to(min(status.first - 1, status.last), "its journal no longer holds them")

    def reject(self) -> None:
        """Step over an entry that arrives unreadable however often it is asked for."""
        if self.is_behind:
            self._unreadable.add(self.ask_at)
        if len(self._unreadable) > PATIENCE:
            self._skip_to(self.cursor + 1, "they arrived unreadable")

    def abandon(self) -> None:
        """Store what waits and give up the rest, since the source has moved to a new journal."""
        self._skip_to(max([self._newest, *self._early]), "it started a new journal")

    def ask(self, now: float, jitter: float) -> Replay:
        """The request for the next batch."""
        self._asked = range(self.cursor + 1, min(self.cursor + REPLAY_BATCH, self._newest) + 1)
        self.ask_at = now + self._wait * jitter
        self._wait = min(2 * self._wait, LONGEST_WAIT)
        self._unanswered += 1
        return Replay(self.journal, self.cursor)

    def _follow_starts(self, starts: list[Start]) -> None:
        """Go back to where the histories part. The ledger takes nothing twice."""
        fork = first_to_differ(self._starts, starts)
        for number in sorted(number for number in self._early if number >= fork):
            entry = self._early.pop(number)  # it may be all that is left of the lost history
            self._early_weight -= weight(entry)
            self._ledger.keep(self.source, entry)
        self.cursor = min(self.cursor, max(fork - 1, 0))
        self._starts, self._asked, self.ask_at = starts, range(0), -math.inf
        self._ledger.follow(self.source, self.journal, self.cursor, starts)

    def _hold(self, entry: Entry) -> None:
        is_asked_for = entry.number in self._asked
        if entry.number not in self._early and (is_asked_for or self._early_weight < EARLY_WEIGHT):
            self._early[entry.number] = entry
            self._early_weight += weight(entry)

    def _advance(self, number: int) -> None:
        self.cursor = number
        while (entry := self._early.pop(self.cursor + 1, None)) is not None:
            self._early_weight -= weight(entry)
            self._ledger.add(self.source, entry)
            self.cursor = entry.number
        self._wait = FIRST_WAIT
        self._unreadable.clear()
        if self.cursor >= self._asked.stop - 1:
            self.ask_at = -math.inf

    def _skip_to(self, last: int, reason: str) -> None:
        while self.cursor < last:
            end = min(last, min(self._early, default=last + 1) - 1)
            self._ledger.skip(self.source, self.journal, end, reason)
            self._advance(end)
