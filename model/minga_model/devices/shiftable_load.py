"""A pump or a charger: it needs its energy within a daily window, and any time in it will do.

Its state of charge is the share of the window's energy that it has had.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any, Literal, Self

from pydantic import PrivateAttr

from minga_broker.messages.records import DevicePower
from minga_broker.schema import NonNegative, Positive
from minga_model.bids import Bid
from minga_model.bounds import clip
from minga_model.cost import FREE, Cost
from minga_model.devices.base import (
    Band,
    Device,
    DeviceState,
    EnergyNeed,
    MarketContext,
    PlannedOperation,
    Traits,
)
from minga_model.devices.checks import FieldFault
from minga_model.equipment import LoadData
from minga_model.profiles import PowerProfile, Profile, value_at, values_of
from minga_model.window import DailyWindow, WindowText, parse_window


class ShiftableLoad(Device):
    """It runs when power is cheap, and at any price when it can wait no longer."""

    traits = Traits(
        "Shiftable loads", "#86b8a5", "demand", aliases=("cargadesplazable", "bomba", "cargador")
    )

    type: Literal["shiftable_load"] = "shiftable_load"
    max: Positive
    """Greatest power, given positive."""
    energy: Positive
    """What it needs each day, in the power unit times hours."""
    window: WindowText = "00:00-24:00"
    """When it may run, by the local clock, as in 08:00-17:00 or 22:00-06:00."""
    marginal_value: Profile | None = None
    """The price under which it runs before it must. Half the cheapest fuel's if absent."""
    outage_cost: NonNegative | None = None
    """What each unit of energy unserved costs its owner. The cheapest loads are shed first."""
    schedule: PowerProfile | None = None
    """What it draws in each interval, where that is fixed beforehand, as by a plan."""

    _window: DailyWindow = PrivateAttr()

    def in_market(self, context: MarketContext) -> Self:
        changes: dict[str, Any] = {}
        if self.marginal_value is None and context.ordinary_price is not None:
            changes["marginal_value"] = context.ordinary_price / 2
        placed, (opens, length) = self.model_copy(update=changes), parse_window(self.window)
        opens -= context.time_of_day
        placed._window = DailyWindow(opens, length, context.interval, context.clock)
        return placed

    def limits_at(self, interval: int) -> Band:
        if self.schedule is not None:
            return (-value_at(self.schedule, interval),) * 2
        return 0.0 - self.max * self._window.share(interval), 0.0

    def cost_at(self, interval: int, soc: float | None = None) -> Cost:
        return Cost(value_at(self.marginal_value or 0.0, interval))

    def bid(self, interval: int, hours: float, state: DeviceState) -> Bid:
        low, high = self.limits_at(interval)
        if self.schedule is None:
            wanted = self._wanted(self.soc_at(interval, state))
            low = max(low, 0.0 - wanted / hours)
            high = clip((self._most_after(interval) - wanted) / hours, low, 0.0)
        return Bid(low, high, self.cost_at(interval), outage_cost=self.outage_cost)

    @property
    def largest_power(self) -> float:
        return self.max

    @property
    def highest_price(self) -> float:
        return max(values_of(self.marginal_value or 0.0))

    @property
    def outage_costs(self) -> tuple[float | None, ...]:
        return (self.outage_cost,)

    @property
    def opening_state(self) -> DeviceState:
        return DeviceState(0.0)

    def soc_at(self, interval: int, state: DeviceState) -> float:
        """Of a window that it joins late, it owes only the part that is left."""
        window, day = self._window, self._window.day_of(interval)
        if state.elapsed is None or window.day_of(interval - state.elapsed) != day:
            span = window.span(day)  # the clocks may skip all of it
            return 1 - window.left(interval) / span if span else 1.0
        return state.soc or 0.0

    def soc_after(self, soc: float, power: float, hours: float) -> float:
        return clip(soc - power * hours / self.energy, 0.0, 1.0)

    def burden(self, interval: int, hours: float, point: DevicePower, price: float) -> float:
        return point.unserved * (price if self.outage_cost is None else self.outage_cost)

    def equipment(self, seed: str = "") -> LoadData:
        return LoadData(max=self.max)

    def planning_cost(self, interval: int) -> Cost:
        return FREE

    def energy_needs(self, first: int, count: int, soc: float | None) -> Sequence[EnergyNeed]:
        """What a window that outlasts the intervals can still give after them is not owed."""
        needs = []
        for _, day in groupby(range(first, first + count), self._window.day_of):
            start, *later = day
            last = later[-1] if later else start
            known = DeviceState(soc, elapsed=1 if soc is not None and start == first else None)
            wanted = self._wanted(self.soc_at(start, known))
            wanted = min(wanted, self.max * self._window.left(start) / 3600)
            least = max(wanted - self._most_after(last), 0.0)
            needs.append(EnergyNeed(start - first, last - first, least, wanted))
        return needs if self.schedule is None else ()

    def following(self, plan: PlannedOperation) -> Self:
        return self.model_copy(update={"schedule": tuple(abs(power) for power in plan.powers)})

    def faults(self, is_whole: bool = True) -> Iterator[FieldFault]:
        hours = parse_window(self.window)[1] / 3600
        if self.energy > self.max * hours * (1 + 1e-9):
            problem = (
                f"it needs {self.energy:g} a day, but can draw only {self.max * hours:g} in the "
                f"{hours:g} h of its window"
            )
            yield FieldFault(("energy",), problem, "Lower energy, raise max or widen the window")
        if (most := max(values_of(self.schedule or 0.0))) > self.max * (1 + 1e-9):
            problem = f"its schedule reaches {most:g}, which is above max ({self.max:g})"
            yield FieldFault(("schedule",), problem, "Lower the schedule or raise max")

    def remarks(self, address: str, power_unit: str) -> Iterator[str]:
        hours = min(map(self._window._replace(clock=None).span, range(7))) / 3600
        if self.schedule is None and self.energy > self.max * hours * (1 + 1e-9):
            yield (
                f"{address} gets less than its energy, since one interval spans the windows of two "
                "days. Shorten market.interval, or let the window open as an interval starts"
            )

    def _wanted(self, soc: float) -> float:
        return (1 - soc) * self.energy

    def _most_after(self, interval: int) -> float:
        return self.max * self._window.left(interval, at_end=True) / 3600
