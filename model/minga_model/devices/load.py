"""Demand that does not answer prices."""

from collections.abc import Sequence
from typing import Any, Literal, Self

from pydantic import model_validator

from minga_broker.messages.records import DevicePower
from minga_broker.schema import Fraction, NonNegative
from minga_model.bids import Bid
from minga_model.cost import FREE, Cost
from minga_model.devices.base import Band, DeviceState, Traits
from minga_model.devices.forecast import Forecast, real_profile
from minga_model.equipment import LoadData
from minga_model.profiles import PowerProfile, value_at, values_of


class Load(Forecast):
    """Fixed demand, shed only as the price nears the cap."""

    traits = Traits("Loads", "#9fb0c3", "demand", is_fixed=True, aliases=("carga",))

    type: Literal["load"] = "load"
    power: PowerProfile
    """Demand, given positive. The market clears on this forecast. A meter can stand in for it."""
    actual: PowerProfile | None = None
    """What it really draws. The forecast if absent."""
    noise: Fraction = 0.0
    """In place of `actual`, the standard deviation of a seeded error, as a share of `power`."""
    outage_cost: NonNegative | None = None
    """What each unit of energy unserved costs its owner. The cheapest loads are shed first."""

    @model_validator(mode="before")
    @classmethod
    def _metered(cls, given: Any) -> Any:
        """A load with a meter needs no forecast."""
        is_metered = isinstance(given, dict) and given.get("connection") is not None
        return {"power": 0.0} | given if is_metered else given

    @property
    def learns_forecast(self) -> bool:
        return self.connection is not None and not isinstance(self.power, tuple)

    def limits_at(self, interval: int) -> Band:
        demand = value_at(self.power, interval)
        return -demand, -demand

    def cost_at(self, interval: int, soc: float | None = None) -> Cost:
        return FREE

    def bid(self, interval: int, hours: float, state: DeviceState) -> Bid:
        if state.metered is None:
            return Bid(*self.limits_at(interval), FREE, outage_cost=self.outage_cost)
        demand = max(state.metered.unserved - state.metered.power, 0.0)
        return Bid(-demand, -demand, FREE, outage_cost=self.outage_cost)

    @property
    def largest_power(self) -> float:
        return max(values_of(self.power))

    @property
    def outage_costs(self) -> tuple[float | None, ...]:
        return (self.outage_cost,)

    def with_demand(self, powers: Sequence[float]) -> Self:
        """What it really draws changes by as much as its forecast."""
        changes = {"power": tuple(powers)}
        if self.actual is not None:
            changes["actual"] = tuple(
                max(value_at(self.actual, at) - value_at(self.power, at) + power, 0.0)
                for at, power in enumerate(powers)
            )
        return self.model_copy(update=changes)

    def _forecast_fields(self, profile: tuple[float, ...]) -> dict[str, Any]:
        return {"power": profile}

    def unserved_price(self, price: float) -> float:
        """Unserved energy costs its `outage_cost`, or else only what buying it would have."""
        return price if self.outage_cost is None else self.outage_cost

    def burden(self, interval: int, hours: float, point: DevicePower, price: float) -> float:
        return point.unserved * self.unserved_price(price)

    def equipment(self, seed: str = "") -> LoadData:
        return LoadData(max=self.power, actual=self._real_power(seed))

    def with_hindsight(self, seed: str, intervals: range) -> Self:
        if (actual := self._real_power(seed)) is None:
            return self
        power = real_profile(actual, lambda interval: value_at(self.power, interval), intervals)
        return self.model_copy(update={"power": power, "actual": None, "noise": 0.0})
