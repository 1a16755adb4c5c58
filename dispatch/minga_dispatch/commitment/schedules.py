"""What each device does in a solution, and what that truly costs."""

import math
from dataclasses import dataclass, replace

import numpy as np

from minga_dispatch.arrays import Array
from minga_dispatch.commitment.problem import Problem, Resource, Unit
from minga_dispatch.commitment.resources import shortfall_price
from minga_dispatch.commitment.system import System
from minga_dispatch.commitment.units import Contribution


@dataclass(frozen=True)
class DeviceSchedule:
    """One device through the periods. Costs are true ones, and are for the whole period."""

    power: Array
    on: Array
    starts: Array
    up: Array
    down: Array
    soc: Array | None
    running_cost: Array
    start_cost: Array


def schedules_of(problem: Problem, system: System, values: Array) -> dict[str, DeviceSchedule]:
    devices: list[Unit | Resource] = [*problem.units, *problem.resources]
    schedules = {
        it.name: _schedule(problem, system, it, system.parts[it.name], values) for it in devices
    }
    if problem.units and not (problem.needs.largest_unit or problem.needs.shares_ramp):
        schedules |= _shared_out(problem.units, [schedules[unit.name] for unit in problem.units])
    return schedules


def _shared_out(
    units: tuple[Unit, ...], schedules: list[DeviceSchedule]
) -> dict[str, DeviceSchedule]:
    """The generators' reserve in proportion to what each can spare.

    The solver fills one after another, which would leave a market no room to move them in.
    """
    pairs = list(zip(units, schedules, strict=True))
    over = [np.minimum(unit.high * it.on - it.power, unit.most_up) for unit, it in pairs]
    under = [np.minimum(it.power - unit.low * it.on, unit.most_down) for unit, it in pairs]
    ups = _pro_rata(np.array(over), np.sum([it.up for it in schedules], axis=0))
    downs = _pro_rata(np.array(under), np.sum([it.down for it in schedules], axis=0))
    return {
        unit.name: replace(own, up=up, down=down)
        for (unit, own), up, down in zip(pairs, ups, downs, strict=True)
    }


def _pro_rata(spare: Array, needed: Array) -> Array:
    whole = spare.sum(axis=0)
    shares: Array = spare * np.minimum(needed / np.where(whole > 0, whole, 1.0), 1.0)
    return shares


def _schedule(
    problem: Problem, system: System, device: Unit | Resource, part: Contribution, values: Array
) -> DeviceSchedule:
    on = part.on.value(values) > 0.5
    power = np.clip(tidy(part.power.value(values), system), device.low, device.high) * on
    running, soc = device.cost.at(power) * on * problem.hours, None
    starts, start_cost = on & False, np.zeros(len(on))
    if isinstance(device, Unit):
        starts = on & ~np.append(device.before.on, on[:-1])
        start_cost = _start_costs(device, on)
    elif (store := device.store) is not None and part.charge is not None:
        soc = np.clip(part.charge.value(values) / store.capacity, store.soc_min, store.soc_max)
        if (missing := device.final_soc - soc[-1]) > 1e-9:
            running[-1] += missing * store.capacity * shortfall_price(problem, store)
    up, down = (tidy(each.value(values), system) for each in (part.up, part.down))
    return DeviceSchedule(power + 0.0, on, starts, up, down, soc, running + 0.0, start_cost)


def _start_costs(unit: Unit, on: Array) -> Array:
    costs, was_on = np.zeros(len(on)), unit.before.on
    rest = 0.0 if was_on else unit.before.periods
    for period, is_on in enumerate(on):
        if is_on and not was_on:
            costs[period] = unit.start_cost(rest)
        rest, was_on = 0.0 if is_on else rest + 1, is_on
    return costs


def tidy(powers: Array, system: System) -> Array:
    """Without the solver's noise, which starts some twelve digits under the peak demand."""
    return np.round(powers, 9 - math.ceil(math.log10(system.program.base))) + 0.0
