"""A participant's books: outcomes go into the journal, and trades are confirmed with the peer.

Invariants:
- A participant tells a peer only what its journal holds for good, and each revision of an
  interval is written once. So what it says of one never changes, unless it is withdrawn.
- A trade gets one verdict, from the word of the very journal that it was negotiated with:
  `confirmed` if that holds the same power and price, else `void`.
- The network's charge is confirmed as a trade is, and apart from the same pair's trade.
- Where keys are required, a trade is confirmed only with the peer's signature.
- An outcome that cannot be written waits in memory, and nothing is said of it meanwhile.
- Nothing is said of an interval that was pruned, since a denial would void a true trade.
- A journal that cannot be read stops neither trading nor control.
"""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from minga_agent.health import Health
from minga_agent.journal.base import Journal, JournalError, OpenTrade, account
from minga_agent.journal.recorder_watch import RecorderWatch
from minga_agent.journal.signing import Signer
from minga_agent.market.rules import Rules
from minga_broker.charges import Charge, bills_in
from minga_broker.core import RECORDER, Envelope
from minga_broker.feed import replay
from minga_broker.messages.market import Confirm
from minga_broker.messages.records import (
    Contract,
    Entry,
    IntervalEnded,
    RecorderNote,
    Replay,
    Status,
    Verdict,
    Withdrawn,
)
from minga_broker.sealing.keyring import Keyring

BACKLOG = 2000
"""Entries kept while the disk is full. Older ones are dropped, and their trades end void."""
REMINDERS = 8
"""Unconfirmed trades raised with a peer at each of its heartbeats."""


