"""What PV, wind and run-of-river hydro share: the weather sets their power, and less is lost."""

from collections.abc import Iterator
from typing import Any, ClassVar, Self

from pydantic import model_validator

from minga_broker.messages.records import DevicePower
from minga_broker.schema import Fraction, NonNegative, Positive
from minga_model.bids import Bid
from minga_model.control import CurtailmentRange
from minga_model.cost import FREE, Cost
from minga_model.devices.base import Band, DeviceState, MarketContext
from minga_model.devices.checks import FieldFault
from minga_model.devices.forecast import Forecast, real_profile
from minga_model.dynamics.inverters import PvInverter
from minga_model.equipment import Equipment, PvData
from minga_model.profiles import (
    PowerProfile,
    Profile,
    require_order,
    timed_like,
    value_at,
    values_of,
)

DEFAULT_BENEFIT = 0.01
"""Of the ordinary price, for each unit of the rating: enough to share curtailment pro rata."""


class Renewable(Forecast):
    """Full power at any price from 0 up, and none at −2·benefit/rating."""

    weather_field: ClassVar[str]
    """The profile that may stand in for `available`."""
    least_weather: ClassVar[float] = 0.0
    """From this up to 0, a reading is a sensor's offset and counts as 0."""

    rating: Positive
    """Rated power."""
    available: PowerProfile | None = None
    """Power that the weather allows. The rating if absent. The market clears on this forecast."""
    actual: PowerProfile | None = None
    """What the weather really allows. The forecast if absent."""
    noise: Fraction = 0.0
    """In place of `actual`, the standard deviation of a seeded error, as a share of `available`."""
    benefit: NonNegative | None = None
    """What an hour at rated power is worth to the owner. 1 % of the cheapest fuel's if absent."""
    gain: Positive | None = None
    """Price for each Hz under the price laws. Derived if absent."""
    inverter: PvInverter = PvInverter()
    """How its power follows a command in the plant."""

    @model_validator(mode="after")
    def _within_rating(self) -> Self:
        if self.available is not None:
            require_order(self, "available", "rating")
        if self.actual is not None:
            require_order(self, "actual", "rating")
        return self

    def available_at(self, interval: int) -> float:
        if (weather := self._weather) is not None:
            return self._power_in(value_at(weather, interval))
        return self.rating if self.available is None else value_at(self.available, interval)

    @property
    def learns_forecast(self) -> bool:
        has_profile = isinstance(self.available, tuple) or isinstance(self._weather, tuple)
        return self.connection is not None and not has_profile

    @property
    def curtailment_span(self) -> float:
        """How far below 0 the price must fall to curtail all of it."""
        return 2 * (self.benefit or 0.0) / self.rating

    def in_market(self, context: MarketContext) -> Self:
        if self.benefit is not None or context.ordinary_price is None:
            return self
        benefit = DEFAULT_BENEFIT * context.ordinary_price * self.rating
        return self.model_copy(update={"benefit": benefit})

    def limits_at(self, interval: int) -> Band:
        return 0.0, self.available_at(interval)

    def cost_at(self, interval: int, soc: float | None = None) -> Cost:
        return self._curtailment_cost(self.available_at(interval))

    def bid(self, interval: int, hours: float, state: DeviceState) -> Bid:
        real = state.metered
        most = max(real.power + real.curtailed, 0.0) if real else self.available_at(interval)
        return Bid(0.0, most, self._curtailment_cost(most), curtails=True)

    @property
    def largest_power(self) -> float:
        return self.rating

    def burden(self, interval: int, hours: float, point: DevicePower, price: float) -> float:
        most = point.power + point.curtailed
        return self._curtailment_cost(most).slope * point.curtailed**2 / 2

    def equipment(self, seed: str = "") -> Equipment:
        actual = self._real_power(seed, self.rating)
        return PvData(available=self._forecast, actual=actual, inverter=self.inverter)

    def regulation(self, interval: int, soc: float | None = None) -> CurtailmentRange | None:
        most = self.available_at(interval)
        return CurtailmentRange(self.rating, most, self.curtailment_span, self.gain)

    def with_hindsight(self, seed: str, intervals: range) -> Self:
        if (actual := self._real_power(seed, self.rating)) is None:
            return self
        known = {"available": real_profile(actual, self.available_at, intervals), "noise": 0.0}
        return self.model_copy(update=known | {self.weather_field: None, "actual": None})

    def without_weather(self) -> Self:
        if not isinstance(self._weather, tuple):
            return self
        return self.model_copy(update={"available": self._forecast, self.weather_field: None})

    def planning_cost(self, interval: int) -> Cost:
        return FREE

    def faults(self, is_whole: bool = True) -> Iterator[FieldFault]:
        yield from super().faults(is_whole)
        if (weather := self._weather) is None:
            return
        field = self.weather_field
        if self.available is not None:
            problem = f"both available and {field} say what it can give"
            yield FieldFault((field,), problem, "Remove one of them")
        if (least := min(values_of(weather))) < self.least_weather:
            yield FieldFault((field,), f"{field} falls to {least:g}", "Give values from 0 up")

    @property
    def _weather(self) -> Profile | None:
        weather: Profile | None = getattr(self, self.weather_field)
        return weather

    def _forecast_fields(self, profile: tuple[float, ...]) -> dict[str, Any]:
        return {"available": profile, self.weather_field: None}

    def _power_in(self, weather: float) -> float:
        return self.rating * self._share(max(weather, 0.0))

    def _share(self, weather: float) -> float:
        """The part of its rating that it gives in such weather."""
        raise NotImplementedError

    @property
    def _forecast(self) -> PowerProfile:
        if isinstance(self._weather, tuple):
            return timed_like(self._weather, map(self._power_in, self._weather))
        return self.available_at(0) if self.available is None else self.available

    def _curtailment_cost(self, most: float) -> Cost:
        """Nothing at full power, and span·c²/(2·most) for curtailing c."""
        if most < 1e-200:
            return Cost(-self.curtailment_span)
        slope = self.curtailment_span / most
        return Cost(-slope * most, slope, slope * most * most / 2)
