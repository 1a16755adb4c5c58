"""The `network` section of a scenario: buses and the lines between them."""

from typing import Self

from pydantic import ConfigDict, Field, model_validator

from minga_broker.schema import Model, Name, NonNegative, Number, Positive


class Bus(Model):
    """A node that participants connect to."""

    voltage: Positive | None = None
    """Voltage that is held at the bus, per unit. Free if absent."""
    slack: bool = False
    """Whether the bus is the reference for angles."""


class Line(Model):
    """A series impedance between two buses. In Python, `from` is spelled `from_`."""

    model_config = ConfigDict(populate_by_name=True, serialize_by_alias=True)

    from_: Name = Field(alias="from")
    """The bus that a positive flow leaves."""
    to: Name
    """The bus that a positive flow reaches."""
    r: NonNegative = 0.0
    """Resistance, per unit on the network's base power."""
    x: Number
    """Reactance, per unit on the network's base power."""
    max_power: Positive | None = None
    """Greatest flow in either direction. Unlimited if absent."""

    @model_validator(mode="after")
    def _has_impedance(self) -> Self:
        if self.r == 0 and self.x == 0:
            raise ValueError("r and x are both 0. Give the line an impedance, or merge its buses")
        return self


class Network(Model):
    """The wires. Without them, everyone is on one bus."""

    base_power: Positive
    """Power that is 1 per unit, in the scenario's power unit."""
    buses: dict[Name, Bus] = Field(min_length=1)
    """The buses, by name."""
    lines: tuple[Line, ...] = ()
    """The lines. Several may join the same two buses."""
