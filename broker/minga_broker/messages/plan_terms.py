"""What a participant tells one neighbour in one round of planning."""

from dataclasses import dataclass, field
from typing import Annotated

from pydantic import Field, StrictBool

from minga_broker.messages.base import Real

MOST_BYTES = 240_000
"""The most in all the fields of one `PlanTerms` together."""

Packed = Annotated[bytes, Field(strict=True, max_length=MOST_BYTES)]


@dataclass(slots=True)
class WireQuery:
    """To `@network`, in the scenario's unit. With no `wish`, it asks about `power` itself."""

    power: Packed  # the sender's net power, by lane and step
    reactive: Packed  # by step
    ratio: Packed  # by step, of further reactive power to its net power
    holds_voltage: StrictBool
    wish: Packed  # the net power that it would have if it paid no charge for congestion
    inverse_gain: Packed  # how readily that gives way


@dataclass(slots=True)
class WireAnswer:
    """From `@network`, in the round of the query. All but the last are by lane and step."""

    relief: Packed  # what the wish must change by, for the wires to carry it
    losses: Packed  # the receiver's share of the grid's
    loss_factor: Packed  # what one more unit of its net power adds to the grid's losses
    curvature: Packed  # by step, how fast that factor rises with its power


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


@dataclass(slots=True)
class WireTerms(PlanTerms):
    """Only to and from `@network`. Of the other fields, only a query's `size` is used."""

    wires: WireQuery | WireAnswer = field(kw_only=True)
