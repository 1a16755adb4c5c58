"""A participant's own reactive power, which it tells the network as one sum."""

from pydantic import StrictBool

from minga_broker.schema import Model, Number
from minga_model.devices.base import Device
from minga_model.profiles import Profile, value_at


class OwnTerminal(Model):
    """One device's. A device with none exchanges no reactive power."""

    ratio: Number = 0.0
    """Reactive power for each unit of active power."""
    reactive: Profile | None = None
    """In place of `ratio`: what a load draws, or a source injects."""
    holds_voltage: StrictBool = False
    """Whether it gives whatever holds its bus's voltage, while it is on line."""

    def injection(self, device: Device, interval: int) -> tuple[float, float]:
        """A constant, and a ratio to its active power. A load that is shed keeps its ratio."""
        if self.reactive is None:
            return 0.0, self.ratio
        given = value_at(self.reactive, interval) if device.is_on_line(interval) else 0.0
        if device.traits.is_fixed and (demand := -device.limits_at(interval)[0]):
            return 0.0, given / demand
        return -given if device.traits.only_draws else given, 0.0
