"""What public keys prove of each trade."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from minga.errors import InputError
from minga.results.proofs.trades import SignedTrade
from minga_broker.sealing.keyring import Keyring
from minga_broker.signed_trade import Terms, is_signed_by

Finding = Literal["proved", "unsigned", "false", "not_billed"]

NOT_THESE_TERMS = "did not sign these terms with the keys given"

_SLACK = 1e-9


class Doubt(NamedTuple):
    """A trade that is false, or billed without proof."""

    finding: Finding
    interval: int
    seller: str
    buyer: str
    reason: str
    place: str | None
    is_charge: bool = False


@dataclass(slots=True)
class Verification:
    """`counts` is of all bills, and `charges` of those among them that are the network's."""

    grid: str
    counts: Counter[Finding] = field(default_factory=Counter)
    doubts: list[Doubt] = field(default_factory=list)
    signers: set[str] = field(default_factory=set)
    charges: Counter[Finding] = field(default_factory=Counter)
    watched: int = 0  # of those that are not billed


def verify(trades: Iterable[SignedTrade], keys: Keyring) -> Verification:
    result, repeats = Verification(keys.public.grid), _Repeats()
    for trade in trades:
        if trade.signatures and trade.scope.grid != result.grid:
            raise InputError(
                f"The trades are of the grid {trade.scope.grid!r}, and the keys of "
                f"{result.grid!r}. Name that grid's keys.json with --keys."
            )
        finding, reason = _judge(trade, keys, trade.flaw or repeats.flaw_of(trade))
        result.counts[finding] += 1
        interval, _, seller, buyer, _, _, is_charge = trade.terms
        result.charges[finding] += is_charge
        result.watched += finding == "not_billed" and trade.status == "watched"
        if finding == "proved":
            result.signers |= {seller, buyer}
        elif finding != "not_billed":
            result.doubts.append(
                Doubt(finding, interval, seller, buyer, reason, trade.place, is_charge)
            )
    return result


class _Repeats:
    """A true signature may be shown twice, so a pair is billed for an interval only once."""

    def __init__(self) -> None:
        self._shares: dict[tuple[int, str, str, bool], dict[int, float]] = {}

    def flaw_of(self, trade: SignedTrade) -> str | None:
        if not trade.is_billed:
            return None
        interval, revision, *names, _, _, is_charge = trade.terms
        shares = self._shares.setdefault((interval, min(names), max(names), is_charge), {})
        if revision in shares or sum(shares.values()) + trade.share > 1 + _SLACK:
            return "these two are billed twice for the same time"
        shares[revision] = trade.share
        return None


def _judge(trade: SignedTrade, keys: Keyring, flaw: str | None) -> tuple[Finding, str]:
    if flaw:
        return "false", flaw
    sides = trade.terms.seller, trade.terms.buyer
    checkable = [name for name in sides if name in trade.signatures and keys.knows(name)]
    wrong = [name for name in checkable if not _has_signed(name, trade, trade.terms, keys)]
    if len(checkable) == len(sides) and (liar := _contradicts_signatures(trade, keys)):
        return "false", f"the record of {liar} is not what both sides signed"
    if wrong:
        return "false", f"{' and '.join(wrong)} {NOT_THESE_TERMS}"
    if len(checkable) == len(sides) and trade.status != "watched":
        return (
            ("proved", "") if trade.is_billed else ("false", "both signed it, yet it is not billed")
        )
    if not trade.is_billed:
        return "not_billed", ""
    if unsigned := [name for name in sides if name not in trade.signatures]:
        lack = "no signature" if len(unsigned) == len(sides) else f"no signature of {unsigned[0]}"
        return (
            "unsigned",
            "it is not confirmed yet" if trade.status == "unconfirmed" else f"it has {lack}",
        )
    return (
        "unsigned",
        f"there is no key of {' or '.join(it for it in sides if it not in checkable)}",
    )


def _contradicts_signatures(trade: SignedTrade, keys: Keyring) -> str | None:
    """Of two sides that differ, the one whose record is not the signed one."""
    if trade.status != "disputed" or len(trade.claims) != 2:
        return None
    (one, ones), (other, others) = trade.claims.items()
    if ones == (-others.power, others.price):
        return None
    for name, claim, peer in ((one, ones, other), (other, others, one)):
        interval, revision, *_, is_charge = trade.terms
        terms = Terms.sold(interval, revision, name, peer, *claim, is_charge=is_charge)
        if all(_has_signed(side, trade, terms, keys) for side in (name, peer)):
            return peer
    return None


def _has_signed(name: str, trade: SignedTrade, terms: Terms, keys: Keyring) -> bool:
    return is_signed_by(keys, name, trade.signatures[name], trade.scope, terms)
