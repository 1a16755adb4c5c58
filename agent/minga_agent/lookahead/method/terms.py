"""Rounds in lockstep, and the check of what is heard in them."""

from collections.abc import Generator, Sequence
from typing import TypeVar

import numpy as np

from minga_broker.messages.plan_terms import PlanTerms

_Result = TypeVar("_Result")

Phase = Generator[Sequence[PlanTerms], Sequence[PlanTerms], _Result]
"""Some rounds. In each it yields terms for every neighbour, and is sent those of every one."""

WIRE = np.dtype("<f4")
LARGEST_OFFER = 1e12
"""In sizes of the grid. Single precision would overflow on the square of much more."""
ROSTER_ENTRY = 12
"""Bytes: ten of the digest of a name, and two for its number of generators."""


def check(heard: Sequence[PlanTerms], sent: Sequence[PlanTerms]) -> None:
    """Both ends of a pair are in the same round, so their terms must have the same sizes."""
    if len(heard) != len(sent):
        raise ValueError(f"Got terms from {len(heard)} neighbours, but there are {len(sent)}.")
    for theirs, mine in zip(heard, sent, strict=True):
        if _sizes(theirs) != _sizes(mine):
            raise ValueError("A neighbour's terms have the wrong size for this round of the plan.")
        if theirs.size != 0 and not 1e-15 < theirs.size <= 2:
            raise ValueError(f"A neighbour's size of {theirs.size} is not a share of the grid's.")
    offers = np.frombuffer(b"".join([each.offer for each in heard]), WIRE)
    if not np.abs(offers).max(initial=0.0) < LARGEST_OFFER:
        raise ValueError("A neighbour's offer is not finite, or is too large for any grid.")


def _sizes(terms: PlanTerms) -> tuple[int, ...]:
    fixed = len(terms.offer), len(terms.vote), len(terms.settled), len(terms.summand)
    return *fixed, len(terms.roster) % ROSTER_ENTRY, terms.size == 0
