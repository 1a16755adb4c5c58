"""What a participant tells one neighbour in one round of planning."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from minga_broker.messages.base import Real

MOST_BYTES = 240_000
"""The most in all the fields of one `PlanTerms` together."""

Packed = Annotated[bytes, Field(strict=True, max_length=MOST_BYTES)]


@dataclass(slots=True)
class PlanTerms:
    """A round uses up to three fields. `docs/lookahead-method.md` gives their layouts."""

    offer: Packed = b""  # by product, lane and step
    vote: Packed = b""  # on the gain of each
    settled: Packed = b""  # a bit for each of the last rounds
    roster: Packed = b""  # participants of which the sender has just learned
    summand: Packed = b""  # a mask, or a masked part of a sum over the grid
    is_child: Annotated[bool, Field(strict=True)] = False  # of the receiver, in the tree of sums
    size: Annotated[Real, Field(ge=0, le=2)] = 0.0  # a share of the grid's, as a power of two
