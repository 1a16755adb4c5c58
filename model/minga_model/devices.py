"""The five kinds of device, as a scenario describes them. `answers.py` gives their curves."""

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, StrictBool, Tag, model_validator

from minga_broker.schema import Fraction, Model, Name, NonNegative, Number, Positive
from minga_model.storage import Store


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


def _inside(
    device: "Generator | Battery", interval: int, low: float, high: float
) -> tuple[float, float]:
    """The limits less the room that is kept free. If both do not fit, headroom comes first."""
    high = max(high - value_at(device.headroom, interval), low)
    return min(low + value_at(device.footroom, interval), high), high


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
    available: PowerProfile = 1.0
    """1 in the intervals in which it can run, and 0 in those in which it is off line."""
    ramp_up: Positive | None = None
    """Greatest rise of its set-point in an hour. Unlimited if absent."""
    ramp_down: Positive | None = None
    """Greatest fall of its set-point in an hour, given positive. Unlimited if absent."""
    headroom: PowerProfile = 0.0
    """Power under its greatest that set-points leave free for frequency control."""
    footroom: PowerProfile = 0.0
    """Likewise over its least."""
    fuel: Name | None = None
    """What it runs on, such as diesel, biomass or hydro. The report adds up energy by this."""
    renewable: StrictBool | None = None
    """Whether its energy is renewable. If absent, it is for a fuel such as biomass or hydro."""
    fuel_rate: Positive | None = None
    """Litres burnt for each unit of energy, for the report."""

    @model_validator(mode="after")
    def _on_or_off(self) -> Self:
        for interval, value in enumerate(values := values_of(self.available)):
            if value not in (0, 1):
                where = f" in interval {interval}" if len(values) > 1 else ""
                raise ValueError(
                    f"available is {value:g}{where}, but a generator is available (1) or not (0). "
                    "To limit its power, lower max"
                )
        return self

    def limits_at(self, interval: int) -> tuple[float, float]:
        """Its least and greatest power, ramps aside."""
        if not is_on_line(self, interval):
            return 0.0, 0.0
        return _inside(self, interval, value_at(self.min, interval), value_at(self.max, interval))


class Load(Model):
    """Fixed demand, shed only as the price nears the cap."""

    type: Literal["load"] = "load"
    power: PowerProfile
    """Demand, given positive. The market clears on this forecast."""
    actual: PowerProfile | None = None
    """What it really draws. The forecast if absent."""
    noise: Fraction = 0.0
    """In place of `actual`, the standard deviation of a seeded error, as a share of `power`."""
    outage_cost: NonNegative | None = None
    """What each unit of energy unserved costs its owner. It moves no price, only the gain."""

    def unserved_price(self, price: float) -> float:
        """Unserved energy costs its `outage_cost`, or else only what buying it would have."""
        return price if self.outage_cost is None else self.outage_cost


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
    """Power that the sun allows. The rating if absent. The market clears on this forecast."""
    actual: PowerProfile | None = None
    """What the sun really allows. The forecast if absent."""
    noise: Fraction = 0.0
    """In place of `actual`, the standard deviation of a seeded error, as a share of `available`."""
    benefit: NonNegative
    """What an hour at rated power is worth to the owner."""
    gain: Positive | None = None
    """Price for each Hz under the price laws. Derived if absent."""

    @model_validator(mode="after")
    def _within_rating(self) -> Self:
        if self.available is not None:
            _require_order(self, "available", "rating")
        if self.actual is not None:
            _require_order(self, "actual", "rating")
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
    """Price at which it neither charges nor discharges, when half full."""
    valuation_slope: NonNegative = 0.0
    """How far the valuation falls from empty to full."""
    elasticity: Positive
    """Power for each unit of price away from the valuation."""
    capacity: Positive | None = None
    """Energy when full, in the power unit times hours. Unlimited if absent."""
    soc: Fraction = 0.5
    """State of charge at the start, from 0 to 1."""
    soc_min: Fraction = 0.0
    """State of charge at which it stops discharging."""
    soc_max: Fraction = 1.0
    """State of charge at which it stops charging."""
    efficiency: Annotated[Positive, Field(le=1)] = 1.0
    """Share of the energy put in that comes out again, from 0 to 1."""
    headroom: PowerProfile = 0.0
    """Power under its greatest that set-points leave free for frequency control."""
    footroom: PowerProfile = 0.0
    """Likewise over its least."""
    gain: Positive | None = None
    """Price for each Hz under the price laws. Derived if absent."""

    @property
    def store(self) -> Store | None:
        if self.capacity is None:
            return None
        return Store(self.capacity, self.soc_min, self.soc_max, self.efficiency)

    def limits_at(self, interval: int) -> tuple[float, float]:
        """Its least and greatest set-point, charge aside."""
        return _inside(self, interval, -self.max_charge, self.max_discharge)

    def valuation_at(self, interval: int, soc: float | None) -> float:
        emptier = 0.0 if soc is None else 0.5 - soc
        return value_at(self.valuation, interval) + self.valuation_slope * emptier


Device = Annotated[Generator | Load | FlexibleLoad | PV | Battery, Field(discriminator="type")]


def is_on_line(device: Device, interval: int) -> bool:
    """Only a generator can be off line."""
    return not isinstance(device, Generator) or bool(value_at(device.available, interval))
