"""A verification in plain words."""

from collections import defaultdict
from collections.abc import Iterator

from minga.output.wording import count, interval_spans
from minga.results.proofs.verdicts import NOT_THESE_TERMS, Doubt, Finding, Verification
from minga_broker.sealing.keys import PublicKeys

MOST_LISTED = 20

_MEANINGS: dict[Finding, str] = {
    "proved": "Proved: {}. Both sides signed the interval, the power and the price.",
    "unsigned": "Unsigned: {}, billed with no proof.",
    "false": "False: {}.",
    "not_billed": "Not billed: {}, void, disputed or rejected.",
}
_WATCHED = "Not billed: {}, agreed while Minga only watched, and never carried out."
_SOME_WATCHED = "Not billed: {}, watched, void, disputed or rejected."
_UNSIGNED_WATCH = (
    "No signature covers the status watched. If Minga controlled your devices then, check it "
    "against the ledger's meters.csv."
)
_LIMITS = (
    "Signatures do not show that the list is complete, or that the power was delivered. Nor do "
    "they cover fees, imbalance, regulation or make-whole."
)
_PARTS = " A charge's price is signed, and its split into losses and congestion is not."
_DIGITS = (
    "A spreadsheet drops the last digits of a number, which also makes a trade false. Use the "
    "file as it was written."
)


def in_words(result: Verification, keys: PublicKeys) -> Iterator[str]:
    yield _headline(result)
    for finding, meaning in _MEANINGS.items():
        if finding == "not_billed" and result.watched:
            meaning = _WATCHED if result.watched == result.counts[finding] else _SOME_WATCHED
        if result.counts[finding]:
            yield meaning.format(bills(result.counts[finding], result.charges[finding]))
            yield from _listed([it for it in result.doubts if it.finding == finding])
    if result.watched:
        yield _UNSIGNED_WATCH
    if any(it.place and it.reason.endswith(NOT_THESE_TERMS) for it in result.doubts):
        yield _DIGITS
    if signers := sorted(result.signers & keys.current.keys()):
        yield "The proof rests on these keys. Compare them with their owners' own:"
        yield from (f"  {keys.current[it].fingerprint}  {it}" for it in signers[:MOST_LISTED])
        if len(signers) > MOST_LISTED:
            yield f"  And {len(signers) - MOST_LISTED:,} more."
    if result.counts["proved"]:
        yield _LIMITS + (_PARTS if result.charges["proved"] else "")


def bills(number: int, charges: int) -> str:
    """So many in all, of which so many are the network's charges."""
    trades = [count(number - charges, "trade")] if number > charges or not charges else []
    return " and ".join([*trades, *([count(charges, "network charge")] if charges else [])])


def _headline(result: Verification) -> str:
    counts, charges = result.counts, result.charges
    if counts["false"]:
        return (
            f"{result.grid}: {counts['false']:,} of {bills(counts.total(), charges.total())} false."
        )
    if counts["unsigned"]:
        billed = count(
            counts["proved"] + counts["unsigned"], "bill" if charges.total() else "billed trade"
        )
        return f"{result.grid}: {counts['proved']:,} of {billed} proved, and none false."
    if counts["proved"]:
        kinds = "trade and charge" if charges.total() else "trade"
        return f"{result.grid}: every billed {kinds} is proved."
    return f"{result.grid}: there is no billed trade, so nothing is proved."


def _listed(doubts: list[Doubt]) -> Iterator[str]:
    groups: dict[tuple[str, str, str, bool], list[Doubt]] = defaultdict(list)
    for it in doubts:
        groups[it.seller, it.buyer, it.reason, it.is_charge].append(it)
    for (seller, buyer, reason, is_charge), found in list(groups.items())[:MOST_LISTED]:
        spans = interval_spans(sorted({it.interval for it in found}))
        place = f" ({'from ' if found[1:] else ''}{found[0].place})" if found[0].place else ""
        kind = "The charge on power from " if is_charge else ""
        line = f"  {kind}{seller} to {buyer} in {spans}{place}: {reason}."
        yield "".join(it if it.isprintable() else "?" for it in line)  # names may be anything
    if len(groups) > MOST_LISTED:
        yield "  And more, which --json lists."
