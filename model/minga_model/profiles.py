"""Quantities that may change from one interval to the next."""

from typing import Annotated, Any

from pydantic import Discriminator, Field, Tag

from minga_broker.schema import Model, NonNegative, Number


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


def value_at(profile: float | tuple[float, ...], interval: int) -> float:
    """A profile's value in an interval. Past its end, a profile starts again."""
    return profile[interval % len(profile)] if isinstance(profile, tuple) else profile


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
