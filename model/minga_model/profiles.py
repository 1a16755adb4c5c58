"""Quantities that may change from one interval to the next."""

from collections.abc import Iterable
from typing import Annotated, Any

from pydantic import Discriminator, Field, Tag

from minga_broker.schema import Model, NonNegative, Number
from minga_model.clock import LocalClock


def _shape(value: Any) -> str:
    return "[list]" if isinstance(value, list | tuple) else "[number]"


Profile = Annotated[
    Annotated[Number, Tag("[number]")]
    | Annotated[tuple[Number, ...], Field(min_length=1), Tag("[list]")],
    Discriminator(_shape),
]
"""One number, or one for each interval."""
PowerProfile = Annotated[
    Annotated[NonNegative, Tag("[number]")]
    | Annotated[tuple[NonNegative, ...], Field(min_length=1), Tag("[list]")],
    Discriminator(_shape),
]


class Pattern(tuple[float, ...]):
    """A profile of whole days, whose rows go by the local clock. Validation makes it a tuple."""

    clock: LocalClock


def on_clock(values: Iterable[float], clock: LocalClock) -> Pattern:
    pattern = Pattern(values)
    pattern.clock = clock
    return pattern


def patterns_in(holder: Model, clock: LocalClock) -> dict[str, Pattern]:
    """By field, each profile that lasts whole days."""
    listed = ((name, values) for name, values in holder if isinstance(values, tuple))
    return {name: on_clock(it, clock) for name, it in listed if clock.is_pattern(len(it))}


def timed_like(profile: tuple[float, ...], values: Iterable[float]) -> tuple[float, ...]:
    """Other values for the rows of a profile."""
    return on_clock(values, profile.clock) if isinstance(profile, Pattern) else tuple(values)


def value_at(profile: float | tuple[float, ...], interval: int) -> float:
    """A profile's value in an interval. Past its end, a profile starts again."""
    return profile[row_at(profile, interval)] if isinstance(profile, tuple) else profile


def row_at(profile: tuple[float, ...], interval: int) -> int:
    row = profile.clock.row(interval) if isinstance(profile, Pattern) else interval
    return row % len(profile)


def values_of(profile: float | tuple[float, ...]) -> tuple[float, ...]:
    """Every value that a profile takes."""
    return profile if isinstance(profile, tuple) else (profile,)


def require_order(device: Model, lower: str, upper: str) -> None:
    """Raise `ValueError` if one of two profiles is ever above the other."""
    low, high = getattr(device, lower), getattr(device, upper)
    count = max(len(values_of(low)), len(values_of(high)))
    for interval in range(count):
        if value_at(low, interval) > value_at(high, interval):
            where = f" in interval {interval}" if count > 1 else ""
            raise ValueError(
                f"{lower} ({value_at(low, interval):g}) is above {upper} "
                f"({value_at(high, interval):g}){where}. Lower {lower} or raise {upper}"
            )
