"""A ledger's trades with all that is needed to check their signatures."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from heapq import merge
from pathlib import Path

from minga.record.database import snapshot, stored_info
from minga.record.matching import BILLED, Claim
from minga.record.proof import scope_of
from minga.results.trades import matched
from minga.results.window import Window
from minga_broker.signed_trade import Scope, Terms


@dataclass(frozen=True, slots=True)
class SignedTrade:
    """`share` is the part of its interval that it stood for. `place` is its row in a file.

    `flaw` says where that row contradicts itself. The network's charge is one too, and `losses`
    is that part of its price.
    """

    scope: Scope
    terms: Terms
    status: str
    share: float
    signatures: dict[str, bytes]
    claims: dict[str, Claim] = field(default_factory=dict)
    place: str | None = None
    flaw: str | None = None
    losses: float = 0.0

    @property
    def is_billed(self) -> bool:
        return self.status in BILLED

    def amount(self, owner: str) -> float:
        """What an owner receives for it, without fees."""
        energy = self.terms.power * self.share * self.scope.length / 3600
        worth = energy * self.terms.price if self.is_billed else 0.0
        return worth if owner == self.terms.seller else -worth


def trades_in(ledger: Path, window: Window | None = None) -> Iterator[SignedTrade]:
    """The grid is named as its keys name it, or else as the scenario does."""
    with snapshot(ledger) as database:
        info = stored_info(database, ledger)
        named = database.execute("SELECT grid FROM signed_for ORDER BY rowid DESC").fetchone()
        scope = scope_of(info, named[0] if named else info.name)
        kinds = (False, True) if info.has_network else (False,)
        streams = [matched(database, info, window or Window(), charges=it) for it in kinds]
        for it in merge(*streams, key=lambda it: it.terms.interval):
            length = info.length(it.terms.interval)  # a spot study's intervals differ
            own = scope if length == scope.length else scope._replace(length=length)
            yield SignedTrade(
                own, it.terms, it.status, it.share, it.signatures, it.claims, losses=it.losses
            )
