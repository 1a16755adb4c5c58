"""What generators and flexible loads share: a range of power."""

from typing import Self

from pydantic import model_validator

from minga_model.devices.base import Device
from minga_model.profiles import PowerProfile, require_order, values_of


class Ranged(Device):
    min: PowerProfile = 0.0
    """Least power, given positive."""
    max: PowerProfile
    """Greatest power, given positive."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        require_order(self, "min", "max")
        return self

    @property
    def largest_power(self) -> float:
        return max(values_of(self.max))
