"""What a participant's journal must do, and one that lives in memory."""

from itertools import islice
from typing import Protocol, TypeVar

from minga_broker.feed import Log, MemoryLog
from minga_broker.messages.records import Contract, Costs, Entry, IntervalEnded, Verdict

Kind = TypeVar("Kind", bound=Entry)


class JournalError(Exception):
    """The journal cannot be read or written. The message says why."""


class Journal(Log, Protocol):
    """A log of outcomes and verdicts that survives its process."""

    @property
    def all_confirmed(self) -> bool:
        """Whether every trade has its verdict."""

    def append(self, entry: Entry) -> None:
        """Store the entry numbered `last` + 1 for good, or raise `JournalError`."""

    def newest(self, count: int) -> list[IntervalEnded]:
        """The last outcomes, oldest first."""

    def last_costs(self) -> Costs | None:
        """The costs of the last interval that was accounted for, if any."""

    def last_of(self, kind: type[Kind]) -> Kind | None:
        """The newest entry of a kind. This may read the whole journal, so it is for a start."""

    def contract(self, interval: int, peer: str) -> tuple[Contract | None, bool]:
        """The trade with `peer`, if any, and whether it still lacks a verdict."""

    def unconfirmed(self, peer: str, peer_journal: str, count: int) -> list[tuple[int, Contract]]:
        """The oldest trades without a verdict, each with its interval."""


class MemoryJournal(MemoryLog):
    """The journal of a run that ends when any of its processes does."""

    def __init__(self, log_id: str) -> None:
        super().__init__(log_id)
        self._outcomes: dict[int, IntervalEnded] = {}
        self._open: dict[str, dict[int, Contract]] = {}
        self._costs: Costs | None = None

    @property
    def all_confirmed(self) -> bool:
        return not any(self._open.values())

    def append(self, entry: Entry) -> None:
        super().append(entry)
        if isinstance(entry, IntervalEnded):
            self._outcomes[entry.interval] = entry
            for contract in entry.contracts:
                self._open.setdefault(contract.peer, {})[entry.interval] = contract
        elif isinstance(entry, Verdict):
            del self._open[entry.peer][entry.interval]
        elif isinstance(entry, Costs):
            self._costs = entry

    def last_costs(self) -> Costs | None:
        return self._costs

    def last_of(self, kind: type[Kind]) -> Kind | None:
        return next((entry for entry in reversed(self._entries) if isinstance(entry, kind)), None)

    def newest(self, count: int) -> list[IntervalEnded]:
        return list(islice(reversed(self._outcomes.values()), count))[::-1]

    def contract(self, interval: int, peer: str) -> tuple[Contract | None, bool]:
        if (contract := self._open.get(peer, {}).get(interval)) is not None:
            return contract, True
        outcome = self._outcomes.get(interval)
        contracts = outcome.contracts if outcome else ()
        return next((contract for contract in contracts if contract.peer == peer), None), False

    def unconfirmed(self, peer: str, peer_journal: str, count: int) -> list[tuple[int, Contract]]:
        trades = self._open.get(peer, {}).items()
        return list(islice((t for t in trades if t[1].peer_journal == peer_journal), count))
