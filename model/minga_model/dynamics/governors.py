"""What a scenario may say about governors. Per-unit values are on the machine's rating."""

import math
from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from minga_broker.schema import Duration, Fraction, Model, NonNegative, Positive, format_duration

LONGEST_DELAY = 1.0


class Ieeeg1(Model):
    """A steam turbine and its speed governor."""

    model: Literal["ieeeg1"] = "ieeeg1"
    """Which standard model this is."""
    gain: NonNegative = 25.0
    """K: per-unit valve travel for each per-unit frequency. 25 is a droop of 4 %."""
    lag: Duration = 0.2
    """T1: the governor's lag."""
    lead: Duration = 0.15
    """T2: the governor's lead."""
    servo: Duration = 0.1
    """T3: time constant of the valve's servo."""
    opening_rate: Positive = 0.3
    """Uo: fastest opening of the valve, per unit a second."""
    closing_rate: Positive = 0.3
    """−Uc: fastest closing of the valve, per unit a second, given positive."""
    min_position: NonNegative = 0.0
    """Pmin: least opening of the valve, per unit."""
    max_position: Positive = 1.0
    """Pmax: greatest opening of the valve, per unit."""
    stages: Annotated[tuple[Duration, ...], Field(min_length=1, max_length=8)] = (
        0.1,
        7.0,
        5.0,
        5.0,
    )
    """T4 to T7: time constants of the steam's stages, in cascade."""
    shares: tuple[Fraction, ...] = (0.3, 0.25, 0.3, 0.15)
    """The part of the power that each stage gives. They add up to 1."""

    @property
    def stiffness(self) -> float:
        """Per-unit power for each per-unit frequency, in the steady state."""
        return self.gain

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.lead and not self.lag:
            raise ValueError("a lead needs a lag. Give lag a time above 0s, or set lead to 0s")
        if self.min_position > self.max_position:
            raise ValueError(
                f"min_position ({self.min_position:g}) is above max_position "
                f"({self.max_position:g}). Lower min_position or raise max_position"
            )
        if len(self.shares) != len(self.stages):
            raise ValueError(
                f"there are {len(self.stages)} stages and {len(self.shares)} shares. "
                "Give one share for each stage"
            )
        if not math.isclose(sum(self.shares), 1, abs_tol=1e-6):
            raise ValueError(f"the shares add up to {sum(self.shares):g}. Make them add up to 1")
        return self


class Degov1(Model):
    """A diesel engine and its Woodward governor."""

    model: Literal["degov1"] = "degov1"
    """Which standard model this is."""
    droop: Fraction = 0.05
    """Per-unit fall of frequency from no load to the rating. 0 is isochronous."""
    feedback: Literal["throttle", "power"] = "throttle"
    """What the droop acts on: the throttle, or the measured electrical power."""
    power_lag: Duration = 0.1
    """TE: time constant of that measurement of power."""
    control_lag: Duration = 0.01
    """T1 in the control box, (1 + T3·s)/(1 + T1·s + T1·T2·s²)."""
    control_second_lag: Duration = 0.02
    """T2 in the control box."""
    control_lead: Duration = 0.2
    """T3 in the control box."""
    gain: Positive = 20.0
    """K in the actuator, K·(1 + T4·s)/(s·(1 + T5·s)·(1 + T6·s))."""
    actuator_lead: Duration = 0.25
    """T4 in the actuator."""
    actuator_lag: Duration = 0.009
    """T5 in the actuator."""
    actuator_second_lag: Duration = 0.0384
    """T6 in the actuator."""
    delay: Duration = 0.024
    """TD: dead time from the throttle to the torque, up to 1s."""
    min_torque: NonNegative = 0.0
    """Tmin: least throttle, per unit."""
    max_torque: Positive = 1.0
    """Tmax: greatest throttle, per unit."""

    @property
    def stiffness(self) -> float:
        """Per-unit power for each per-unit frequency along its droop, or 0 if it has none."""
        return 1 / self.droop if self.droop > 1e-9 else 0.0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for part in ("control", "actuator"):
            if getattr(self, f"{part}_lead") and not getattr(self, f"{part}_lag"):
                raise ValueError(
                    f"a lead needs a lag. Give {part}_lag a time above 0s, or set {part}_lead to 0s"
                )
        if self.min_torque > self.max_torque:
            raise ValueError(
                f"min_torque ({self.min_torque:g}) is above max_torque ({self.max_torque:g}). "
                "Lower min_torque or raise max_torque"
            )
        if self.delay > LONGEST_DELAY:
            raise ValueError(
                f"a delay of {format_duration(self.delay)} is too long for an engine. "
                f"Give at most {format_duration(LONGEST_DELAY)}"
            )
        return self


def _steam_unless_named(value: object) -> object:
    return {"model": "ieeeg1", **value} if isinstance(value, Mapping) else value


Governor = Annotated[
    Ieeeg1 | Degov1, Field(discriminator="model"), BeforeValidator(_steam_unless_named)
]
