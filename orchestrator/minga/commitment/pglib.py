"""Reads a PGLib-UC case: hourly, in MW, with no rationing. This needs the extra `dispatch`."""

from itertools import pairwise
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from minga.commitment.inputs import PlanInputs
from minga.commitment.plan import DeviceFacts
from minga.json_file import faults_of, read_json
from minga.scenario import ScenarioError
from minga_broker.schema import Name, NonNegative, Number
from minga_model.cost import FREE
from minga_model.planning.costs import Costs
from minga_model.planning.problem import Problem, Requirements, Resource, State, Unit

ROUNDING = 1e-4
"""The share by which a file's rounded numbers may miss a limit, or a convex curve."""

_Hours = Annotated[int, Field(ge=0, le=10**9)]


class _Part(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, extra="ignore", defer_build=True)


class _Start(_Part):
    lag: _Hours
    cost: NonNegative


class _Point(_Part):
    mw: NonNegative
    cost: Number


class _Thermal(_Part):
    must_run: Literal[0, 1]
    power_output_minimum: NonNegative
    power_output_maximum: NonNegative
    ramp_up_limit: NonNegative
    ramp_down_limit: NonNegative
    ramp_startup_limit: NonNegative
    ramp_shutdown_limit: NonNegative
    time_up_minimum: _Hours
    time_down_minimum: _Hours
    power_output_t0: NonNegative
    unit_on_t0: Literal[0, 1]
    time_up_t0: _Hours
    time_down_t0: _Hours
    startup: Annotated[list[_Start], Field(min_length=1)]
    piecewise_production: Annotated[list[_Point], Field(min_length=1)]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        points, limits = self.piecewise_production, self.power_output_minimum
        ends = [points[0].mw - limits, points[-1].mw - self.power_output_maximum]
        if max(map(abs, ends)) > ROUNDING * self.power_output_maximum:
            raise ValueError("piecewise_production does not go from its least to its most power")
        if any(then.mw <= now.mw for now, then in pairwise(points)):
            raise ValueError("the powers of piecewise_production do not rise")
        slopes = [(then.cost - now.cost) / (then.mw - now.mw) for now, then in pairwise(points)]
        if any(then < now - ROUNDING * abs(now) for now, then in pairwise(slopes)):
            raise ValueError("piecewise_production is not convex")
        if any(then.lag <= now.lag or then.cost < now.cost for now, then in pairwise(self.startup)):
            raise ValueError("the lags and costs of startup do not rise")
        return self


class _Renewable(_Part):
    power_output_minimum: list[NonNegative]
    power_output_maximum: list[NonNegative]

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        limits = zip(self.power_output_minimum, self.power_output_maximum, strict=False)
        for period, (low, high) in enumerate(limits):
            if low > high:
                raise ValueError(f"its minimum is above its maximum in interval {period}")
        return self


class _Case(_Part):
    time_periods: Annotated[int, Field(ge=1)]
    demand: list[NonNegative]
    reserves: list[NonNegative]
    thermal_generators: dict[Name, _Thermal]
    renewable_generators: dict[Name, _Renewable] = {}

    @model_validator(mode="after")
    def _equally_long(self) -> Self:
        series = {"demand": self.demand, "reserves": self.reserves}
        for name, source in self.renewable_generators.items():
            series |= {f"{field} of {name!r}": values for field, values in source}
        for name, values in series.items():
            if len(values) != self.time_periods:
                raise ValueError(
                    f"{name} has {len(values)} values, but time_periods is {self.time_periods}"
                )
        return self


def is_pglib(path: Path) -> bool:
    """Whether a file is meant as a case, since a scenario may be written in JSON too."""
    marks = {"thermal_generators", "time_periods"}
    return path.suffix.lower() == ".json" and not marks.isdisjoint(read_json(path))


def read_pglib(path: Path) -> PlanInputs:
    try:
        case = _Case.model_validate(read_json(path))
    except ValidationError as error:
        raise ScenarioError(faults_of(error, "Follow the PGLib-UC format", str(path))) from None
    count, demand = case.time_periods, -np.array(case.demand)
    free = Costs.of([FREE] * count)
    units = [_unit(f"{name}.unit", each, count) for name, each in case.thermal_generators.items()]
    resources = [
        Resource(
            f"{name}.renewable",
            np.array(source.power_output_minimum),
            np.array(source.power_output_maximum),
            free,
            curtails=True,
        )
        for name, source in case.renewable_generators.items()
    ]
    resources.append(Resource("demand.load", demand, demand, free, is_demand=True))
    needs = Requirements(np.array(case.reserves), np.zeros(count), shares_ramp=True)
    devices = [
        *(
            DeviceFacts(participant=name, device="unit", type="generator", switched=True)
            for name in case.thermal_generators
        ),
        *(
            DeviceFacts(participant=name, device="renewable", type="generator", fuel="renewable")
            for name in case.renewable_generators
        ),
        DeviceFacts(participant="demand", device="load", type="load"),
    ]
    problem = Problem(1.0, tuple(units), tuple(resources), needs, limits=None)
    return PlanInputs(problem, devices, path.stem, 3600.0, "MW", "USD")


def _unit(name: str, thermal: _Thermal, count: int) -> Unit:
    """The format's ramps act on the power above the minimum, also in a start."""
    ones, low, is_on = np.ones(count), thermal.power_output_minimum, bool(thermal.unit_on_t0)
    points = thermal.piecewise_production
    since = thermal.time_up_t0 if is_on else thermal.time_down_t0
    return Unit(
        name,
        low=ones * low,
        high=ones * max(thermal.power_output_maximum, low),
        available=ones > 0,
        cost=Costs.through([(it.mw, it.cost) for it in points], count),
        start_limit=ones * min(thermal.ramp_startup_limit, low + thermal.ramp_up_limit),
        stop_limit=ones * thermal.ramp_shutdown_limit,
        must_run=bool(thermal.must_run),
        start_costs=tuple((each.lag, each.cost) for each in thermal.startup),
        min_up=thermal.time_up_minimum,
        min_down=thermal.time_down_minimum,
        ramp_up=thermal.ramp_up_limit,
        ramp_down=thermal.ramp_down_limit,
        initial=State(is_on, since, thermal.power_output_t0),
    )
