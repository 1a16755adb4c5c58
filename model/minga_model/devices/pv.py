"""A photovoltaic plant."""

from collections.abc import Iterator
from typing import Literal, Self

from pydantic import model_validator

from minga_broker.messages.records import DevicePower
from minga_broker.schema import Fraction, NonNegative, Positive
from minga_model.bids import Bid
from minga_model.control import CurtailmentRange
from minga_model.cost import FREE, Cost
from minga_model.devices.base import Band, DeviceState, Traits
from minga_model.devices.forecast import Forecast
from minga_model.dynamics.inverters import PvInverter
from minga_model.equipment import PvData
from minga_model.profiles import PowerProfile, require_order, value_at


class PV(Forecast):
    """Full power at any price from 0 up, and none at −2·benefit/rating."""

    traits = Traits(
        "PV", "#f0be3a", "renewable", source="solar", aliases=("solar", "fv", "fotovoltaico")
    )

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
        return self.rating if self.available is None else value_at(self.available, interval)

    @property
    def curtailment_span(self) -> float:
        """How far below 0 the price must fall to curtail all of it."""
        return 2 * self.benefit / self.rating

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

    def equipment(self, seed: str = "") -> PvData:
        available = self.rating if self.available is None else self.available
        actual = self._outturn(seed, self.rating)
        return PvData(available=available, actual=actual, inverter=self.inverter)

    def regulation(self, interval: int, soc: float | None = None) -> CurtailmentRange:
        most = self.available_at(interval)
        return CurtailmentRange(self.rating, most, self.curtailment_span, self.gain)

    def planning_cost(self, interval: int) -> Cost:
        return FREE

    def remarks(self, address: str, power_unit: str) -> Iterator[str]:
        """A sun from 0 to 1 under a large rating is most likely a shape that lacks its scale."""
        peak = max(self.available) if isinstance(self.available, tuple) else 0.0
        if self.rating >= 10 and 0.5 <= peak <= 1:
            yield (
                f"the sun of {address} peaks at {peak:g} {power_unit} of its {self.rating:g}. "
                f"If that profile runs from 0 to 1, give it scale: {self.rating:g}"
            )

    def _curtailment_cost(self, most: float) -> Cost:
        """Nothing at full power, and span·c²/(2·most) for curtailing c."""
        if most < 1e-200:
            return Cost(-self.curtailment_span)
        slope = self.curtailment_span / most
        return Cost(-slope * most, slope, slope * most * most / 2)
