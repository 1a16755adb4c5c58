"""A generator that runs at will, such as a diesel or a biomass plant."""

import math
from collections.abc import Iterator
from typing import Any, Literal, Self

from pydantic import StrictBool, model_validator

from minga_broker.schema import Name, NonNegative, Number, Positive
from minga_model.bids import Bid
from minga_model.commitment import Commitment
from minga_model.cost import Cost
from minga_model.devices.base import (
    Band,
    DeviceState,
    Flaw,
    Fuel,
    Instructions,
    Traits,
    less_room,
    rooms,
)
from minga_model.devices.ranged import Ranged
from minga_model.dynamics.machine import Machine
from minga_model.equipment import GeneratorData
from minga_model.profiles import PowerProfile, Profile, value_at, values_of


class Generator(Ranged):
    """Cost an hour = fixed_cost + marginal_cost·p + cost_slope·p²/2."""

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
    """Litres burnt for each unit of energy, for the report."""
    machine: Machine | None = None
    """Its rotating machine, which gives the plant inertia."""
    commitment: Commitment | None = None
    """What it takes to start, stop and move it. Always available if absent."""

    @model_validator(mode="after")
    def _on_or_off(self) -> Self:
        for interval, value in enumerate(values := values_of(self.available)):
            if value not in (0, 1):
                where = f" in interval {interval}" if len(values) > 1 else ""
                raise ValueError(
                    f"available is {value:g}{where}, but a generator is available (1) or not (0). "
                    "To limit its power, lower max"
                )
        return self

    def is_on_line(self, interval: int) -> bool:
        return bool(value_at(self.available, interval))

    def limits_at(self, interval: int) -> Band:
        """Its least and greatest power, ramps aside."""
        if not self.is_on_line(interval):
            return 0.0, 0.0
        return less_room(self._range(interval), self.headroom, self.footroom, interval)

    def cost_at(self, interval: int, soc: float | None = None) -> Cost:
        fixed = self.fixed_cost if self.is_on_line(interval) else 0.0
        return Cost(value_at(self.marginal_cost, interval), self.cost_slope, fixed)

    def bid(self, interval: int, hours: float, state: DeviceState) -> Bid:
        """Its own limits win over its ramps, so it can always start at its minimum, and stop."""
        low, high = self.limits_at(interval)
        if self.is_ramp_limited and state.obeys_ramps:
            rise, fall = (hours * (each or math.inf) for each in (self.ramp_up, self.ramp_down))
            high = min(high, self._before_a_stop(interval, fall, high))
            if state.output is not None:
                high = max(min(high, state.output + rise * state.elapsed), low)
                low = min(max(low, state.output - fall * state.elapsed), high)
        return Bid(low, high, self.cost_at(interval))

    @property
    def highest_price(self) -> float:
        return max(values_of(self.marginal_cost)) + self.cost_slope * self.largest_power

    @property
    def is_ramp_limited(self) -> bool:
        return bool(self.ramp_up or self.ramp_down)

    @property
    def runs_on(self) -> Fuel:
        return Fuel(self.fuel, self.renewable, self.fuel_rate)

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

    def following(self, plan: Instructions) -> Self:
        """The bands stand in for its ramps."""
        limits = [self._range(interval) for interval in range(len(plan.bands))]
        changes: dict[str, Any] = {"ramp_up": None, "ramp_down": None, "commitment": None}
        changes |= rooms(plan.bands, limits) | {"available": tuple(map(float, plan.on))}
        if self.machine and (self.commitment or plan.keeps_reserve):
            changes["machine"] = self.machine.model_copy(update={"when_idle": "spins"})
        return self.model_copy(update=changes)

    def flaws(self, is_whole: bool = True) -> Iterator[Flaw]:
        most = self.largest_power
        if self.machine and most > self.machine.rating:
            problem = f"max ({most:g}) is above its machine's rating ({self.machine.rating:g})"
            yield Flaw(("max",), problem, "Lower max or raise machine.rating")
        if self.commitment is None:
            return
        for field in ("ramp_up", "ramp_down"):
            own, planned = getattr(self, field), getattr(self.commitment, field)
            if own and planned and own != planned:
                problem = f"{field} is {own:g} an hour here, but {planned:g} under commitment"
                yield Flaw((field,), problem, "Give both the same value")
        if (power := self.commitment.initial.power) is not None and power > most > 0:
            problem = f"the initial power ({power:g}) is above max ({most:g})"
            yield Flaw(("commitment", "initial", "power"), problem, "Lower it or raise max")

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
