"""The plan ahead, as a live participant's `Status` tells it to the operator."""

from dataclasses import dataclass, field
from typing import Annotated, Literal

from pydantic import Field, StrictBool

from minga_broker.messages.base import Count, Label, Real

PlanStatus = Literal["current", "kept", "none"]
"""The plan is up to date, or is kept since a new one could not be made, or there is none."""

STEPS_AHEAD = (0, 1, 2, 4, 8, 16, 32, 64)
"""The intervals that are told, counted from the one last negotiated."""

PRICE_RESOLUTION = 1e-3
"""Of the usual price. The negotiation of a plan cannot tell a smaller price from 0."""

Time = Annotated[Real, Field(ge=0, le=1e11)]
"""Seconds since 1970."""


def shown_price(price: float, usual_price: float) -> float:
    """A plan's price as users get it: 0 if it is only what the negotiation left over."""
    return price if abs(price) > PRICE_RESOLUTION * abs(usual_price) else 0.0


@dataclass(slots=True)
class DeviceOutlook:
    """`powers` and `socs` are the plan's at `STEPS_AHEAD`, and None where it has none."""

    device: Label
    on: StrictBool | None  # a generator, in the running interval
    switches_at: Time | None  # when it next starts or stops
    planned: Real | None  # in the interval from `compared_at`
    actual: Real | None
    powers: list[Real | None]
    socs: list[Real | None]


@dataclass(slots=True)
class Outlook:
    """`status` is that of the last outcome, and the rest is of the newest plan that still runs.

    `compared_at` starts the last interval that was metered or, with no plant, the running one.
    """

    status: PlanStatus
    compared_at: Time | None
    devices: list[DeviceOutlook]
    made: Time | None = None
    until: Time | None = None
    rounds: Count | None = None
    seconds: Real | None = None
    short: list[Label] = field(default_factory=list)
