"""Sets the two sides' records of each trade against each other. A bill needs both to agree.

| The ledger holds | Status |
|---|---|
| The same terms from both, and a side has confirmed them | `confirmed` |
| The same terms from both, and no verdict yet | `unconfirmed` |
| A side's verdict that they did not close on it, and no confirmation | `void` |
| Different terms from the two | `disputed` |
| Terms from one side only | `rejected` |

A side's terms are those of its contract. If the ledger lacks that, they are those of its own
verdict, or those that it signed, if the recorder could check the signature.

The network's charges have tables of their own, and are matched in the same way.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from heapq import merge
from itertools import groupby
from operator import itemgetter
from sqlite3 import Connection
from typing import Literal, NamedTuple

from minga.record.revisions import Revisions, revisions_of, share_of, stand_in
from minga_broker.core import NETWORK
from minga_broker.signed_trade import Terms

TradeStatus = Literal["confirmed", "unconfirmed", "void", "disputed", "rejected", "watched"]
"""`watched` would be billed, but was never carried out: see `minga.results.watching`."""
BILLED = ("confirmed", "unconfirmed")
CONTESTED = ("disputed", "rejected")

_CONTRACTS = """
SELECT interval, c.revision, participant, peer, journal, peer_journal, power, c.price, fee, 0.0
FROM contracts c JOIN outcomes USING (interval, participant)
WHERE power != 0 AND interval >= ? AND interval < ? ORDER BY interval
"""
_CHARGES = """
SELECT interval, c.revision, participant, peer, journal, peer_journal, power, c.price, 0.0, losses
FROM charges c JOIN outcomes USING (interval, participant)
WHERE power != 0 AND NOT is_kept AND interval >= ? AND interval < ? ORDER BY interval
"""
_VERDICTS = """
SELECT interval, revision, participant, peer, journal, status, power, price, signature,
    peer_signature, is_proved
FROM {} WHERE interval >= ? AND interval < ? ORDER BY interval
"""


class _Contract(NamedTuple):
    interval: int
    revision: int
    participant: str
    peer: str
    journal: str
    peer_journal: str
    power: float
    price: float
    fee: float
    losses: float


class _Verdict(NamedTuple):
    interval: int
    revision: int
    participant: str
    peer: str
    journal: str
    status: str
    power: float | None
    price: float | None
    signature: bytes | None
    peer_signature: bytes | None
    is_proved: bool


class Claim(NamedTuple):
    """What one side holds. Positive power is sold."""

    power: float
    price: float


class Match(NamedTuple):
    """One trade. Where the sides differ, `terms` are the buyer's if it has any.

    `share` is the part of the interval for which both sides held to it. `losses` is that part of
    a charge's price, by the network's record if there is one. It moves no money between the two.
    """

    terms: Terms
    status: TradeStatus
    fee: float
    share: float
    claims: dict[str, Claim]
    signatures: dict[str, bytes]
    losses: float = 0.0


@dataclass(slots=True)
class _Pair:
    contracts: list[_Contract] = field(default_factory=list)
    verdicts: list[_Verdict] = field(default_factory=list)


def matches(
    database: Connection, first: int, end: int, *, charges: bool = False
) -> Iterator[list[Match]]:
    """The trades, or else the `charges`, of each interval from `first` and before `end`."""
    revisions = revisions_of(database, first, end)
    query, table = (_CHARGES, "charge_verdicts") if charges else (_CONTRACTS, "verdicts")
    contracts = map(_Contract._make, database.execute(query, (first, end)))
    verdicts = map(_Verdict._make, database.execute(_VERDICTS.format(table), (first, end)))
    streams: list[Iterator[_Contract | _Verdict]] = [contracts, verdicts]
    for _, rows in groupby(merge(*streams, key=itemgetter(0)), itemgetter(0)):
        pairs: dict[tuple[int, str, str], _Pair] = defaultdict(_Pair)
        for row in rows:
            _, revision, a, b = row[:4]
            pair = pairs[(revision, a, b) if a < b else (revision, b, a)]
            if isinstance(row, _Contract):
                pair.contracts.append(row)
            else:
                pair.verdicts.append(row)
        found = [_match(pair, charges) for pair in pairs.values() if pair.contracts]
        yield _with_shares(found, revisions) if revisions else found


def _with_shares(trades: list[Match], revisions: Revisions) -> list[Match]:
    for it in trades:
        if it.terms.revision and it.status in BILLED:
            stand_in(it.terms, revisions)
    return [it._replace(share=share_of(it.terms, revisions)) for it in trades]


def _match(pair: _Pair, is_charge: bool) -> Match:
    contracts, verdicts = _of_one_negotiation(pair)
    claims = {it.participant: Claim(it.power, it.price) for it in contracts}
    confirming = [it for it in verdicts if it.status == "confirmed"]
    signatures: dict[str, bytes] = {}
    for it in confirming:
        if it.power and it.price is not None:
            claims.setdefault(it.participant, Claim(it.power, it.price))
    for it in sorted(confirming, key=lambda it: it.is_proved):
        if it.signature and it.peer_signature:
            signatures = {it.participant: it.signature, it.peer: it.peer_signature}
        if it.is_proved and it.power and it.price is not None:
            claims.setdefault(it.peer, Claim(-it.power, it.price))
    one = contracts[0]
    name = min(claims, key=lambda name: claims[name].power)
    other = one.peer if name == one.participant else one.participant
    terms = Terms.sold(one.interval, one.revision, name, other, *claims[name], is_charge=is_charge)
    losses = (one if one.participant == NETWORK else contracts[-1]).losses
    status = _status(contracts, verdicts, claims)
    return Match(terms, status, one.fee, 1.0, claims, signatures, losses)


def _of_one_negotiation(pair: _Pair) -> tuple[list[_Contract], list[_Verdict]]:
    """A verdict speaks for the contract in its own journal, and for the one made with that.

    A participant that ran twice has two journals, and the ledger may hold the wrong one's contract.
    """

    def verdicts_on(contract: _Contract) -> list[_Verdict]:
        journals = {contract.participant: contract.journal, contract.peer: contract.peer_journal}
        return [it for it in pair.verdicts if journals[it.participant] == it.journal]

    one, other = pair.contracts[0], pair.contracts[-1]
    if one is other or (one.journal, one.peer_journal) == (other.peer_journal, other.journal):
        return pair.contracts, verdicts_on(one)
    for contract in pair.contracts:
        found = verdicts_on(contract)
        if any(_confirms(it, contract) for it in found):
            return [contract], found
    return pair.contracts, [*verdicts_on(one), *verdicts_on(other)]


def _confirms(verdict: _Verdict, contract: _Contract) -> bool:
    """Whether it is the other side's, on the same terms. An earlier release gives no terms."""
    terms = (None, None), (-contract.power, contract.price)
    is_peers = verdict.participant == contract.peer and verdict.status == "confirmed"
    return is_peers and (verdict.power, verdict.price) in terms


def _status(
    contracts: list[_Contract], verdicts: list[_Verdict], claims: dict[str, Claim]
) -> TradeStatus:
    said = {it.status for it in verdicts}
    if said == {"void"}:
        return "void"
    if len(claims) < 2:
        return "confirmed" if any(_confirms(it, contracts[0]) for it in verdicts) else "rejected"
    one, other = claims.values()
    if one != (-other.power, other.price) or contracts[0].fee != contracts[-1].fee:
        return "disputed"
    return "confirmed" if said else "unconfirmed"
