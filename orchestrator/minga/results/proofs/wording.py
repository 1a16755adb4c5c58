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
_LIMITS = (
    "Signatures do not show that the list is complete, or that the power was delivered. Nor do "
    "they cover fees, imbalance, regulation or make-whole."
)
_DIGITS = (
    "A spreadsheet drops the last digits of a number, which also makes a trade false. Use the "
    "file as it was written."
)


def in_words(result: Verification, keys: PublicKeys) -> Iterator[str]:
    yield _headline(result)
    for finding, meaning in _MEANINGS.items():
        if number := result.counts[finding]:
            yield meaning.format(count(number, "trade"))
            yield from _listed([it for it in result.doubts if it.finding == finding])
    if any(it.place and it.reason.endswith(NOT_THESE_TERMS) for it in result.doubts):
        yield _DIGITS
    if signers := sorted(result.signers & keys.current.keys()):
        yield "The proof rests on these keys. Compare them with their owners' own:"
        yield from (f"  {keys.current[it].fingerprint}  {it}" for it in signers[:MOST_LISTED])
        if len(signers) > MOST_LISTED:
            yield f"  And {len(signers) - MOST_LISTED:,} more."
    if result.counts["proved"]:
        yield _LIMITS


def _headline(result: Verification) -> str:
    counts = result.counts
    if counts["false"]:
        return f"{result.grid}: {counts['false']:,} of {count(counts.total(), 'trade')} false."
    if counts["unsigned"]:
        billed = count(counts["proved"] + counts["unsigned"], "billed trade")
        return f"{result.grid}: {counts['proved']:,} of {billed} proved, and none false."
    if counts["proved"]:
        return f"{result.grid}: every billed trade is proved."
    return f"{result.grid}: there is no billed trade, so nothing is proved."


def _listed(doubts: list[Doubt]) -> Iterator[str]:
    groups: dict[tuple[str, str, str], list[Doubt]] = defaultdict(list)
    for it in doubts:
        groups[it.seller, it.buyer, it.reason].append(it)
    for (seller, buyer, reason), found in list(groups.items())[:MOST_LISTED]:
        spans = interval_spans(sorted({it.interval for it in found}))
        place = f" ({'from ' if found[1:] else ''}{found[0].place})" if found[0].place else ""
        line = f"  {seller} to {buyer} in {spans}{place}: {reason}."
        yield "".join(it if it.isprintable() else "?" for it in line)  # names may be anything
    if len(groups) > MOST_LISTED:
        yield "  And more, which --json lists."
