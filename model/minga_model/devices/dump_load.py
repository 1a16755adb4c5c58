"""A resistor bank that burns a surplus."""

from typing import Literal

from minga_broker.schema import NonNegative
from minga_model.cost import Cost
from minga_model.devices.base import Band, Device, Traits
from minga_model.equipment import LoadData
from minga_model.profiles import Profile, value_at, values_of


class DumpLoad(Device):
    """It takes power at any price under its `marginal_value`, and none above."""

    traits = Traits(
        "Dump loads", "#c9a28c", "dump", aliases=("cargadedisipacion", "cargabalasto", "balasto")
    )

    type: Literal["dump_load"] = "dump_load"
    max: NonNegative
    """Greatest power, given positive."""
    marginal_value: Profile = 0.0
    """What its heat is worth, if anything."""

    def limits_at(self, interval: int) -> Band:
        return -self.max, 0.0

    def cost_at(self, interval: int, soc: float | None = None) -> Cost:
        return Cost(value_at(self.marginal_value, interval))

    @property
    def largest_power(self) -> float:
        return self.max

    @property
    def highest_price(self) -> float:
        return max(values_of(self.marginal_value))

    def equipment(self, seed: str = "") -> LoadData:
        return LoadData(max=self.max, is_dump=True)
