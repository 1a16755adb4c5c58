"""The rules of a demand-response programme, and the terms on which a customer takes part."""

from collections import Counter
from collections.abc import Collection, Iterator
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, TypeAdapter, WrapValidator, model_validator

from minga.demand_response.clock import parse_hours, spans
from minga.demand_response.offer import HOURS
from minga_broker.schema import Model, Name, NonNegative, Positive, PowerUnit
from minga_dispatch.demand_response.problem import Candidate

FORMAT = 1

Hours = Annotated[tuple[int, ...], BeforeValidator(parse_hours)]
Count = Annotated[int, Field(ge=1, le=HOURS, strict=True)]
_FLAT, _BY_BAND = TypeAdapter[float](NonNegative), TypeAdapter(dict[str, NonNegative])
Price = Annotated[
    NonNegative | dict[str, NonNegative],
    # Only the form that was meant is checked, so that a fault is told once.
    WrapValidator(lambda v, _: (_BY_BAND if isinstance(v, dict) else _FLAT).validate_python(v)),
]

_BANDS = {"night": "0-6", "morning": "6-12", "afternoon": "12-18", "evening": "18-24"}


class Terms(Model, defer_build=False):
    """What a customer offers."""

    bus: Name | None = None
    """Where it connects to the network."""
    installed: Positive | None = None
    """Its installed power."""
    manageable: Positive
    """The most by which it lowers its demand."""
    generation: NonNegative = 0.0
    """Installed power of its own generation. It is on record, and changes no cover."""
    hours: Hours
    """The hours that it offers, each by its start: 0 to 23."""
    max_calls: Count | None = None
    """In how many of them it may be called in a day. All if absent."""
    price: Price
    """For each unit of energy: one number, or one for each band in which it offers hours."""


class Customer(Terms):
    """A customer's terms, and what the aggregator adds to them."""

    fixed_cost: NonNegative | None = None
    """The aggregator's cost of each day on which it is used. The programme's if absent."""
    load: str | None = None
    """Its load in a scenario, as `participant` or `participant.device`."""


class Breach(NamedTuple):
    """A rule that terms break. `values` fill the gaps of its message."""

    place: tuple[str, ...]
    rule: str
    values: dict[str, object]


def _refuse_newer(value: object) -> object:
    if isinstance(value, int) and value > FORMAT:
        raise ValueError(f"this release of Minga reads format {FORMAT}. Upgrade Minga")
    return value


class Programme(Model):
    """The rules that hold for every customer."""

    format: Annotated[Literal[1], BeforeValidator(_refuse_newer)] = 1
    """Version of the file's layout."""
    name: Annotated[str, Field(min_length=1, max_length=200)] = "Demand response"
    power_unit: PowerUnit = "kW"
    currency: Annotated[str, Field(min_length=1, max_length=32)] = "COP"
    """Prices are in this for one unit of power over an hour."""
    price_cap: Positive | None = None
    """The highest price that a customer may ask."""
    max_hours: Count = 8
    """The most hours that a customer may offer."""
    fixed_cost: NonNegative = 0.0
    """Of each customer that has none of its own."""
    bands: dict[Name, Hours] = Field(default=_BANDS, validate_default=True)
    """The parts of the day that each have a price."""
    network: str | None = None
    """A scenario, MATPOWER or pandapower file, or a bundled example, for the voltage check."""
    min_voltage: Positive = 0.95
    max_voltage: Positive = 1.05

    @model_validator(mode="after")
    def _is_sound(self) -> Self:
        counts = Counter(hour for hours in self.bands.values() for hour in hours)
        if odd := [hour for hour in range(HOURS) if counts[hour] != 1]:
            raise ValueError(f"the bands miss or repeat {spans(odd)}. Put every hour in one band")
        if self.min_voltage >= self.max_voltage:
            raise ValueError("min_voltage is not below max_voltage. Give both, per unit")
        return self

    def prices(self, terms: Terms) -> tuple[float, ...]:
        """By hour."""
        if not isinstance(terms.price, dict):
            return (terms.price,) * HOURS
        bands = {hour: band for band, hours in self.bands.items() for hour in hours}
        return tuple(terms.price.get(bands[hour], 0.0) for hour in range(HOURS))

    def candidate(self, terms: Terms, fixed_cost: float | None) -> Candidate:
        limits = tuple(terms.manageable * (hour in terms.hours) for hour in range(HOURS))
        fixed_cost = self.fixed_cost if fixed_cost is None else fixed_cost
        return Candidate(limits, self.prices(terms), fixed_cost, terms.max_calls)

    def breaches(self, terms: Terms, buses: Collection[str]) -> Iterator[Breach]:
        """With no `buses` there is no network, and any bus will do."""
        if buses and terms.bus not in buses:
            yield Breach(("bus",), "unknown_bus", {})
        if terms.installed is not None and terms.manageable > terms.installed:
            yield Breach(("manageable",), "above_installed", {"most": terms.installed})
        if len(terms.hours) > self.max_hours:
            counts: dict[str, object] = {"count": len(terms.hours), "most": self.max_hours}
            yield Breach(("hours",), "too_many_hours", counts)
        yield from self._price_breaches(terms)

    def _price_breaches(self, terms: Terms) -> Iterator[Breach]:
        prices = terms.price if isinstance(terms.price, dict) else {"": terms.price}
        for band, price in prices.items():
            place = ("price", band) if band else ("price",)
            if isinstance(terms.price, dict) and band not in self.bands:
                yield Breach(place, "unknown_band", {})
            elif self.price_cap is not None and price > self.price_cap:
                yield Breach(place, "above_cap", {"most": self.price_cap})
        for band, hours in self.bands.items() if isinstance(terms.price, dict) else ():
            if band not in prices and set(hours) & set(terms.hours):
                yield Breach(("price", band), "no_price", {})
