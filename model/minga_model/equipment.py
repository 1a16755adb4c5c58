"""A device as the plant knows it: physical data, and never a cost or a gain."""

from typing import Annotated, Any, Literal

from pydantic import Field

from minga_broker.schema import Fraction, Model, NonNegative, Positive
from minga_model.actuals import Actual
from minga_model.clock import LocalClock
from minga_model.dynamics.inverters import BatteryInverter, GridForming, PvInverter
from minga_model.dynamics.machine import Machine
from minga_model.profiles import PowerProfile, patterns_in
from minga_model.storage import Store


class _Clocked(Model):
    clock: LocalClock | None = None
    """What its profiles follow, if they last whole days. Without it they count intervals."""

    def model_post_init(self, _: Any, /) -> None:
        if self.clock is None:
            return
        vars(self).update(patterns_in(self, self.clock))
        if actual := vars(self).get("actual"):
            vars(self)["actual"] = actual.model_copy(update=patterns_in(actual, self.clock))


class GeneratorData(_Clocked):
    """A generator. It has no least power here, since the market may spill a must-run surplus."""

    kind: Literal["generator"] = "generator"
    max: PowerProfile
    """Greatest power, which is 0 while it is not available."""
    machine: Machine | None = None
    """Its rotating machine. Without one it holds its set-point and adds no inertia."""
    actual: Actual | None = None
    """What a river really allows, where that is not the forecast `max`."""
    is_renewable: bool = False
    """Whether what it does not give of its `max` is lost, and so counts as curtailed."""


class LoadData(_Clocked):
    """A fixed or flexible load. It has no least demand here, since the market may shed it."""

    kind: Literal["load"] = "load"
    max: PowerProfile
    """Greatest demand that a set-point may ask for, given positive."""
    actual: Actual | None = None
    """What it really draws, where that is not the forecast `max`."""
    is_dump: bool = False
    """Whether it only burns a surplus, so that cutting it leaves nobody unserved."""
    priority: int = 0
    """Its place in the order of shedding. The lowest goes first."""


class PvData(_Clocked):
    """PV, or another source that the weather drives through an inverter."""

    kind: Literal["pv"] = "pv"
    available: PowerProfile
    """Power that the sun allows, as forecast."""
    actual: Actual | None = None
    """What it really allows, where that differs."""
    inverter: PvInverter = PvInverter()
    """Its dynamics."""


class BatteryData(Model):
    """A battery."""

    kind: Literal["battery"] = "battery"
    max_charge: NonNegative
    """Greatest charging power, given positive."""
    max_discharge: Positive
    """Greatest discharging power, which is also its rating."""
    capacity: Positive | None = None
    """Energy when full, in the power unit times hours. Unlimited if absent."""
    soc: Fraction = 0.5
    """State of charge until a set-point gives one."""
    soc_min: Fraction = 0.0
    """State of charge at which it stops discharging."""
    soc_max: Fraction = 1.0
    """State of charge at which it stops charging."""
    efficiency: Positive = 1.0
    """Of a round trip."""
    inverter: BatteryInverter = BatteryInverter()
    """Its dynamics."""
    grid_forming: GridForming | None = None
    """How it sets the frequency. Without this it follows its controller."""

    @property
    def store(self) -> Store | None:
        if self.capacity is None:
            return None
        return Store(self.capacity, self.soc_min, self.soc_max, self.efficiency)


class TieData(_Clocked):
    """A connection to a larger grid."""

    kind: Literal["tie"] = "tie"
    max_import: NonNegative
    """Greatest power from the larger grid."""
    max_export: NonNegative
    """Greatest power to it, given positive."""
    available: PowerProfile = 1.0
    """0 in its outages, and else 1."""


Equipment = Annotated[
    GeneratorData | LoadData | PvData | BatteryData | TieData, Field(discriminator="kind")
]


def with_clock(data: Equipment, clock: LocalClock | None) -> Equipment:
    """With its profiles of whole days following a local clock. A battery has no profile."""
    if clock is None or isinstance(data, BatteryData):
        return data
    return type(data)(**dict(data) | {"clock": clock})


def forming_profile(data: Equipment) -> PowerProfile | None:
    """Above 0 in the intervals in which a device can set the frequency, if it is of such a kind."""
    if isinstance(data, GeneratorData) and data.machine:
        return data.max
    if isinstance(data, BatteryData) and data.grid_forming:
        return 1.0
    if isinstance(data, TieData) and (data.max_import or data.max_export):
        return data.available
    return None
