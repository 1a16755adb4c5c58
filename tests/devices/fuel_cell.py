"""A made-up kind of device, which a test adds to a copy of `minga_model`."""

from typing import Literal

from minga_broker.schema import NonNegative, Positive
from minga_model.cost import Cost
from minga_model.devices.base import Band, Device, Traits
from minga_model.equipment import GeneratorData
from minga_model.profiles import Profile, value_at, values_of


class FuelCell(Device):
    """A number of stacks that run on bought hydrogen."""

    traits = Traits("Fuel cells", "#12a4b6", "generator", source="hydrogen")

    type: Literal["fuel_cell"] = "fuel_cell"
    stacks: Positive
    """How many stacks it has."""
    stack_power: NonNegative = 10.0
    """The power of each."""
    hydrogen_cost: Profile
    """Of each unit of energy."""

    def limits_at(self, interval: int) -> Band:
        return 0.0, self.largest_power

    def cost_at(self, interval: int, soc: float | None = None) -> Cost:
        return Cost(value_at(self.hydrogen_cost, interval))

    @property
    def largest_power(self) -> float:
        return self.stacks * self.stack_power

    @property
    def highest_price(self) -> float:
        return max(values_of(self.hydrogen_cost))

    def equipment(self, seed: str = "") -> GeneratorData:
        return GeneratorData(max=self.largest_power)
