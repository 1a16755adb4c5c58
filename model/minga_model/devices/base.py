"""What the market, the plant, the studies and the reports ask of a device.

Injection is positive. A kind must give `traits`, `limits_at`, `cost_at`, `largest_power` and
`equipment`. The rest has defaults that suit a device with no memory.
"""

import math
from collections.abc import Iterator, Sequence
from typing import ClassVar, Literal, NamedTuple, Self

from minga_broker.messages.records import DevicePower
from minga_model.bids import Bid
from minga_model.clock import LocalClock
from minga_model.commitment import Commitment, InitialState
from minga_model.connection import Connection
from minga_model.control import Regulation
from minga_model.cost import Cost
from minga_model.dates import Profiled
from minga_model.devices.checks import FieldFault
from minga_model.equipment import Equipment, with_clock
from minga_model.fuel import Fuel
from minga_model.storage import Store

Category = Literal["generator", "renewable", "tie", "storage", "demand", "dump", "other"]
Band = tuple[float, float]
"""A least and a greatest power."""


class Traits(NamedTuple):
    """What holds for every device of a kind, so that a report needs only a device's `type`."""

    title: str  # in the plural
    colour: str
    category: Category
    is_fixed: bool = False  # it has no choice of power
    source: str | None = None  # what all of this kind run on
    aliases: tuple[str, ...] = ()  # other names in a table, in lower case with no accents
    is_intermittent: bool = False  # its power may fall within minutes

    @property
    def is_generator(self) -> bool:
        """Whether it is run at will."""
        return self.category == "generator"

    @property
    def is_renewable(self) -> bool:
        """Whether it gives what the weather allows, and the rest is curtailed."""
        return self.category == "renewable"

    @property
    def is_storage(self) -> bool:
        return self.category == "storage"

    @property
    def is_demand(self) -> bool:
        return self.category == "demand"

    @property
    def is_tie(self) -> bool:
        """Whether it buys from a larger grid and sells to it."""
        return self.category == "tie"

    @property
    def is_dump(self) -> bool:
        """Whether it draws only to get rid of a surplus."""
        return self.category == "dump"

    @property
    def only_draws(self) -> bool:
        return self.is_demand or self.is_dump

    @property
    def costs_money(self) -> bool:
        """Whether its bid is what it costs in money, and not just its owner's valuation."""
        return self.is_generator or self.is_tie

    @property
    def is_source(self) -> bool:
        return self.is_generator or self.is_renewable


class DeviceState(NamedTuple):
    """What is known of a device as an interval opens, or with hindsight."""

    soc: float | None = None
    output: float | None = None  # when it last ran
    elapsed: int | None = None  # intervals since then
    metered: DevicePower | None = None  # what it really did in this interval
    obeys_ramps: bool = True  # not in a study of one interval by itself


class MarketContext(NamedTuple):
    """What a device takes from the market that it is in."""

    interval: float  # in seconds
    time_of_day: float  # at which interval 0 starts, in seconds from midnight
    ordinary_price: float | None  # from which absent valuations are derived
    clock: LocalClock | None = None  # if the market has a time zone


class EnergyNeed(NamedTuple):
    """The energy to draw in the intervals from `first` to `last` together."""

    first: int
    last: int
    least: float
    most: float


class PlannedOperation(NamedTuple):
    """What a commitment plan asks of one device in each interval."""

    on: Sequence[bool]
    powers: Sequence[float]
    bands: Sequence[Band]  # within which the plan's reserve and ramps hold
    keeps_spinning: bool  # whether the plan counts on a machine that is on but idle
    prices: Sequence[float] = ()  # for a store to bid


