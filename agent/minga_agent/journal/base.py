"""What a participant's journal must do, and one that lives in memory."""

import heapq
import secrets
from collections.abc import Iterable, Sequence
from itertools import islice
from operator import itemgetter
from typing import NamedTuple, Protocol, TypeVar

from minga_broker.charges import Charge, bills_in
from minga_broker.feed import Log, MemoryLog
from minga_broker.messages.records import (
    MOST_STARTS,
    Contract,
    Costs,
    Entry,
    IntervalEnded,
    OwnMeters,
    Planned,
    SpotRecord,
    Start,
    Verdict,
    Withdrawn,
)

Kind = TypeVar("Kind", bound=Entry)


class JournalError(Exception):
    """The journal cannot be read or written. The message says why."""


class OpenTrade(NamedTuple):
    """One that lacks its verdict. Here the network's charge counts as a trade too."""

    interval: int
    revision: int
    contract: Contract

    @property
    def is_charge(self) -> bool:
        return isinstance(self.contract, Charge)


def account(peer: str, is_charge: bool) -> str:
    """A pair may have both a trade and a charge in one interval, so each has its own account."""
    return f"@charge {peer}" if is_charge else peer


def account_of(contract: Contract) -> str:
    return account(contract.peer, isinstance(contract, Charge))


def contract_in(outcomes: Iterable[IntervalEnded], name: str, revision: int) -> Contract | None:
    """That of an account, among the revisions of one interval."""
    bills = (bill for it in outcomes if it.revision == revision for bill in bills_in(it))
    return next((it for it in bills if account_of(it) == name), None)


class Journal(Log, Protocol):
    """A log of outcomes and verdicts that survives its process.

    Only `after` gives what was withdrawn.
    """

    @property
    def all_confirmed(self) -> bool:
        """Whether every trade has its verdict."""

    @property
    def starts(self) -> Sequence[Start]:
        """Its latest openings, and last the present one."""

    def inspect(self) -> str | None:
        """What has happened to it behind its owner's back, with the remedy."""

    def append(self, entry: Entry) -> None:
        """Store the entry numbered `last` + 1 for good, or raise `JournalError`."""

    def newest(self, count: int) -> list[IntervalEnded]:
        """The last outcomes, oldest first, each in its latest revision."""

    def outcome(self, interval: int) -> IntervalEnded | None:
        """An interval's latest revision."""

    def last_costs(self) -> Costs | None:
        """The costs of the last interval that was accounted for, if any."""

    def last_of(self, kind: type[Kind]) -> Kind | None:
        """The newest entry of a kind. This may read the whole journal, so it is for a start."""

    def contract(self, interval: int, name: str, revision: int = 0) -> tuple[Contract | None, bool]:
        """The trade in the `account` of that name, if any, and whether it still lacks a verdict."""

    def unconfirmed(self, peer: str, peer_journal: str, count: int) -> list[OpenTrade]:
        """The oldest trades and charges without a verdict."""

    def prune(self, stored: int, interval_seconds: float) -> None:
        """Take out what its owner no longer wants, up to the last entry that the ledger holds."""

    def has_forgotten(self, interval: int) -> bool:
        """Whether an outcome of this interval may have been pruned."""

    def read_history(self) -> bytes | None:
        """What its owner has learned of its real devices. It is kept apart, and sent to nobody."""

    def write_history(self, text: bytes) -> None:
        """Replace that, or raise `JournalError`."""

    def set_history_aside(self) -> str:
        """Keep one that cannot be used from being replaced. Give its new name, or raise that."""


def started_again(starts: Sequence[Start], last: int) -> list[Start]:
    """With a new start after entry `last`, and without any that wrote nothing."""
    written = [start for start in starts if start[0] <= last]
    return [*written, (last + 1, secrets.token_hex(4))][-MOST_STARTS:]


def is_withdrawn(entry: Entry, withdrawals: Iterable[Withdrawn]) -> bool:
    """An operator's events are not withdrawn, since they did happen."""
    if not isinstance(entry, IntervalEnded | Verdict | Costs | Planned | SpotRecord | OwnMeters):
        return False
    return any(it.number > entry.number and it.covers(entry.interval) for it in withdrawals)


class MemoryJournal(MemoryLog):
    """The journal of a run that ends when any of its processes does."""

    def __init__(self, log_id: str) -> None:
        super().__init__(log_id)
        self.starts: Sequence[Start] = ()
        self._outcomes: dict[int, list[IntervalEnded]] = {}  # each interval's revisions
        self._open: dict[str, dict[tuple[int, int], Contract]] = {}
        self._costs: Costs | None = None
        self._withdrawals: list[Withdrawn] = []
        self._history: bytes | None = None

    @property
    def all_confirmed(self) -> bool:
        return not any(self._open.values())

    def inspect(self) -> str | None:
        return None

    def append(self, entry: Entry) -> None:
        super().append(entry)
        if isinstance(entry, IntervalEnded):
            self._outcomes.setdefault(entry.interval, []).append(entry)
            for it in bills_in(entry):
                self._open.setdefault(account_of(it), {})[entry.interval, entry.revision] = it
        elif isinstance(entry, Verdict):
            del self._open[account(entry.peer, entry.is_charge)][entry.interval, entry.revision]
        elif isinstance(entry, Costs):
            self._costs = entry
        elif isinstance(entry, Withdrawn):
            self._withdraw(entry)

    def last_costs(self) -> Costs | None:
        return self._costs

    def last_of(self, kind: type[Kind]) -> Kind | None:
        found = (entry for entry in reversed(self._entries) if isinstance(entry, kind))
        return next((it for it in found if not is_withdrawn(it, self._withdrawals)), None)

    def newest(self, count: int) -> list[IntervalEnded]:
        return [self._outcomes[it][-1] for it in reversed(heapq.nlargest(count, self._outcomes))]

    def outcome(self, interval: int) -> IntervalEnded | None:
        return self._outcomes[interval][-1] if interval in self._outcomes else None

    def contract(self, interval: int, name: str, revision: int = 0) -> tuple[Contract | None, bool]:
        if (contract := self._open.get(name, {}).get((interval, revision))) is not None:
            return contract, True
        return contract_in(self._outcomes.get(interval, ()), name, revision), False

    def unconfirmed(self, peer: str, peer_journal: str, count: int) -> list[OpenTrade]:
        accounts = (self._open.get(account(peer, it), {}).items() for it in (False, True))
        trades = heapq.merge(*accounts, key=itemgetter(0))
        found = (OpenTrade(*key, it) for key, it in trades if it.peer_journal == peer_journal)
        return list(islice(found, count))

    def prune(self, stored: int, interval_seconds: float) -> None:
        """It has no owner to ask for that."""

    def has_forgotten(self, interval: int) -> bool:
        return False

    def read_history(self) -> bytes | None:
        return self._history

    def write_history(self, text: bytes) -> None:
        self._history = text

    def set_history_aside(self) -> str:
        self._history = None
        return "nothing, since this journal is in memory"

    def _withdraw(self, entry: Withdrawn) -> None:
        self._withdrawals.append(entry)
        self._outcomes = {n: it for n, it in self._outcomes.items() if not entry.covers(n)}
        for peer, trades in self._open.items():
            self._open[peer] = {key: it for key, it in trades.items() if not entry.covers(key[0])}
        self._costs = self.last_of(Costs)