class Books:
    """Every message about an outcome or a trade comes from here."""

    def __init__(
        self,
        journal: Journal,
        health: Health,
        keyring: Keyring | None = None,
        rules: Rules | None = None,
    ) -> None:
        self._journal = journal
        self._health = health
        self._signer = Signer(keyring, rules) if keyring and rules else None
        self._recorder = RecorderWatch()
        self._rules = rules
        self._backlog: deque[Entry] = deque(maxlen=BACKLOG)

    def record(self, *entries: Entry) -> list[Envelope]:
        """Write entries and tell the recorder. Each peer of an outcome is asked to confirm."""
        self._backlog.extend(entries)
        return self.flush()

    def withdraw(
        self, first: int, last: int | None = None, reason: str = "The clock was wrong."
    ) -> list[Envelope]:
        """Take back these intervals, or all from `first` on. They may then be recorded again."""
        return self.record(Withdrawn("", 0, first, last, reason))

    def flush(self) -> list[Envelope]:
        """Write what waits, as far as the disk allows."""
        envelopes: list[Envelope] = []
        while self._backlog:
            if self._is_written(entry := self._backlog[0]):
                self._backlog.popleft()
            elif self.write(entry):
                envelopes += self._announce(self._backlog.popleft())
            else:
                break
        return envelopes

    def remind(self, peer: str, peer_journal: str) -> list[Envelope]:
        """Ask a peer that was just heard about the trades that it has not confirmed."""
        with self._reading():
            trades = self._journal.unconfirmed(peer, peer_journal, REMINDERS)
            return [self._tell(it) for it in trades if not self._is_waiting(it.interval)]
        return []

    def compare(self, peer: str, theirs: Confirm) -> list[Envelope]:
        """Take a peer's word on an interval that is not being negotiated here."""
        if self._backlog and self._is_waiting(theirs.interval):
            return []
        with self._reading():
            name, kind = account(peer, theirs.is_charge), Charge if theirs.is_charge else Contract
            own, is_open = self._journal.contract(theirs.interval, name, theirs.revision)
            if own is None and self._journal.has_forgotten(theirs.interval):
                return []
            trade = OpenTrade(theirs.interval, theirs.revision, own or kind(peer, 0.0, 0.0, ""))
            envelopes = [] if theirs.is_answer else [self._tell(trade, is_answer=True)]
            if own is not None and is_open and own.peer_journal == theirs.journal:
                envelopes += self._decide(trade, theirs)
            return envelopes
        return []

    def answer(self, request: Replay) -> list[Envelope]:
        """Send the recorder what it lacks, or take its note."""
        if request.note is not None:
            self._recorder.hear(request.note)
            self._prune(request.note)
        with self._reading():
            return replay(self._journal, request)
        return []

    def complete(self, status: Status) -> Status:
        """Look at the journal's file, and add to a status what the books know."""
        if trouble := self._journal.inspect():
            self._health.report("journal", "its file", trouble)
        status.problems, status.troubles = self._health.problems, self._health.troubles
        status.starts = list(self._journal.starts)
        status.recorder = self._recorder.ask(status.clock)
        return status

    def write(self, entry: Entry) -> bool:
        """Journal an entry at once, or say that the disk does not allow it."""
        journal = self._journal
        entry.journal, entry.number = journal.id, journal.last + 1
        entry.start = journal.starts[-1][1] if journal.starts else None
        try:
            journal.append(entry)
        except JournalError as error:
            self._health.counts["failed_writes"] += 1
            if str(error) != journal.inspect():
                outlook = "Control goes on, and new trades are not billed until this is mended."
                self._health.report("disk", "the journal", f"{error} {outlook}")
            return False
        self._health.resolve("disk", "the journal")
        return True

    def _prune(self, note: RecorderNote) -> None:
        """A note from before this start may speak of a history that a restore has undone."""
        starts = self._journal.starts
        if self._rules and starts and note.start == starts[-1][1]:
            with suppress(JournalError):  # the next entry reports it
                self._journal.prune(note.stored, self._rules.market.interval)

    def _is_written(self, entry: Entry) -> bool:
        """A clock that was set back may end an interval again. The first outcome stays."""
        with self._reading():
            if isinstance(entry, IntervalEnded) and (held := self._journal.outcome(entry.interval)):
                return held.revision >= entry.revision
        return False

    def _is_waiting(self, interval: int) -> bool:
        return any(
            (isinstance(entry, IntervalEnded) and entry.interval == interval)
            or (isinstance(entry, Withdrawn) and entry.covers(interval))
            for entry in self._backlog
        )

    def _announce(self, entry: Entry) -> list[Envelope]:
        if not isinstance(entry, IntervalEnded):
            return [(RECORDER, entry)]
        trades = (OpenTrade(entry.interval, entry.revision, it) for it in bills_in(entry))
        return [(RECORDER, entry), *map(self._tell, trades)]

    def _tell(self, trade: OpenTrade, is_answer: bool = False) -> Envelope:
        interval, revision, own = trade
        word = Confirm(interval, self._journal.id, own.power, own.price, is_answer)
        word.revision, word.is_charge = revision, trade.is_charge
        word.signature = self._signer.sign(trade) if self._signer and own.power else None
        return own.peer, word

    def _decide(self, trade: OpenTrade, theirs: Confirm) -> list[Envelope]:
        interval, revision, own = trade
        verdict = Verdict("", 0, interval, own.peer, "void", revision, own.power, own.price)
        verdict.is_charge = trade.is_charge
        if (own.power, own.price) == (-theirs.power, theirs.price):
            verdict.status = "confirmed"
            if not self._add_signatures(verdict, trade, theirs.signature):
                return []
        if not self.write(verdict):
            return []
        self._health.counts[verdict.status] += 1
        return [(RECORDER, verdict)]

    def _add_signatures(self, verdict: Verdict, trade: OpenTrade, theirs: bytes | None) -> bool:
        """Say whether the trade may be confirmed."""
        signer, peer = self._signer, verdict.peer
        if signer is None or not trade.contract.power:
            return True
        if theirs is not None and signer.is_peers(theirs, trade):
            verdict.signature, verdict.peer_signature = signer.sign(trade), theirs
        elif signer.must_sign(peer):
            self._health.counts["bad_signatures"] += 1
            bill = "charge" if trade.is_charge else "trade"
            self._health.report(
                "message",
                peer,
                f"{peer} did not sign its {bill} in interval {trade.interval} with its key, so "
                f"the {bill} stays unconfirmed. Give both hosts the grid's present keys.json.",
            )
            return False
        return True

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except JournalError as error:
            self._health.report("journal", "its file", self._journal.inspect() or str(error))
