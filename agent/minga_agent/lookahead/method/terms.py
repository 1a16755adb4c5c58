"""Rounds in lockstep, and the check of what is heard in them."""

import math
from collections.abc import Generator, Sequence
from typing import TypeVar

import numpy as np

from minga_broker.messages.plan_terms import PlanTerms, WireAnswer, WireQuery, WireTerms
from minga_model.planning.costs import Array

_Result = TypeVar("_Result")

Phase = Generator[Sequence[PlanTerms], Sequence[PlanTerms], _Result]
"""Some rounds. In each it yields terms for every neighbour, and is sent those of every one.

Terms for the network's owner may follow the others, and then its answer does too.
"""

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


def check_answer(heard: PlanTerms, sent: PlanTerms) -> None:
    """The network's owner must answer a query in every lane and step."""
    query, answer = wires_in(sent), wires_in(heard)
    if not isinstance(query, WireQuery):
        return
    if not isinstance(answer, WireAnswer):
        raise ValueError("The network's owner did not say what the wires carry.")
    for each in (answer.relief, answer.losses, answer.loss_factor):
        unpack(each, (len(query.power) // WIRE.itemsize,))
    unpack(answer.curvature, (len(query.reactive) // WIRE.itemsize,))


def wires_in(terms: PlanTerms) -> WireQuery | WireAnswer | None:
    return terms.wires if isinstance(terms, WireTerms) else None


def pack(values: Array) -> bytes:
    return values.astype(WIRE).tobytes()


def unpack(packed: bytes, shape: tuple[int, ...]) -> Array:
    """Numbers about the wires, which are in the scenario's own unit."""
    if len(packed) != WIRE.itemsize * math.prod(shape):
        raise ValueError("Terms about the wires have the wrong size for this round of the plan.")
    values = np.frombuffer(packed, WIRE)
    if not np.isfinite(values).all():
        raise ValueError("Terms about the wires are not finite.")
    return values.astype(float).reshape(shape)


def _sizes(terms: PlanTerms) -> tuple[int, ...]:
    fixed = len(terms.offer), len(terms.vote), len(terms.settled), len(terms.summand)
    return *fixed, len(terms.roster) % ROSTER_ENTRY, terms.size == 0
