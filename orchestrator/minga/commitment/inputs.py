"""What there is to plan, and how a scenario states it. This needs the extra `dispatch`."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from minga.commitment.generators import hourly_ramps, initial_state
from minga.commitment.identity import facts_of, reserve_fingerprint
from minga.commitment.plan import DeviceFacts
from minga.scenario import PV, Battery, FlexibleLoad, Generator, Load, Scenario
from minga_dispatch.arrays import Array
from minga_dispatch.commitment.problem import (
    Problem,
    Quadratic,
    Requirements,
    Resource,
    State,
    Unit,
)
from minga_dispatch.commitment.settings import Commitment, Reserve


@dataclass(frozen=True)
class PlanInputs:
    """A problem, with what a plan tells of it besides."""

    problem: Problem
    devices: list[DeviceFacts]
    name: str
    interval: float
    power_unit: str
    currency: str
    start: datetime | None = None
    reserve_fingerprint: str = ""
    warnings: tuple[str, ...] = ()


def inputs_of(scenario: Scenario) -> PlanInputs:
    reserve, count = scenario.reserve or Reserve(), scenario.intervals
    units, resources, interval = [], [], scenario.market.interval
    for owner, name, device in scenario.devices():
        if isinstance(device, Generator):
            units.append(_unit(f"{owner}.{name}", device, count, interval, reserve))
        else:
            resources.append(_resource(f"{owner}.{name}", device, count, reserve))
    needs = _needs(scenario, reserve)
    return PlanInputs(
        Problem(interval / 3600, tuple(units), tuple(resources), needs, scenario.price_cap),
        devices=[facts_of(*each) for each in scenario.devices()],
        name=scenario.name,
        interval=interval,
        power_unit=scenario.power_unit,
        currency=scenario.currency,
        start=scenario.market.start,
        reserve_fingerprint=reserve_fingerprint(scenario),
        warnings=tuple(_warnings(scenario)),
    )


def _warnings(scenario: Scenario) -> Iterator[str]:
    if scenario.network:
        yield "The plan takes the grid as one bus, and ignores the network's lines and losses."
    if scenario.market.mechanism == "spot":
        yield (
            "The plan takes the generators' own costs, and ignores the spot mechanism's terms "
            "and events."
        )
    yield from (f"{note.rstrip('.')}." for note in scenario.notes)


def _series(profile: float | tuple[float, ...], count: int) -> Array:
    return np.zeros(count) + profile


def _unit(name: str, generator: Generator, count: int, interval: float, reserve: Reserve) -> Unit:
    terms, machine = generator.commitment or Commitment(), generator.machine
    low, high = np.array([generator.limits_at(each) for each in range(count)]).T
    rise, fall = (each / 3600 for each in hourly_ramps(generator))
    initial = initial_state(generator)
    since = math.inf if initial.duration is None else initial.duration / interval
    return Unit(
        name,
        low=low,
        high=high,
        available=_series(generator.available, count) * _series(generator.max, count) > 0,
        cost=Quadratic(
            _series(generator.marginal_cost, count), generator.cost_slope, generator.fixed_cost
        ),
        start_limit=np.maximum(low, rise * interval),
        stop_limit=np.maximum(low, fall * interval),
        is_switched=generator.commitment is not None,
        must_run=terms.must_run,
        start_costs=((0, terms.start_cost),),
        min_up=terms.min_up / interval,
        min_down=terms.min_down / interval,
        ramp_up=rise * interval,
        ramp_down=fall * interval,
        most_up=rise * reserve.response,
        most_down=fall * reserve.response,
        inertia=machine.inertia * machine.rating if machine else 0.0,
        initial=State(initial.running, since, initial.power),
    )


def _resource(
    name: str, device: Load | FlexibleLoad | PV | Battery, count: int, reserve: Reserve
) -> Resource:
    free = Quadratic(np.zeros(count))
    if isinstance(device, Load):
        power = -_series(device.power, count)
        return Resource(name, power, power, free, is_demand=True)
    if isinstance(device, FlexibleLoad):
        low, high = -_series(device.max, count), -_series(device.min, count)
        value = Quadratic(_series(device.marginal_value, count), device.value_slope)
        return Resource(name, low, high, value, is_demand=True)
    if isinstance(device, PV):
        return Resource(name, np.zeros(count), _sun(device, count), free)
    low, high = np.array([device.limits_at(each) for each in range(count)]).T
    bid = Quadratic(_series(device.valuation, count), 1 / device.elasticity)
    return Resource(
        *(name, low, high, free if device.store else bid),
        gives_reserve=reserve.batteries,
        store=device.store,
        soc=device.soc,
        final_soc=device.soc,
    )


def _sun(pv: PV, count: int) -> Array:
    return _series(pv.rating if pv.available is None else pv.available, count)


def _needs(scenario: Scenario, reserve: Reserve) -> Requirements:
    count = scenario.intervals
    up = _series(reserve.up, count)
    for *_, device in scenario.devices():
        if isinstance(device, Load):
            up += reserve.load_share * _series(device.power, count)
        elif isinstance(device, PV):
            up += reserve.pv_share * _sun(device, count)
    down = _series(reserve.down, count)
    return Requirements(up, down, reserve.inertia, reserve.largest_unit, reserve.duration / 3600)
