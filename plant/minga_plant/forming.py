"""What sets the frequency without a rotor: grid-forming batteries and grid ties."""

from typing import NamedTuple

from minga_model.bounds import clip
from minga_model.dynamics.inverters import GridForming
from minga_model.equipment import BatteryData, TieData
from minga_model.profiles import value_at
from minga_plant.inverters import BatteryUnit
from minga_plant.units import GridFormer

SLIDE_TIME = 5.0
"""Seconds in which an excess of its whole rating would slide a device's frequency by all of f₀."""


class DroopLine(NamedTuple):
    """A battery's mean power over a step, against the step's change of frequency."""

    unchanged: float
    slope: float
    low: float
    high: float

    def at(self, change: float) -> float:
        return clip(self.unchanged - self.slope * change, self.low, self.high)

    @property
    def corners(self) -> tuple[float, float]:
        return (self.unchanged - self.high) / self.slope, (self.unchanged - self.low) / self.slope


class FormingBattery(GridFormer):
    """P = reference − shift − (S/droop)·Δf/f₀ − (2·H·S/f₀)·dΔf/dt.

    Beside a machine, P is clipped to its limits of power and charge. With none, the load leaves it
    no choice. It then carries an excess, up to its `overload`, and integrates it into the shift.
    That slides the frequency until others relieve it or the grid collapses.
    """

    def __init__(self, data: BatteryData, forming: GridForming, step: float) -> None:
        super().__init__()
        self.rating = self.weight = data.max_discharge
        self.kinetic_energy = forming.inertia_constant * self.rating
        self.stiffness = self.rating / forming.droop
        self.soc, self.store = data.soc, data.store
        self._range = -data.max_charge, data.max_discharge
        self._ceilings = (
            -forming.overload * max(data.max_charge, self.rating),
            forming.overload * self.rating,
        )
        self._hours = step / 3600
        self._shift_gain = min(step / (SLIDE_TIME * forming.droop), 1.0)
        self._power = self._shift_down = self._shift_up = 0.0

    @property
    def power(self) -> float:
        return self._power if self.running else 0.0

    def limits(self, interval: int) -> tuple[float, float]:
        return self._range

    def settle(self) -> None:
        self._power = clip(self._reference, *self._limits_now())
        self._shift_down = self._shift_up = 0.0

    def trip(self) -> None:
        super().trip()
        self._power = self._shift_down = self._shift_up = 0.0

    def line(self, overspeed: float, slope: float, may_overload: bool) -> DroopLine:
        """For a step that starts at this per-unit frequency above nominal."""
        aim = self._reference - self._shift_down + self._shift_up
        bounds = self._ceilings if may_overload else self._limits_now()
        return DroopLine(aim - self.stiffness * overspeed, slope, *bounds)

    def give(self, power: float) -> None:
        """Give this for one step."""
        low, high = self._limits_now()
        self._shift_down = max(self._shift_down + self._shift_gain * (power - high), 0.0)
        self._shift_up = max(self._shift_up + self._shift_gain * (low - power), 0.0)
        self._power = power
        if self.store:
            self.soc -= self.store.drain(power, self._hours)

    def strain(self, is_short: bool, unit: str) -> str | None:
        """The limit that it is held at or past, in a shortage or else in a surplus."""
        low, high = self._limits_now()
        if is_short and (self._shift_down or self._power >= high):
            overloaded = f"is overloaded past its max_discharge of {self.high:g} {unit}"
            return "is empty, at its soc_min" if high < self.high else overloaded
        if not is_short and (self._shift_up or self._power <= low):
            overloaded = f"is overloaded past its max_charge of {abs(self.low):g} {unit}"
            return "is full, at its soc_max" if low > self.low else overloaded
        return None

    def _limits_now(self) -> tuple[float, float]:
        if self.store is None:
            return self._range
        least, most = self.store.limits(self.soc, self._hours)
        return max(self.low, least), min(self.high, most)


AnyBattery = BatteryUnit | FormingBattery


class Tie(GridFormer):
    """Gives or takes whatever holds the nominal frequency, within its limits."""

    def __init__(self, data: TieData) -> None:
        super().__init__()
        self.rating = max(data.max_import, data.max_export)
        self.flow = 0.0
        self._data, self.profile = data, data.available

    @property
    def running(self) -> bool:
        """In an outage it has no range."""
        return super().running and self.low < self.high

    @property
    def power(self) -> float:
        return self.flow if self.running else 0.0

    def limits(self, interval: int) -> tuple[float, float]:
        if not value_at(self.profile, interval):
            return 0.0, 0.0
        return 0.0 - self._data.max_export, self._data.max_import

    def settle(self) -> None:
        self.flow = self._reference

    def strain(self, is_short: bool, unit: str) -> str:
        """The limit that it is at, since the frequency is not nominal."""
        field, limit = ("max_import", self.high) if is_short else ("max_export", abs(self.low))
        return f"is overloaded past its {field} of {limit:g} {unit}"
