"""What a scenario may say about load shedding, and about when the grid is lost.

Thresholds are in Hz. One that is absent is a fixed multiple of the nominal frequency.
"""

import unicodedata
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from minga_broker.schema import Duration, Fraction, Model, Positive
from minga_model.dynamics.relays import Thresholds

MOST_STAGES = 20
DEFAULT_STAGES = ((0.98, 0.1), (0.97, 0.15), (0.96, 0.2))
"""Each stage's threshold as a multiple of nominal, and its share."""


def _check_address(address: str) -> str:
    participant, _, device = address.rpartition(".")
    if not participant or not device:
        raise ValueError(f"{address!r} names no device. Write participant.device, as in mg3.load")
    return unicodedata.normalize("NFC", address)


Address = Annotated[str, AfterValidator(_check_address)]


class Collapse(Thresholds):
    """The frequencies at which the grid is taken to be lost, whatever its relays."""

    multiples = {"below": 0.9, "above": 1.1}  # noqa: RUF012

    below: Positive | None = None
    """Hz. 90 % of nominal if absent."""
    above: Positive | None = None
    """Hz. 110 % of nominal if absent."""


class Stage(Model):
    """One stage of under-frequency load shedding."""

    below: Positive
    """Hz under which it acts."""
    delay: Duration = 0.2
    """How long the frequency must stay under that, the breaker's time included."""
    share: Annotated[Fraction, Field(gt=0)]
    """The part of each of its loads' whole demand that it cuts."""
    loads: Annotated[tuple[Address, ...], Field(min_length=1)] | None = None
    """Its loads, as `participant.device`. Every load if absent."""


class LoadShedding(Model):
    """Under-frequency load shedding."""

    stages: Annotated[tuple[Stage, ...], Field(min_length=1, max_length=MOST_STAGES)] | None = None
    """If absent, 10, 15 and 20 % of every load at 98, 97 and 96 % of nominal."""

    @model_validator(mode="after")
    def _no_load_is_cut_twice(self) -> Self:
        stages = self.stages or ()
        for load in (None, *(load for stage in stages for load in stage.loads or ())):
            total = sum(each.share for each in stages if each.loads is None or load in each.loads)
            if total > 1 + 1e-9:
                raise ValueError(
                    f"the shares cut from {load or 'every load'} add up to {total:g}. "
                    "Make them add up to 1 or less"
                )
        return self

    def stages_at(self, nominal: float) -> tuple[Stage, ...]:
        """The given stages, or the default ones."""
        return self.stages or tuple(
            Stage(below=times * nominal, share=share) for times, share in DEFAULT_STAGES
        )
