"""How inverters follow a command. Per-unit values are on the device's rating."""

from typing import Annotated

from pydantic import Field

from minga_broker.schema import Duration, Model, Positive, PositiveDuration
from minga_model.dynamics.relays import PvTripping

POWER_FILTER = 0.01
"""TPf, in seconds."""


class PvInverter(Model):
    """The active-power path of PVD1."""

    lag: Duration = 0.02
    """Tg: time constant of the inverter's current."""
    tripping: PvTripping | None = None
    """Its frequency tripping. It has none if absent."""


class GridForming(Model):
    """A droop inverter that sets the frequency, as WECC's REGFM_A1 does within its limits."""

    droop: Annotated[Positive, Field(le=0.2)] = 0.02
    """mp: per-unit fall of frequency for each per-unit rise of power."""
    inertia: PositiveDuration | None = None
    """H. If absent, what a filter of 10ms on its power gives: 10ms/(2·droop)."""
    overload: Annotated[Positive, Field(ge=1, le=10)] = 1.2
    """Times its rating, what it carries for a moment while no machine is on line."""

    @property
    def inertia_constant(self) -> float:
        return self.inertia or POWER_FILTER / (2 * self.droop)


class BatteryInverter(Model):
    """The active-power paths of REEC_C and REGC_B. The per-unit base is `max_discharge`."""

    order_lag: Duration = 0.01
    """Tpord: time constant of the power order."""
    ramp_up: Positive = 2.0
    """dPmax: fastest rise of the order, per unit a second."""
    ramp_down: Positive = 1.0
    """−dPmin: fastest fall of the order, per unit a second, given positive."""
    current_lag: Duration = 0.02
    """Tg: time constant of the converter's current."""
    current_ramp: Positive = 1.0
    """rrpwr: fastest growth of the current's magnitude, per unit a second."""
    output_lag: Duration = 0.02
    """Te: time constant of the converter's output."""