class Device(Profiled):
    """The base of every kind. What it declares is internal, unlike a kind's fields."""

    traits: ClassVar[Traits]
    type: str
    connection: Connection | None = None
    """How a live agent reaches the real device. The emulator stands for it if absent."""

    def in_market(self, context: MarketContext) -> Self:
        """The device with the defaults that depend on its market filled in."""
        return self

    # Limits and economics

    def limits_at(self, interval: int) -> Band:
        """Its least and greatest set-point, charge and ramps aside."""
        raise NotImplementedError

    def cost_at(self, interval: int, soc: float | None = None) -> Cost:
        """What its owner bids."""
        raise NotImplementedError

    def bid(self, interval: int, hours: float, state: DeviceState) -> Bid:
        """Its answer to prices in an interval of this length."""
        cost = self.cost_at(interval, state.soc)
        return Bid(*self.limits_at(interval), cost, self.traits.is_renewable)

    def is_on_line(self, interval: int) -> bool:
        return True

    @property
    def period(self) -> int:
        """The length of its profiles, after which they start again."""
        return max((len(value) for _, value in self if isinstance(value, tuple)), default=1)

    @property
    def largest_power(self) -> float:
        """The most that it ever injects or draws."""
        raise NotImplementedError

    @property
    def highest_price(self) -> float:
        """The most that it ever asks or offers, from which the price cap is derived."""
        return 0.0

    @property
    def cheapest_price(self) -> float | None:
        """The least that power from it costs in money, if it is ever more than nothing."""
        return None

    @property
    def outage_costs(self) -> tuple[float | None, ...]:
        """Its outage cost, if it has demand that may be shed."""
        return ()

    def with_demand(self, powers: Sequence[float]) -> Self:
        """A fixed load with this forecast for each interval, as demand response leaves it."""
        raise NotImplementedError

    # What it carries from one interval to the next

    @property
    def store(self) -> Store | None:
        return None

    @property
    def opening_state(self) -> DeviceState:
        return DeviceState()

    def soc_at(self, interval: int, state: DeviceState) -> float | None:
        """Its state of charge as an interval opens, given that at the end of its last one."""
        return state.soc

    def soc_after(self, soc: float, power: float, hours: float) -> float:
        """Its state of charge after some hours at this power, or before if they are negative."""
        return store.after(soc, power, hours) if (store := self.store) else soc

    @property
    def is_ramp_limited(self) -> bool:
        """Whether its bid depends on its last output."""
        return False

    @property
    def has_memory(self) -> bool:
        return self.is_ramp_limited or self.opening_state.soc is not None

    # Its owner's accounts, each for an hour

    def running_cost(self, interval: int, point: DevicePower) -> float:
        """The money that its owner spends."""
        if not self.traits.costs_money:
            return 0.0
        return self.cost_at(interval).at(point.power + point.spilled)

    def standing_cost(self, interval: int) -> float:
        """The part of that which it would also spend with no customer, and so no fuel."""
        return 0.0

    def room_kept(self, interval: int) -> tuple[float, float]:
        """The power that a generator's set-point must leave free, upwards and downwards."""
        return 0.0, 0.0

    def burden(self, interval: int, hours: float, point: DevicePower, price: float) -> float:
        """What else its owner gives up, by its own valuation."""
        if self.traits.costs_money:
            return 0.0
        return point.unserved * price + self.cost_at(interval).at(point.power - point.unserved)

    @property
    def runs_on(self) -> Fuel:
        return Fuel()

    def litres(self, interval: int, power: float) -> float | None:
        """The fuel that it burns in an hour at this output, if it says."""
        return None

    # The plant

    def equipment(self, seed: str = "") -> Equipment:
        """Its physical part. `seed` decides its forecast errors."""
        raise NotImplementedError

    def live_equipment(self, seed: str, clock: LocalClock | None) -> Equipment:
        """The same, with its profiles on the clock that its owner's follow."""
        return with_clock(self.equipment(seed), None if self.dates else clock)

    def regulation(self, interval: int, soc: float | None = None) -> Regulation | None:
        """What a frequency controller may do with it, if it has one."""
        return None

    @property
    def forms_grid(self) -> bool:
        """Whether it sets the frequency while it is on."""
        return False

    @property
    def learns_forecast(self) -> bool:
        """Whether it is real and has no profile, so that its own history is its forecast."""
        return False

    @property
    def differs_from_forecast(self) -> bool:
        return False

    def with_hindsight(self, seed: str, intervals: range) -> Self:
        """The device whose forecast for these intervals is what really happens in them."""
        return self

    # Commitment

    def without_weather(self) -> Self:
        """The device with its weather turned into power, whose means keep its energy."""
        return self

    def planning_cost(self, interval: int) -> Cost:
        """What a plan counts. A bid may differ, since it cannot see other intervals."""
        return self.cost_at(interval)

    def can_run(self, interval: int) -> bool:
        """Whether a plan may have it on."""
        return self.is_on_line(interval)

    @property
    def initial_state(self) -> InitialState:
        """One that is never switched is taken to be running, at a power that is not known."""
        return self.switching.initial if self.switching else InitialState(running=True)

    @property
    def switching(self) -> Commitment | None:
        """Its terms, if a plan may start and stop it."""
        return None

    @property
    def hourly_ramps(self) -> tuple[float, float]:
        """The greatest rise and fall in a plan."""
        return math.inf, math.inf

    @property
    def kinetic_energy(self) -> float:
        """The inertia that it gives while on line, in the power unit times seconds."""
        return 0.0

    def energy_needs(self, first: int, count: int, soc: float | None) -> Sequence[EnergyNeed]:
        """What it must draw within these intervals, from this state. It counts from `first`."""
        return ()

    def following(self, plan: PlannedOperation) -> Self:
        """The device whose bids keep to a plan."""
        return self

    # Checks

    def faults(self, is_whole: bool = True) -> Iterator[FieldFault]:
        """Unless `is_whole`, some fields were faulty and hold their defaults instead."""
        yield from ()

    def remarks(self, address: str, power_unit: str) -> Iterator[str]:
        """What is allowed, but most likely not meant."""
        yield from ()


def forecast_seed(market_seed: int, owner: str, device: str) -> str:
    """What decides a device's forecast errors. Another wording would change every run's."""
    return f"{market_seed} {owner}.{device}"
