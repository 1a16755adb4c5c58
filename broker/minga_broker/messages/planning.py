"""Messages between participants that plan ahead. None carries a cost or a device's parameter."""

from dataclasses import dataclass

from pydantic import StrictBool

from minga_broker.messages.base import Count, Label, Message
from minga_broker.messages.plan_terms import PlanTerms, WireTerms


@dataclass(slots=True)
class PlanMessage(Message):
    """About the plan that starts at `interval`, among all who are not `absent`."""

    channel = "plan"

    interval: Count
    absent: tuple[Label, ...]
    round: Count


@dataclass(slots=True)
class PlanOffer(PlanMessage):
    """The first rounds have no `terms`, and only pass on whether anyone wants a new plan."""

    kind = "plan_offer"

    rules: Label
    boot: Label
    wanted: StrictBool
    terms: PlanTerms | None


@dataclass(slots=True)
class WireOffer(PlanOffer):
    """Asks `@network` what the wires carry, or gives its answer."""

    kind = "plan_wires"

    terms: WireTerms


def plan_offer(
    head: tuple[int, tuple[str, ...], int, str, str, bool], terms: PlanTerms | None
) -> PlanOffer:
    """The kind of offer that carries these terms. `head` has the fields before them."""
    return WireOffer(*head, terms) if isinstance(terms, WireTerms) else PlanOffer(*head, terms)


@dataclass(slots=True)
class PlanMissing(PlanMessage):
    """Asks a neighbour to send its offer of a round again."""

    kind = "plan_missing"
