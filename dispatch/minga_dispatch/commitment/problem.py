"""A commitment problem. Arrays have a value for each period, and injection is positive."""

import math
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from minga_dispatch.arrays import Array
from minga_model.storage import Store

_Part = TypeVar("_Part")


@dataclass(frozen=True)
class Quadratic:
    """Cost an hour = fixed + marginal·p + slope·p²/2."""

    marginal: Array
    slope: Array | float = 0.0
    fixed: Array | float = 0.0

    def at(self, power: Array) -> Array:
        cost: Array = self.fixed + (self.marginal + self.slope * power / 2) * power
        return cost

    def corners(self, low: Array, high: Array, segments: int) -> list[Array]:
        """The powers between which it is taken as straight."""
        return list(np.linspace(low, high, segments + 1 if np.any(self.slope) else 2))

    def error(self, low: Array, high: Array, segments: int) -> Array:
        """The most by which a chord lies above the curve."""
        excess: Array = self.slope * ((high - low) / segments) ** 2 / 8
        return excess


@dataclass(frozen=True)
class Piecewise:
    """Cost an hour, straight between points and convex."""

    powers: tuple[float, ...]
    costs: tuple[float, ...]

    def at(self, power: Array) -> Array:
        return np.asarray(np.interp(power, self.powers, self.costs))

    def corners(self, low: Array, high: Array, segments: int) -> list[Array]:
        return [low, *(np.clip(power, low, high) for power in self.powers[1:-1]), high]

    def error(self, low: Array, high: Array, segments: int) -> Array:
        return np.zeros(len(low))


class State(NamedTuple):
    """How a unit stands before the first period."""

    on: bool = False
    periods: float = math.inf  # for which it has been so
    power: float | None = None


@dataclass(frozen=True)
class Unit:
    """A generator. Times are in periods, and ramps are for one period."""

    name: str
    low: Array
    high: Array
    available: Array
    cost: Quadratic | Piecewise
    start_limit: Array  # greatest power in a run's first period
    stop_limit: Array  # and in its last
    is_switched: bool = True  # else it is on whenever it is available
    must_run: bool = False
    start_costs: tuple[tuple[int, float], ...] = ((0, 0.0),)  # from so long off, in rising order
    min_up: float = 0.0
    min_down: float = 0.0
    ramp_up: float = math.inf
    ramp_down: float = math.inf
    most_up: float = math.inf  # reserve that it may carry
    most_down: float = math.inf
    inertia: float = 0.0
    initial: State = State()  # noqa: RUF009

    @property
    def before(self) -> State:
        """A unit that is out in the first period has tripped, whatever its ramp and least time."""
        return State(False, 0) if self.initial.on and not self.available[0] else self.initial

    def start_cost(self, periods_off: float) -> float:
        reached = [cost for lag, cost in self.start_costs if lag <= periods_off]
        return reached[-1] if reached else self.start_costs[0][1]


@dataclass(frozen=True)
class Resource:
    """A device that is never switched: a load, a flexible load, PV or a battery."""

    name: str
    low: Array
    high: Array
    cost: Quadratic
    is_demand: bool = False  # what it must draw may be rationed
    gives_reserve: bool = False
    store: Store | None = None
    soc: float = 0.0
    final_soc: float = 0.0


@dataclass(frozen=True)
class Requirements:
    """The reserve and inertia to keep."""

    up: Array
    down: Array
    inertia: float = 0.0
    largest_unit: bool = False
    hours: float = 0.0  # for which a battery must keep its reserve up
    shares_ramp: bool = False  # whether power and reserve together must be within a unit's ramps

    @property
    def wants_up(self) -> bool:
        return self.largest_unit or bool(self.up.any())


@dataclass(frozen=True)
class Problem:
    hours: float  # of one period
    units: tuple[Unit, ...]
    resources: tuple[Resource, ...]
    needs: Requirements
    price_cap: float | None  # with none, nothing may be rationed

    @property
    def periods(self) -> int:
        return len(self.needs.up)

    @property
    def demand(self) -> Array:
        """What must be served or rationed."""
        firm = (-each.high for each in self.resources if each.is_demand)
        return sum(firm, np.zeros(self.periods))

    def since(self, first: int) -> "Problem":
        """The periods from `first` on. Initial states are the caller's to set."""
        return _cut(self, first)


def whole_periods(periods: float) -> int:
    """A least time, rounded up."""
    return math.ceil(max(periods, 0.0) - 1e-9)


def _cut(part: _Part, first: int) -> _Part:
    cut: Any = part
    if isinstance(part, np.ndarray):
        cut = part[first:]
    elif type(part) is tuple:
        cut = tuple(_cut(each, first) for each in cut)
    elif is_dataclass(part) and not isinstance(part, type):
        cut = replace(part, **{f.name: _cut(getattr(part, f.name), first) for f in fields(part)})
    return cut  # type: ignore[no-any-return]
