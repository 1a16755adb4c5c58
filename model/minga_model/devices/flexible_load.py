"""Demand that falls as the price rises."""

from typing import Literal

from minga_broker.schema import NonNegative
from minga_model.cost import Cost
from minga_model.devices.base import Band, Traits
from minga_model.devices.ranged import Ranged
from minga_model.equipment import LoadData
from minga_model.profiles import Profile, value_at, values_of


class FlexibleLoad(Ranged):
    """Value an hour of a demand d = marginal_value·d − value_slope·d²/2."""

    traits = Traits("Flexible loads", "#b7aed6", "demand", aliases=("cargaflexible",))

    type: Literal["flexible_load"] = "flexible_load"
    marginal_value: Profile
    """What the first unit of power is worth."""
    value_slope: NonNegative = 0.0
    """Fall of the marginal value for each unit of power."""

    def limits_at(self, interval: int) -> Band:
        return -value_at(self.max, interval), -value_at(self.min, interval)

    def cost_at(self, interval: int, soc: float | None = None) -> Cost:
        return Cost(value_at(self.marginal_value, interval), self.value_slope)

    @property
    def highest_price(self) -> float:
        return max(values_of(self.marginal_value))

    @property
    def outage_costs(self) -> tuple[float | None, ...]:
        return (None,) if any(values_of(self.min)) else ()

    def equipment(self, seed: str = "") -> LoadData:
        return LoadData(max=self.max)
