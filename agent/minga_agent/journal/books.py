"""A participant's books: outcomes go into the journal, and trades are confirmed with the peer.

Invariants:
- A participant tells a peer only what its journal holds for good, and an interval's outcome is
  written once. So what it says of an interval never changes.
- A trade gets one verdict, from the word of the very journal that it was negotiated with:
  `confirmed` if that holds the same power and price, else `void`.
- An outcome that cannot be written waits in memory, and nothing is said of it meanwhile.
"""

from collections import deque

from minga_agent.health import Health
from minga_agent.journal.base import Journal, JournalError
from minga_broker.core import RECORDER, Envelope
from minga_broker.messages.market import Confirm
from minga_broker.messages.records import Contract, Entry, IntervalEnded, Verdict

BACKLOG = 2000
"""Entries kept while the disk is full. Older ones are dropped, and their trades end void."""
REMINDERS = 8
"""Unconfirmed trades raised with a peer at each of its heartbeats."""


class Books:
    """Every message about an outcome or a trade comes from here."""

    def __init__(self, journal: Journal, health: Health, keyring: object = None) -> None:
        self._journal = journal
        self._keyring = keyring
        self._health = health
        self._backlog: deque[Entry] = deque(maxlen=BACKLOG)

    def record(self, *entries: Entry) -> list[Envelope]:
        """Write entries and tell the recorder. Each peer of an outcome is asked to confirm."""
        self._backlog.extend(entries)
        return self.flush()

    def flush(self) -> list[Envelope]:
        """Write what waits, as far as the disk allows."""
        envelopes: list[Envelope] = []
        while self._backlog and self.write(self._backlog[0]):
            entry = self._backlog.popleft()
            envelopes.append((RECORDER, entry))
            if isinstance(entry, IntervalEnded):
                envelopes += [self._tell(c.peer, entry.interval, c) for c in entry.contracts]
        return envelopes

    def remind(self, peer: str, peer_journal: str) -> list[Envelope]:
        """Ask a peer that was just heard about the trades that it has not confirmed."""
        trades = self._journal.unconfirmed(peer, peer_journal, REMINDERS)
        return [self._tell(peer, interval, contract) for interval, contract in trades]

    def compare(self, peer: str, theirs: Confirm) -> list[Envelope]:
        """Take a peer's word on an interval that is not being negotiated here."""
        waiting = (entry for entry in self._backlog if isinstance(entry, IntervalEnded))
        if self._backlog and any(entry.interval == theirs.interval for entry in waiting):
            return []
        contract, is_open = self._journal.contract(theirs.interval, peer)
        envelopes = [] if theirs.is_answer else [self._tell(peer, theirs.interval, contract, True)]
        if contract is not None and is_open and contract.peer_journal == theirs.journal:
            same = (contract.power, contract.price) == (-theirs.power, theirs.price)
            verdict = Verdict("", 0, theirs.interval, peer, "confirmed" if same else "void")
            if self.write(verdict):
                self._health.counts[verdict.status] += 1
                envelopes.append((RECORDER, verdict))
        return envelopes

    def _tell(
        self, peer: str, interval: int, contract: Contract | None, is_answer: bool = False
    ) -> Envelope:
        power, price = (contract.power, contract.price) if contract else (0.0, 0.0)
        return peer, Confirm(interval, self._journal.id, power, price, is_answer)

    def write(self, entry: Entry) -> bool:
        """Journal an entry at once, or say that the disk does not allow it."""
        entry.journal, entry.number = self._journal.id, self._journal.last + 1
        try:
            self._journal.append(entry)
        except JournalError as error:
            self._health.counts["failed_writes"] += 1
            self._health.report(
                "disk",
                "the journal",
                f"{error} Control goes on, and new trades stay unconfirmed until this is mended.",
            )
            return False
        self._health.resolve("disk", "the journal")
        return True
