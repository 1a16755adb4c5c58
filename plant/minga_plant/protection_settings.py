"""What a scenario may say about relays.

Thresholds are in Hz. One that is absent is a fixed multiple of the nominal frequency.
"""

import unicodedata
from collections.abc import Iterator
from typing import Annotated, ClassVar, Self

from pydantic import AfterValidator, Field, model_validator

from minga_broker.schema import Duration, Fraction, Model, Positive

MOST_STAGES = 20
DEFAULT_STAGES = ((0.98, 0.1), (0.97, 0.15), (0.96, 0.2))
"""Each stage's threshold as a multiple of nominal, and its share."""


def _check_address(address: str) -> str:
    participant, _, device = address.rpartition(".")
    if not participant or not device:
        raise ValueError(f"{address!r} names no device. Write participant.device, as in mg3.load")
    return unicodedata.normalize("NFC", address)


Address = Annotated[str, AfterValidator(_check_address)]


class Thresholds(Model):
    """Frequencies on both sides of the nominal one."""

    multiples: ClassVar[dict[str, float]]
    """The default of each field, as a multiple of nominal, in rising order."""

    def hertz(self, nominal: float) -> list[float]:
        """Every threshold, in the order of `multiples`."""
        return [getattr(self, name) or times * nominal for name, times in self.multiples.items()]

    def misfits(self, nominal: float) -> Iterator[tuple[str, str]]:
        """Each given field that is out of order at this nominal frequency, and what is wrong."""
        levels = list(zip(self.multiples, self.hertz(nominal), strict=True))
        levels.insert(len(levels) // 2, ("the nominal frequency", nominal))
        for index, (name, hertz) in enumerate(levels):
            if name not in self.multiples or getattr(self, name) is None:
                continue
            wrong = [("above", *level) for level in levels[:index] if hertz <= level[1]]
            wrong += [("below", *level) for level in levels[index + 1 :] if hertz >= level[1]]
            if wrong:
                side, other, its = min(wrong, key=lambda each: each[1] in self.multiples)
                yield name, f"{name} ({hertz:g} Hz) is not {side} {other} ({its:g} Hz)"


class Collapse(Thresholds):
    """The frequencies at which the grid is taken to be lost, whatever its relays."""

    multiples = {"below": 0.9, "above": 1.1}  # noqa: RUF012

    below: Positive | None = None
    """Hz. 90 % of nominal if absent."""
    above: Positive | None = None
    """Hz. 110 % of nominal if absent."""


class MachineTripping(Thresholds):
    """A machine's under- and over-frequency relays."""

    multiples = {"below": 0.95, "above": 1.05}  # noqa: RUF012

    below: Positive | None = None
    """Hz under which it trips. 95 % of nominal if absent."""
    below_delay: Duration = 1.0
    """How long the frequency must stay under that."""
    above: Positive | None = None
    """Hz over which it trips. 105 % of nominal if absent."""
    above_delay: Duration = 1.0
    """How long the frequency must stay over that."""


class PvTripping(Thresholds):
    """PVD1's frequency tripping: many small inverters, which drop out one by one."""

    multiples = {"all_below": 0.95, "below": 0.97, "above": 1.02, "all_above": 1.04}  # noqa: RUF012

    all_below: Positive | None = None
    """Ft0: Hz under which all have tripped. 95 % of nominal if absent."""
    below: Positive | None = None
    """Ft1: Hz under which they start to trip. 97 % of nominal if absent."""
    above: Positive | None = None
    """Ft2: Hz over which they start to trip. 102 % of nominal if absent."""
    all_above: Positive | None = None
    """Ft3: Hz over which all have tripped. 104 % of nominal if absent."""
    recovery: Fraction = 0.0
    """Frflag: the part of what tripped that comes back as the frequency does."""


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
