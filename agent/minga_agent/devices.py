"""The five kinds of device, as a scenario describes them. `answers.py` gives their curves."""

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from minga_broker.schema import Fraction, Model, NonNegative, Number, Positive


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


def _require_order(device: Model, lower: str, upper: str) -> None:
    low, high = getattr(device, lower), getattr(device, upper)
    count = max(len(values_of(low)), len(values_of(high)))
    for interval in range(count):
        if value_at(low, interval) > value_at(high, interval):
            where = f" in interval {interval}" if count > 1 else ""
            raise ValueError(
                f"{lower} ({value_at(low, interval):g}) is above {upper} "
                f"({value_at(high, interval):g}){where}. Lower {lower} or raise {upper}"
            )


class _Ranged(Model):
    min: PowerProfile = 0.0
    """Least power, given positive."""
    max: PowerProfile
    """Greatest power, given positive."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        _require_order(self, "min", "max")
        return self


class Generator(_Ranged):
    """Cost an hour = fixed_cost + marginal_cost·p + cost_slope·p²/2."""

    type: Literal["generator"] = "generator"
    marginal_cost: Profile = 0.0
    """Price of the first unit of power."""
    cost_slope: NonNegative = 0.0
    """Rise of the marginal cost for each unit of power."""
    fixed_cost: Number = 0.0
    """Cost an hour at any output. It moves no price."""


class Load(Model):
    """Fixed demand, shed only as the price nears the cap."""

    type: Literal["load"] = "load"
    power: PowerProfile
    """Demand, given positive."""


class FlexibleLoad(_Ranged):
    """Value an hour of a demand d = marginal_value·d − value_slope·d²/2."""

    type: Literal["flexible_load"] = "flexible_load"
    marginal_value: Profile
    """What the first unit of power is worth."""
    value_slope: NonNegative = 0.0
    """Fall of the marginal value for each unit of power."""


class PV(Model):
    """Full power at any price from 0 up, and none at −2·benefit/rating."""

    type: Literal["pv"] = "pv"
    rating: Positive
    """Rated power."""
    available: PowerProfile | None = None
    """Power that the sun allows. The rating if absent."""
    benefit: NonNegative
    """What an hour at rated power is worth to the owner."""
    gain: Positive | None = None
    """Price for each Hz under the price laws. Derived if absent."""

    @model_validator(mode="after")
    def _within_rating(self) -> Self:
        if self.available is not None:
            _require_order(self, "available", "rating")
        return self

    def available_at(self, interval: int) -> float:
        return self.rating if self.available is None else value_at(self.available, interval)

    @property
    def curtailment_span(self) -> float:
        """How far below 0 the price must fall to curtail all of it."""
        return 2 * self.benefit / self.rating


class Battery(Model):
    """Power = elasticity·(price − valuation), within its limits."""

    type: Literal["battery"] = "battery"
    max_charge: NonNegative
    """Greatest charging power, given positive."""
    max_discharge: Positive
    """Greatest discharging power, which is also its rating."""
    valuation: Profile
    """Price at which it neither charges nor discharges."""
    elasticity: Positive
    """Power for each unit of price away from the valuation."""
    capacity: Positive | None = None
    """Energy when full, in the power unit times hours. Unlimited if absent."""
    soc: Fraction = 0.5
    """State of charge at the start, from 0 to 1."""
    gain: Positive | None = None
    """Price for each Hz under the price laws. Derived if absent."""


Device = Annotated[Generator | Load | FlexibleLoad | PV | Battery, Field(discriminator="type")]
