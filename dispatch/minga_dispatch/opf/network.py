"""The `network` section of a scenario: buses, lines, and what the grid sees of each device."""

from typing import Self

from pydantic import Field, model_validator

from minga_broker.schema import Model, Name, Number, Positive
from minga_dispatch.opf.branches import Angle, Line, Size, Transformer, require_order
from minga_model.devices.base import Device
from minga_model.profiles import Profile

__all__ = ["Bus", "Line", "LossFormula", "Network", "Terminal", "Transformer"]


def _require_power_factor(value: float | None) -> None:
    if value is not None and not 0 < abs(value) <= 1:
        raise ValueError(
            f"a power_factor cannot be {value:g}. Write one above 0 and at most 1, "
            "with a minus sign if it is leading"
        )


class Bus(Model):
    """A node that participants connect to."""

    voltage: Positive | None = None
    """Voltage that the sources at the bus hold, per unit. Free if absent."""
    slack: bool = False
    """Whether the bus is the reference for angles, and covers the losses of a power flow."""
    angle: Angle = 0.0
    """A slack bus's angle, in degrees."""
    min_voltage: Positive | None = None
    """Lowest voltage, per unit. The network's if absent."""
    max_voltage: Positive | None = None
    """Highest voltage, per unit. The network's if absent."""
    shunt_power: Number = 0.0
    """Active power that a shunt draws at 1 per unit."""
    shunt_reactive: Number = 0.0
    """Reactive power that a shunt injects at 1 per unit: positive for a capacitor."""
    kv: Size | None = None
    """Nominal voltage in kV, line to line. That of the buses that its lines reach if absent."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        require_order(self, "voltage")
        return self


class Terminal(Model):
    """What the network sees of one device. Demand is given positive, as in the device."""

    power: Profile | None = None
    """Its set-point in a power flow. Its share of the dispatch on one bus if absent."""
    reactive: Profile | None = None
    """Reactive power that a load draws, or that a source injects where it holds no voltage."""
    power_factor: Number | None = None
    """Gives `reactive` in step with the active power. Negative for the opposite sign."""
    min_reactive: Number | None = None
    """Least reactive injection of a source. Unlimited if absent."""
    max_reactive: Number | None = None
    """Greatest reactive injection of a source. Unlimited if absent."""

    @model_validator(mode="after")
    def _is_sound(self) -> Self:
        require_order(self, "reactive")
        _require_power_factor(self.power_factor)
        others = (self.reactive, self.min_reactive, self.max_reactive)
        if self.power_factor is not None and others != (None, None, None):
            raise ValueError(
                "power_factor already fixes the reactive power. "
                "Remove it, or else reactive, min_reactive and max_reactive"
            )
        return self

    def regulates(self, device: Device, bus: Bus) -> bool:
        """A source does if it has limits or holds a voltage, and else only if it is a machine."""
        if device.traits.only_draws or self.power_factor is not None:
            return False
        if self.min_reactive is not None or self.max_reactive is not None:
            return True
        is_machine = device.traits.is_generator or device.forms_grid
        return self.reactive is None and (is_machine or bus.slack or bus.voltage is not None)


class LossFormula(Model):
    """Kirchmayer's losses = pᵀ·b·p + b0·p + b00, all per unit on the network's base power."""

    devices: tuple[str, ...] = Field(min_length=1)
    """Whose powers make up p, each as `participant.device`."""
    b: tuple[tuple[Number, ...], ...]
    """The quadratic coefficients: a row and a column for each device."""
    b0: tuple[Number, ...] | None = None
    """The linear coefficients, one for each device. All 0 if absent."""
    b00: Number = 0.0
    """The losses with no power."""

    @model_validator(mode="after")
    def _fits_its_devices(self) -> Self:
        size = len(self.devices)
        if len(set(self.devices)) < size:
            raise ValueError("a device is listed twice. List each once")
        if {len(self.b), *map(len, self.b)} != {size}:
            raise ValueError(f"b does not fit the devices. Give it {size} rows of {size} numbers")
        if self.b0 is not None and len(self.b0) != size:
            raise ValueError(f"b0 does not fit the devices. Give it {size} numbers")
        return self


class Network(Model):
    """The wires. Without them, everyone is on one bus."""

    base_power: Positive | None = None
    """Power that is 1 per unit, in the scenario's power unit. Only values per unit need it."""
    buses: dict[Name, Bus] = Field(default_factory=dict)
    """The buses, by name."""
    lines: tuple[Line, ...] = ()
    """The lines, and any transformers given per unit. Several may join the same two buses."""
    min_voltage: Positive = 0.9
    """Lowest voltage of a bus with no limit of its own, per unit."""
    max_voltage: Positive = 1.1
    """Highest voltage of a bus with no limit of its own, per unit."""
    power_factor: Number = 1.0
    """Of each load that `devices` gives no reactive power. Negative when leading."""
    devices: dict[str, Terminal] = Field(default_factory=dict)
    """Reactive power and set-points, by `participant.device`."""
    loss_formula: LossFormula | None = None
    """Loss coefficients that stand in for buses and lines."""
    transformers: tuple[Transformer, ...] = ()
    """The transformers that are given by their nameplates."""
    frequency: Positive | None = None
    """In hertz. Only lines with a capacitance need it."""

    @property
    def branches(self) -> tuple[Line | Transformer, ...]:
        return (*self.lines, *self.transformers)

    @model_validator(mode="after")
    def _is_sound(self) -> Self:
        require_order(self, "voltage")
        _require_power_factor(self.power_factor)
        if bool(self.buses) == (self.loss_formula is not None):
            raise ValueError("a network has either buses or a loss_formula. Give one of the two")
        for name, bus in self.buses.items():
            low, high = self.voltage_limits(bus)
            if low > high:
                raise ValueError(
                    f"bus {name!r} has to stay above {low:g} and below {high:g} per unit. "
                    "Give it both a min_voltage and a max_voltage"
                )
        return self

    def voltage_limits(self, bus: Bus) -> tuple[float, float]:
        """A bus that holds a voltage and has no limit of its own may have no other."""
        if bus.voltage is not None and bus.min_voltage is None and bus.max_voltage is None:
            return bus.voltage, bus.voltage
        return bus.min_voltage or self.min_voltage, bus.max_voltage or self.max_voltage
