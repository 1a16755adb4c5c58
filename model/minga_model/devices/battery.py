"""A battery and its inverter."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field

from minga_broker.messages.records import DevicePower
from minga_broker.schema import Fraction, NonNegative, Positive
from minga_model.bids import Bid
from minga_model.control import StorageRange
from minga_model.cost import Cost, Kink
from minga_model.devices.base import (
    Band,
    Device,
    DeviceState,
    MarketContext,
    PlannedOperation,
    Traits,
)
from minga_model.devices.checks import FieldFault
from minga_model.devices.room import less_room, rooms
from minga_model.dynamics.inverters import BatteryInverter, GridForming
from minga_model.equipment import BatteryData
from minga_model.following import about
from minga_model.profiles import PowerProfile, Profile, value_at, values_of
from minga_model.storage import Store

_NEED_CAPACITY = ("soc_min", "soc_max", "efficiency", "valuation_slope")


class Battery(Device):
    """Power = elasticity·(price − valuation), within its limits."""

    traits = Traits("Batteries", "#4aa8a0", "storage", aliases=("bateria",))

    type: Literal["battery"] = "battery"
    max_charge: NonNegative
    """Greatest charging power, given positive."""
    max_discharge: Positive
    """Greatest discharging power, which is also its rating."""
    valuation: Profile | None = None
    """Price at which it neither charges nor discharges, when half full. Derived if absent."""
    valuation_slope: NonNegative = 0.0
    """How far the valuation falls from empty to full."""
    elasticity: Positive | None = None
    """Power for each unit of price away from the valuation. Derived if absent."""
    wear_cost: NonNegative = 0.0
    """What each unit of energy that it gives costs in lost life."""
    capacity: Positive | None = None
    """Energy when full, in the power unit times hours. Unlimited if absent."""
    soc: Fraction = 0.5
    """State of charge at the start, from 0 to 1."""
    soc_min: Fraction = 0.0
    """State of charge at which it stops discharging."""
    soc_max: Fraction = 1.0
    """State of charge at which it stops charging."""
    efficiency: Annotated[Positive, Field(le=1)] = 1.0
    """Share of the energy put in that comes out again, from 0 to 1."""
    headroom: PowerProfile = 0.0
    """Power under its greatest that set-points leave free for frequency control."""
    footroom: PowerProfile = 0.0
    """Likewise over its least."""
    schedule: Profile | None = None
    """Its power in each interval, where a plan fixes that. It stays within 1 % of its rating."""
    schedule_price: Profile = 0.0
    """With `schedule`, the price that it bids for that power."""
    gain: Positive | None = None
    """Price for each Hz under the price laws. Derived if absent."""
    inverter: BatteryInverter = BatteryInverter()
    """How its power follows a command in the plant."""
    grid_forming: GridForming | None = None
    """With this it sets the frequency itself, under every law, and needs no machine beside it."""

    def in_market(self, context: MarketContext) -> Self:
        """It fills up on a surplus at a price near 0, and empties before the cheapest fuel runs."""
        if context.ordinary_price is None or self.capacity is None:
            return self
        margin = max(context.ordinary_price - self.wear_cost, context.ordinary_price / 10)
        derived = {"valuation": margin / 2, "elasticity": self.largest_power / (0.4 * margin)}
        changes = {name: it for name, it in derived.items() if getattr(self, name) is None}
        return self.model_copy(update=changes) if changes else self

    @property
    def store(self) -> Store | None:
        if self.capacity is None:
            return None
        return Store(self.capacity, self.soc_min, self.soc_max, self.efficiency)

    @property
    def opening_state(self) -> DeviceState:
        return DeviceState(None if self.capacity is None else self.soc)

    def limits_at(self, interval: int) -> Band:
        """Its least and greatest set-point, charge aside."""
        return less_room(self._range, self.headroom, self.footroom, interval)

    def valuation_at(self, interval: int, soc: float | None) -> float:
        emptier = 0.0 if soc is None else 0.5 - soc
        return value_at(self.valuation or 0.0, interval) + self.valuation_slope * emptier

    def cost_at(self, interval: int, soc: float | None = None) -> Cost:
        return Cost(self.valuation_at(interval, soc), 1 / self._elasticity, kinks=self._wear)

    def bid(self, interval: int, hours: float, state: DeviceState) -> Bid:
        low, high = self.limits_at(interval)
        if state.soc is not None and (store := self.store) is not None:
            least, most = store.limits(state.soc, hours)
            low, high = min(max(low, least), most), max(min(high, most), least)
        bid = Bid(low, high, self.cost_at(interval, state.soc))
        if self.schedule is None:
            return bid
        planned = value_at(self.schedule, interval), value_at(self.schedule_price, interval)
        return about(bid, *planned, self.max_discharge)

    @property
    def largest_power(self) -> float:
        return max(self.max_charge, self.max_discharge)

    @property
    def highest_price(self) -> float:
        return max(values_of(self.valuation or 0.0)) + self.valuation_slope / 2 + self.wear_cost

    def running_cost(self, interval: int, point: DevicePower) -> float:
        return self.wear_cost * max(point.power, 0.0)

    def burden(self, interval: int, hours: float, point: DevicePower, price: float) -> float:
        """What leaves the store, at the valuation halfway, and the effort that its bid implies."""
        taken, midway = point.power, None
        if (store := self.store) is not None and point.soc is not None:
            drain = store.drain(point.power, hours)
            taken, midway = drain * store.capacity / hours, point.soc + drain / 2
        return self.valuation_at(interval, midway) * taken + point.power**2 / self._elasticity / 2

    def equipment(self, seed: str = "") -> BatteryData:
        physical = BatteryData.model_fields.keys() - {"kind"}
        return BatteryData(**{field: getattr(self, field) for field in physical})

    def regulation(self, interval: int, soc: float | None = None) -> StorageRange | None:
        if self.grid_forming:
            return None
        valuation = self.valuation_at(interval, soc)
        return StorageRange(*self._range, valuation, self._elasticity, self.gain)

    @property
    def forms_grid(self) -> bool:
        return self.grid_forming is not None

    @property
    def kinetic_energy(self) -> float:
        forming = self.grid_forming
        return forming.inertia_constant * self.max_discharge if forming else 0.0

    def planning_cost(self, interval: int) -> Cost:
        """A plan finds out what stored energy is worth, so it needs no valuation."""
        return self.cost_at(interval) if self.capacity is None else Cost(kinks=self._wear)

    def following(self, plan: PlannedOperation) -> Self:
        """One with a capacity keeps to the plan: the market cannot see what it is saved for."""
        changes = rooms(plan.bands, [self._range] * len(plan.bands))
        if self.capacity is not None:
            changes |= {"schedule": tuple(plan.powers), "schedule_price": tuple(plan.prices)}
        return self.model_copy(update=changes)

    def faults(self, is_whole: bool = True) -> Iterator[FieldFault]:
        if is_whole:  # these read defaults
            yield from self._charge_faults() if self.capacity else self._idle_fields()

    @property
    def _range(self) -> Band:
        return -self.max_charge, self.max_discharge

    @property
    def _elasticity(self) -> float:
        if self.elasticity is None:
            raise ValueError("This battery has no elasticity yet. Put it in a scenario first.")
        return self.elasticity

    @property
    def _wear(self) -> tuple[Kink, ...]:
        return (Kink(0.0, self.wear_cost),) if self.wear_cost else ()

    def _idle_fields(self) -> Iterator[FieldFault]:
        for field in ("valuation", "elasticity"):
            if getattr(self, field) is None:
                problem = f"a battery with no capacity needs its {field}"
                yield FieldFault((field,), problem, f"Give it a capacity, or the field {field}")
        for field in _NEED_CAPACITY:
            if getattr(self, field) != Battery.model_fields[field].default:
                problem = f"{field} has no effect on a battery with no capacity"
                yield FieldFault((field,), problem, f"Give it a capacity, or remove {field}")

    def _charge_faults(self) -> Iterator[FieldFault]:
        low, high = self.soc_min, self.soc_max
        if low >= high:
            problem = f"soc_min ({low:g}) is not below soc_max ({high:g})"
            yield FieldFault(("soc_min",), problem, "Lower soc_min or raise soc_max")
        elif not low <= self.soc <= high:
            problem = f"the battery starts at a state of charge of {self.soc:g}, outside its bounds"
            yield FieldFault(("soc",), problem, f"Set soc from {low:g} to {high:g}")
