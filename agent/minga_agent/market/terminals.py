"""A participant's own reactive power, which it tells the network as one sum."""

from collections.abc import Callable, Container, Iterable, Mapping
from typing import NamedTuple, Self

from pydantic import StrictBool

from minga_broker.messages.market import LARGEST_RATIO
from minga_broker.messages.records import DevicePower
from minga_broker.schema import Model, Number
from minga_model.clock import LocalClock
from minga_model.devices.base import Device
from minga_model.profiles import Profile, patterns_in, value_at


class OwnTerminal(Model):
    """One device's. A device with none exchanges no reactive power."""

    ratio: Number = 0.0
    """Reactive power for each unit of active power."""
    reactive: Profile | None = None
    """In place of `ratio`: what a load draws, or a source injects."""
    holds_voltage: StrictBool = False
    """Whether it gives whatever holds its bus's voltage, while it is on line."""

    def on(self, clock: LocalClock) -> Self:
        """As it runs live, where a pattern of whole days follows the local clock."""
        return self.model_copy(update=patterns_in(self, clock))

    def injection(self, device: Device, interval: int) -> tuple[float, float]:
        """A constant, and a ratio to its active power."""
        if self.reactive is None:
            return 0.0, self.ratio
        return given_reactive(self.reactive, device, interval)


def given_reactive(reactive: Profile, device: Device, interval: int) -> tuple[float, float]:
    """As a constant injection and a ratio to active power. A load that is shed keeps its ratio."""
    given = value_at(reactive, interval) if device.is_on_line(interval) else 0.0
    if device.traits.is_fixed and (demand := -device.limits_at(interval)[0]):
        return 0.0, given / demand
    return -given if device.traits.only_draws else given, 0.0


_PLAIN = OwnTerminal.model_construct()


class Reactive(NamedTuple):
    """A participant's in one interval: a constant, and each working device's ratio to its power."""

    fixed: float
    ratios: Mapping[str, float]
    holds_voltage: bool

    def told(self, dispatch: Callable[[], Iterable[DevicePower]]) -> tuple[float, float]:
        """As a constant and a ratio to its net power. Devices that differ are asked their power."""
        ratio, *others = set(self.ratios.values()) or {0.0}
        if not others and abs(ratio) <= LARGEST_RATIO:
            return self.fixed, ratio
        return self.fixed + sum(self.ratios.get(it.device, 0) * it.power for it in dispatch()), 0.0


NO_REACTIVE = Reactive(0.0, {}, holds_voltage=False)


def reactive_of(
    devices: Mapping[str, Device],
    terminals: Mapping[str, OwnTerminal],
    interval: int,
    idle: Container[str] = (),
) -> Reactive:
    """The `idle` devices have no active power. A generator among them is off."""
    if not terminals:
        return NO_REACTIVE
    fixed, ratios, holds = 0.0, {}, False
    for name, device in devices.items():
        if not device.is_on_line(interval) or (name in idle and device.traits.is_generator):
            continue
        terminal = terminals.get(name, _PLAIN)
        constant, ratio = terminal.injection(device, interval)
        fixed, holds = fixed + constant, holds or terminal.holds_voltage
        if name not in idle:
            ratios[name] = ratio
    return Reactive(fixed, ratios, holds)
