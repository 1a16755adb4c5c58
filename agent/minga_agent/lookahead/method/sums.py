"""Who takes part, and sums over them all in which nobody's own term is seen.

Each sends every neighbour a random mask, adds those that it sent and takes away those that it got.
The masked terms are whole numbers, so the masks cancel exactly and everyone finds the same sum.
A term is hidden from anyone who does not know all the masks of its owner.
One more term, of 0, comes last. Noise in place of a summand leaves it at another value.
"""

import hashlib
import secrets
from dataclasses import dataclass

import numpy as np

from minga_agent.lookahead.method.curves import Array
from minga_agent.lookahead.method.terms import ROSTER_ENTRY, Phase
from minga_broker.messages.plan_terms import MOST_BYTES, PlanTerms

NARROW, WIDE = 10, 32
"""Bytes for a term in the grid's own scales, and in any units. Half are after the binary point."""


@dataclass(frozen=True)
class Roster:
    """What one participant knows of the graph. A spanning tree carries the sums."""

    neighbours: int
    diameter: int
    parent: int | None  # the place of the neighbour that is nearest to the tree's root
    participants: int
    generators: int
    first_generator: int  # how many belong to those who come earlier in the roster


def call_roll(name: str, generators: int, neighbours: int, diameter: int) -> Phase[Roster]:
    """Flood everyone's entry. The least entry is the root, and who first told of it the parent."""
    own = hashlib.sha256(name.encode()).digest()[: ROSTER_ENTRY - 2] + generators.to_bytes(2)
    told_by: dict[bytes, int | None] = {own: None}
    news = [own]
    for _ in range(diameter):
        heard = yield [PlanTerms(roster=b"".join(news))] * neighbours
        known = len(told_by)
        for place, terms in enumerate(heard):
            for at in range(0, len(terms.roster), ROSTER_ENTRY):
                told_by.setdefault(terms.roster[at : at + ROSTER_ENTRY], place)
        news = list(told_by)[known:]
    counts = {entry: int.from_bytes(entry[-2:]) for entry in told_by}
    earlier = sum(count for entry, count in counts.items() if entry < own)
    parent = told_by[min(told_by)]
    return Roster(neighbours, diameter, parent, len(counts), sum(counts.values()), earlier)


def masked_sum(roster: Roster, terms: Array, width: int = NARROW) -> Phase[Array]:
    """The sums of everyone's terms, in their shape."""
    flat, most, sums = terms.ravel(), MOST_BYTES // width - 1, []
    for first in range(0, len(flat), most):
        part = np.append(flat[first : first + most], 0.0)
        total = yield from _add_up(roster, _pack(part, width), len(part) * width)
        *found, proof = _unpack(total, len(part), width)
        if proof:
            raise ValueError("A sum over the grid does not add up, so a summand was garbled.")
        sums += found
    return np.reshape(sums, terms.shape)


def _add_up(roster: Roster, own: int, length: int) -> Phase[int]:
    """Each link of the tree carries the sum of all that lies behind it. A full graph needs none."""
    places, is_full = range(roster.neighbours), roster.diameter == 1
    masks = [secrets.token_bytes(length) for _ in places]
    heard = yield [PlanTerms(summand=masks[at], is_child=at == roster.parent) for at in places]
    own += sum(map(int.from_bytes, masks)) - sum(int.from_bytes(it.summand) for it in heard)
    behind = {at: 0 for at in places if is_full or at == roster.parent or heard[at].is_child}
    ones = (1 << 8 * length) - 1
    for _ in range(1 if is_full else 2 * roster.diameter):
        total = own + sum(behind.values())
        parts = {at: ((total - it) & ones).to_bytes(length) for at, it in behind.items()}
        heard = yield [PlanTerms(summand=parts.get(at, b"")) for at in places]
        behind = {at: int.from_bytes(heard[at].summand) for at in behind}
    return own + sum(behind.values())


def _pack(terms: Array, width: int) -> int:
    """One long number, with a signed digit of `width` bytes for each term."""
    one, most = 2.0 ** (4 * width), 2.0 ** (4 * width - 11)
    half = 1 << 8 * width - 1
    digits = (round(it * one) + half for it in np.nan_to_num(terms).clip(-most, most).tolist())
    return int.from_bytes(b"".join(it.to_bytes(width) for it in digits)) - _halves(
        len(terms), width
    )


def _unpack(number: int, count: int, width: int) -> list[float]:
    length, half, one = count * width, 1 << 8 * width - 1, 1 << 4 * width
    digits = ((number + _halves(count, width)) & ((1 << 8 * length) - 1)).to_bytes(length)
    return [
        (int.from_bytes(digits[at : at + width]) - half) / one for at in range(0, length, width)
    ]


def _halves(count: int, width: int) -> int:
    return int.from_bytes(b"\x80".ljust(width, b"\0") * count)
