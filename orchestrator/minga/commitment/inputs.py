"""What there is to plan, and how a scenario states it. This needs the extra `dispatch`."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from minga.commitment.identity import facts_of, reserve_fingerprint
from minga.commitment.plan import DeviceFacts
from minga.scenario import Scenario
from minga_dispatch.arrays import Array
from minga_dispatch.commitment.problem import (
    Problem,
    Quadratic,
    Requirements,
    Resource,
    State,
    Unit,
)
from minga_model.commitment import Commitment, Reserve
from minga_model.devices.base import Device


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
        if device.traits.is_generator:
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


def _limits(device: Device, count: int) -> Array:
    return np.array([device.limits_at(each) for each in range(count)]).T


def _cost(device: Device, count: int) -> Quadratic:
    return Quadratic(*np.array([device.planning_cost(each)[:3] for each in range(count)]).T)


def _unit(name: str, device: Device, count: int, interval: float, reserve: Reserve) -> Unit:
    terms, initial = device.switching or Commitment(), device.initial_state
    low, high = _limits(device, count)
    rise, fall = (each / 3600 for each in device.hourly_ramps)
    since = math.inf if initial.duration is None else initial.duration / interval
    return Unit(
        name,
        low=low,
        high=high,
        available=np.array([device.can_run(each) for each in range(count)]),
        cost=_cost(device, count),
        start_limit=np.maximum(low, rise * interval),
        stop_limit=np.maximum(low, fall * interval),
        is_switched=device.switching is not None,
        must_run=terms.must_run,
        start_costs=((0, terms.start_cost),),
        min_up=terms.min_up / interval,
        min_down=terms.min_down / interval,
        ramp_up=rise * interval,
        ramp_down=fall * interval,
        most_up=rise * reserve.response,
        most_down=fall * reserve.response,
        inertia=device.kinetic_energy,
        initial=State(initial.running, since, initial.power),
    )


def _resource(name: str, device: Device, count: int, reserve: Reserve) -> Resource:
    low, high = _limits(device, count)
    soc = device.opening_state.soc or 0.0
    return Resource(
        *(name, low, high, _cost(device, count)),
        is_demand=device.traits.is_demand,
        gives_reserve=device.traits.is_storage and reserve.batteries,
        store=device.store,
        soc=soc,
        final_soc=soc,
    )


def _needs(scenario: Scenario, reserve: Reserve) -> Requirements:
    count = scenario.intervals
    up = _series(reserve.up, count)
    for *_, device in scenario.devices():
        if device.traits.is_fixed:
            up += reserve.load_share * -_limits(device, count)[0]
        elif device.traits.is_renewable:
            up += reserve.pv_share * _limits(device, count)[1]
    down = _series(reserve.down, count)
    return Requirements(up, down, reserve.inertia, reserve.largest_unit, reserve.duration / 3600)
