"""A generator that runs at will, such as a diesel or a biomass plant."""

import math
from collections.abc import Iterator
from typing import Any, Literal, Self

from pydantic import StrictBool, model_validator

from minga_broker.messages.records import DevicePower
from minga_broker.schema import WATTS, Name, NonNegative, Number, Positive
from minga_model.bids import Bid
from minga_model.commitment import Commitment
from minga_model.cost import Cost
from minga_model.datasheet import FuelCurve, Points, fuel_points, interpolate
from minga_model.devices.base import Band, DeviceState, PlannedOperation, Traits
from minga_model.devices.checks import FieldFault, machine_faults, require_on_or_off
from minga_model.devices.ranged import Ranged
from minga_model.devices.room import less_room, rooms
from minga_model.dynamics.machine import Machine
from minga_model.equipment import GeneratorData
from minga_model.following import spinning
from minga_model.fuel import LEAST_LITRES_A_KWH, MOST_LITRES_A_KWH, Fuel, fuel_cost
from minga_model.profiles import PowerProfile, Profile, value_at, values_of


class Generator(Ranged):
    """Cost an hour = fixed_cost + marginal_cost·p + cost_slope·p²/2 + fuel_price·litres."""

    traits = Traits("Generators", "#7a6a5c", "generator", aliases=("generador",))

    type: Literal["generator"] = "generator"
    marginal_cost: Profile = 0.0
    """Price of the first unit of power."""
    cost_slope: NonNegative = 0.0
    """Rise of the marginal cost for each unit of power."""
    fixed_cost: Number = 0.0
    """Cost an hour at any output. It moves no price."""
    available: PowerProfile = 1.0
    """1 in the intervals in which it can run, and 0 in those in which it is off line."""
    ramp_up: Positive | None = None
    """Greatest rise of its set-point in an hour. Unlimited if absent."""
    ramp_down: Positive | None = None
    """Greatest fall of its set-point in an hour, given positive. Unlimited if absent."""
    headroom: PowerProfile = 0.0
    """Power under its greatest that set-points leave free for frequency control."""
    footroom: PowerProfile = 0.0
    """Likewise over its least."""
    fuel: Name | None = None
    """What it runs on, such as diesel, biomass or hydro. The report adds up energy by this."""
    renewable: StrictBool | None = None
    """Whether its energy is renewable. If absent, it is for a fuel such as biomass or hydro."""
    fuel_rate: Positive | None = None
    """Litres burnt for each unit of energy. Unlike `fuel_curve`, it leaves out no-load fuel."""
    fuel_curve: FuelCurve | None = None
    """Litres an hour at shares of the largest `max`, as in {25%: 20, 50%: 32, 100%: 56}."""
    fuel_price: Profile | None = None
    """The price of a litre. The fuel's cost comes on top of the generator's other costs."""
    machine: Machine | None = None
    """Its rotating machine, which gives the plant inertia."""
    commitment: Commitment | None = None
    """What it takes to start, stop and move it. Always available if absent."""

    @model_validator(mode="after")
    def _on_or_off(self) -> Self:
        require_on_or_off(self.available, "a generator", "To limit its power, lower max")
        return self

    def is_on_line(self, interval: int) -> bool:
        return bool(value_at(self.available, interval))

    def limits_at(self, interval: int) -> Band:
        """Its least and greatest power, ramps aside."""
        if not self.is_on_line(interval):
            return 0.0, 0.0
        return less_room(self._range(interval), self.headroom, self.footroom, interval)

    def cost_at(self, interval: int, soc: float | None = None) -> Cost:
        own = self._other_costs(interval)
        if not (price := self._price_of_fuel(interval)) or not (points := self._fuel_points):
            return own
        fuel = fuel_cost(points, price)
        idling = fuel.fixed if self.is_on_line(interval) else 0.0
        return Cost(own.marginal + fuel.marginal, own.slope, own.fixed + idling, fuel.kinks)

    def bid(self, interval: int, hours: float, state: DeviceState) -> Bid:
        """Its own limits win over its ramps, so it can always start at its minimum, and stop."""
        low, high = self.limits_at(interval)
        if self.is_ramp_limited and state.obeys_ramps:
            rise, fall = (hours * (each or math.inf) for each in (self.ramp_up, self.ramp_down))
            high = min(high, self._before_a_stop(interval, fall, high))
            if state.output is not None and state.elapsed is not None:
                high = max(min(high, state.output + rise * state.elapsed), low)
                low = min(max(low, state.output - fall * state.elapsed), high)
        return Bid(low, high, self.cost_at(interval))

    @property
    def highest_price(self) -> float:
        return max(cost.of_last(self.largest_power) for cost in self._costs)

    @property
    def cheapest_price(self) -> float | None:
        prices = (cost.marginal or cost.of_last(self.largest_power) for cost in self._costs)
        return min((price for price in prices if price > 0), default=None)

    @property
    def is_ramp_limited(self) -> bool:
        return bool(self.ramp_up or self.ramp_down)

    @property
    def runs_on(self) -> Fuel:
        name = self.fuel or ("diesel" if self.fuel_curve else None)
        return Fuel(name, self.renewable, self.fuel_rate)

    def litres(self, interval: int, power: float) -> float | None:
        if not (self.fuel_curve or self.fuel_rate):
            return None
        points = self._fuel_points
        return interpolate(points, power) if points and self.is_on_line(interval) else 0.0

    def running_cost(self, interval: int, point: DevicePower) -> float:
        output = point.power + point.spilled
        fuel = self._price_of_fuel(interval) * (self.litres(interval, output) or 0.0)
        return self._other_costs(interval).at(output) + fuel

    def standing_cost(self, interval: int) -> float:
        return self._other_costs(interval).fixed

    def room_kept(self, interval: int) -> tuple[float, float]:
        (least, most), (low, high) = self._range(interval), self.limits_at(interval)
        return (most - high, low - least) if self.is_on_line(interval) else (0.0, 0.0)

    @property
    def forms_grid(self) -> bool:
        return self.machine is not None

    def equipment(self, seed: str = "") -> GeneratorData:
        most = self.max
        if not all(values_of(self.available)):
            count = max(len(values_of(self.available)), len(values_of(most)))
            most = tuple(value_at(self.max, n) * value_at(self.available, n) for n in range(count))
        return GeneratorData(max=most, machine=self.machine)

    def can_run(self, interval: int) -> bool:
        return self.is_on_line(interval) and value_at(self.max, interval) > 0

    @property
    def switching(self) -> Commitment | None:
        return self.commitment

    @property
    def hourly_ramps(self) -> tuple[float, float]:
        """They may be given on the generator or under its `commitment`."""
        terms = self.commitment or Commitment()
        rise, fall = self.ramp_up or terms.ramp_up, self.ramp_down or terms.ramp_down
        return rise or math.inf, fall or math.inf

    @property
    def kinetic_energy(self) -> float:
        return self.machine.inertia * self.machine.rating if self.machine else 0.0

    def following(self, plan: PlannedOperation) -> Self:
        """The bands stand in for its ramps. Of its terms, it keeps what its starts cost."""
        limits = [self._range(interval) for interval in range(len(plan.bands))]
        changes: dict[str, Any] = {"ramp_up": None, "ramp_down": None}
        if terms := self.commitment:
            changes["commitment"] = Commitment(start_cost=terms.start_cost, initial=terms.initial)
        changes |= rooms(plan.bands, limits) | {"available": tuple(map(float, plan.on))}
        if self.machine and (self.commitment or plan.keeps_spinning):
            changes["machine"] = spinning(self.machine)
        return self.model_copy(update=changes)

    def faults(self, is_whole: bool = True) -> Iterator[FieldFault]:
        most = self.largest_power
        yield from self._fuel_faults(is_whole)
        yield from machine_faults(self.machine, "max", most)
        if self.commitment is None:
            return
        for field in ("ramp_up", "ramp_down"):
            own, planned = getattr(self, field), getattr(self.commitment, field)
            if own and planned and own != planned:
                problem = f"{field} is {own:g} an hour here, but {planned:g} under commitment"
                yield FieldFault((field,), problem, "Give both the same value")
        if (power := self.commitment.initial.power) is not None and power > most > 0:
            problem = f"the initial power ({power:g}) is above max ({most:g})"
            yield FieldFault(("commitment", "initial", "power"), problem, "Lower it or raise max")

    def remarks(self, address: str, power_unit: str) -> Iterator[str]:
        if not self.largest_power:
            return
        fuel = self.runs_on
        burns = self.fuel_curve or fuel.rate or (fuel.name and not fuel.counts_as_renewable)
        if burns and not any(cost.marginal or cost.slope for cost in self._costs):
            yield (
                f"{address} burns {fuel.name or 'fuel'} but has no cost, so it runs first and can "
                "set a price of 0. Give it a marginal_cost, or a fuel_curve and a fuel_price"
            )
        if self.fuel_curve:
            kilowatts = self.largest_power * WATTS[power_unit] / 1e3
            rate = interpolate(self._fuel_points, self.largest_power) / kilowatts
            if not LEAST_LITRES_A_KWH < rate < MOST_LITRES_A_KWH:
                yield (
                    f"the fuel_curve of {address} gives {rate:.3g} litres a kWh at full power, "
                    "where a diesel burns about 0.27. Check that it is in litres an hour, and that "
                    f"max is in {power_unit}"
                )

    def _fuel_faults(self, is_whole: bool) -> Iterator[FieldFault]:
        if self.fuel_curve and self.fuel_rate:
            problem = "both fuel_curve and fuel_rate say how much it burns"
            yield FieldFault(("fuel_rate",), problem, "Remove fuel_rate")
        if self.fuel_price is None:
            return
        if min(values_of(self.fuel_price)) < 0:
            yield FieldFault(("fuel_price",), "fuel_price is below 0", "Give the price of a litre")
        if is_whole and not (self.fuel_curve or self.fuel_rate):
            problem = "it has a fuel_price, but nothing says how much it burns"
            yield FieldFault(("fuel_price",), problem, "Give it a fuel_curve or a fuel_rate")

    @property
    def _costs(self) -> Iterator[Cost]:
        """One for each interval in which its prices differ."""
        count = max(len(values_of(self.marginal_cost)), len(values_of(self.fuel_price or 0.0)))
        return map(self.cost_at, range(count))

    def _other_costs(self, interval: int) -> Cost:
        fixed = self.fixed_cost if self.is_on_line(interval) else 0.0
        return Cost(value_at(self.marginal_cost, interval), self.cost_slope, fixed)

    def _price_of_fuel(self, interval: int) -> float:
        return value_at(self.fuel_price or 0.0, interval)

    @property
    def _fuel_points(self) -> Points:
        """Powers and litres an hour."""
        if self.fuel_curve and (rating := self.largest_power):
            return fuel_points(tuple(self.fuel_curve.items()), rating)
        return [(0.0, 0.0), (1.0, self.fuel_rate)] if self.fuel_rate else []

    def _range(self, interval: int) -> Band:
        return value_at(self.min, interval), value_at(self.max, interval)

    def _before_a_stop(self, interval: int, fall: float, high: float) -> float:
        """The most from which it can ramp down in time for going off line."""
        period = len(values_of(self.available))
        for ahead in range(math.ceil(min(high / fall, period - 1))):
            if not self.is_on_line(interval + ahead + 1):
                last = max(value_at(self.min, interval + ahead), fall) + ahead * fall
                return max(last, value_at(self.min, interval))
        return high
