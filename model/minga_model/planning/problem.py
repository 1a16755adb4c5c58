"""A commitment problem. Arrays have a value for each period, and injection is positive."""

import math
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from minga_model.devices.base import EnergyNeed
from minga_model.planning.costs import Array, Costs
from minga_model.prices import PriceLimits
from minga_model.storage import Store

_Part = TypeVar("_Part")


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
    cost: Costs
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
    forms_grid: bool = False  # while it is on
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
    """A device that is never switched: any but a generator."""

    name: str
    low: Array
    high: Array
    cost: Costs
    is_demand: bool = False  # what it must draw may be rationed
    outage_cost: float | None = None  # decides when
    energy_needs: tuple[EnergyNeed, ...] = ()  # with these, all that it draws is a must
    curtails: bool = False  # what it gives below `high` is lost
    is_dump: bool = False
    costs_money: bool = False  # else its cost is its owner's valuation
    gives_reserve: bool = False
    forming: Array | None = None  # when it can form the grid, a battery's charge aside
    inertia: float = 0.0  # while it does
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
    forms_grid: bool = False  # whether something must, in every period

    @property
    def wants_up(self) -> bool:
        return self.largest_unit or bool(self.up.any())


@dataclass(frozen=True)
class Problem:
    hours: float  # of one period
    units: tuple[Unit, ...]
    resources: tuple[Resource, ...]
    needs: Requirements
    limits: PriceLimits | None  # with none, nothing may be rationed
    may_spill: bool = False  # whether generators may give more than is taken

    @property
    def periods(self) -> int:
        return len(self.needs.up)

    @property
    def devices(self) -> tuple[Unit | Resource, ...]:
        return *self.units, *self.resources

    @property
    def paid(self) -> tuple[Unit | Resource, ...]:
        """The devices whose cost is money."""
        return *self.units, *(it for it in self.resources if it.costs_money)

    @property
    def demand(self) -> Array:
        """What must be served or rationed, besides the energy that may be shifted."""
        firm = (-each.high for each in self.resources if each.is_demand)
        return sum(firm, np.zeros(self.periods))

    @property
    def spill_price(self) -> float:
        """What a plan counts for each unit spilled: what the market would pay to be rid of it."""
        return max(0.0 - self.limits.spilling[0], 0.0) if self.limits and self.may_spill else 0.0

    def rationing_price(self, load: Resource) -> float:
        """The price at which the market would shed all of this load."""
        return self.limits.shedding(load.outage_cost)[1] if self.limits else 0.0

    def charge_to_form(self, battery: Resource, store: Store) -> Array:
        """The energy over its least with which it can carry the demand, as far as its power can."""
        carried = np.minimum(self.demand, battery.high.max())
        return np.asarray(carried * self.needs.hours / store.one_way)

    def since(self, first: int) -> "Problem":
        """The periods from `first` on. Initial states and energy needs are the caller's to set."""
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
