"""A run-of-river plant. Water that it does not use flows past."""

from collections.abc import Iterator
from typing import Literal, Self

from minga_broker.schema import Fraction, Positive
from minga_model.control import CurtailmentRange
from minga_model.devices.base import PlannedOperation, Traits
from minga_model.devices.checks import FieldFault, machine_faults
from minga_model.devices.renewable import Renewable
from minga_model.dynamics.machine import Machine
from minga_model.equipment import Equipment, GeneratorData
from minga_model.following import spinning
from minga_model.profiles import Profile


class Hydro(Renewable):
    """Its power is in proportion to the river's flow, up to its rating."""

    traits = Traits(
        "Hydro", "#3f7fc4", "renewable", source="hydro", aliases=("hidro", "hidraulica", "pch")
    )
    weather_field = "flow"

    type: Literal["hydro"] = "hydro"
    flow: Profile | None = None
    """In place of `available`, the flow that it may take, in the unit of `design_flow`."""
    design_flow: Positive | None = None
    """The flow at which it gives its rating."""
    min_flow: Fraction = 0.0
    """The share of `design_flow` under which the turbine stops."""
    machine: Machine | None = None
    """Its rotating machine, which forms the grid. Without one it acts as PV does."""

    def equipment(self, seed: str = "") -> Equipment:
        if self.machine is None:
            return super().equipment(seed)
        actual = self._real_power(seed, self.rating)
        return GeneratorData(
            max=self._forecast, machine=self.machine, actual=actual, is_renewable=True
        )

    def regulation(self, interval: int, soc: float | None = None) -> CurtailmentRange | None:
        """A machine has its governor instead."""
        return None if self.machine else super().regulation(interval, soc)

    @property
    def forms_grid(self) -> bool:
        return self.machine is not None

    def can_run(self, interval: int) -> bool:
        return self.available_at(interval) > 0

    @property
    def kinetic_energy(self) -> float:
        return self.machine.inertia * self.machine.rating if self.machine else 0.0

    def following(self, plan: PlannedOperation) -> Self:
        if self.machine and plan.keeps_spinning:
            return self.model_copy(update={"machine": spinning(self.machine)})
        return self

    def faults(self, is_whole: bool = True) -> Iterator[FieldFault]:
        yield from super().faults(is_whole)
        yield from machine_faults(self.machine, "rating", self.rating)
        if is_whole and self.flow is not None and self.design_flow is None:
            problem = "it has a flow, but nothing says what power that gives"
            yield FieldFault(
                ("flow",), problem, "Give its design_flow, at which it reaches its rating"
            )

    def _share(self, weather: float) -> float:
        share = weather / self.design_flow if self.design_flow else 0.0
        return min(share, 1.0) if share >= self.min_flow else 0.0
