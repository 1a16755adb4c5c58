"""What each device does in a solution, and what that truly costs."""

import math
from dataclasses import dataclass, replace

import numpy as np

from minga_dispatch.arrays import Array
from minga_dispatch.commitment.resources import shortfall_price
from minga_dispatch.commitment.system import System
from minga_dispatch.commitment.units import Contribution
from minga_model.planning.problem import Problem, Resource, Unit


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
    inertia: Array
    unserved: Array  # this and the next are not yet taken off `power`
    spilled: Array


def schedules_of(problem: Problem, system: System, values: Array) -> dict[str, DeviceSchedule]:
    schedules = {
        it.name: _schedule(problem, system, it, system.parts[it.name], values)
        for it in problem.devices
    }
    if problem.units and not (problem.needs.largest_unit or problem.needs.shares_ramp):
        schedules |= _shared_out(problem.units, [schedules[unit.name] for unit in problem.units])
    if system.siting:
        for name, cut in system.siting.rationed.items():
            schedules[name] = replace(schedules[name], unserved=tidy(cut.value(values), system))
        for name, lost in system.siting.spilled.items():
            schedules[name] = replace(schedules[name], spilled=tidy(lost.value(values), system))
        return schedules
    for price, rationed in system.rationed.items():
        loads = (it for it in problem.resources if it.is_demand)
        owed = {
            it.name: must_draw(it, schedules[it.name])
            for it in loads
            if problem.rationing_price(it) == price
        }
        cuts = _pro_rata(np.array([*owed.values()]), tidy(rationed.value(values), system))
        for name, cut in zip(owed, cuts, strict=True):
            schedules[name] = replace(schedules[name], unserved=cut + 0.0)
    if (spilled := tidy(system.spilled.value(values), system)).any():
        outputs = np.array([schedules[unit.name].power for unit in problem.units])
        for unit, share in zip(problem.units, _pro_rata(outputs, spilled), strict=True):
            schedules[unit.name] = replace(schedules[unit.name], spilled=share)
    return schedules


def must_draw(load: Resource, schedule: DeviceSchedule) -> Array:
    return 0.0 - (schedule.power if load.energy_needs else load.high)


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
    power = tidy(part.power.value(values), system)
    for limit in (device.low, device.high):
        power = np.where(tidy((power - limit) / 10, system) == 0, limit, power)
    power = np.clip(power, device.low, device.high) * on
    running, soc = device.cost.at(power) * on * problem.hours, None
    zeros = np.zeros(len(on))
    starts, start_cost = on & False, zeros
    if isinstance(device, Unit):
        starts = on & ~np.append(device.before.on, on[:-1])
        start_cost = _start_costs(device, on)
    elif (store := device.store) is not None and part.charge is not None:
        soc = np.clip(part.charge.value(values) / store.capacity, store.soc_min, store.soc_max)
        if (missing := device.final_soc - soc[-1]) > 1e-9:
            running[-1] += missing * store.capacity * shortfall_price(problem, store)
    up, down = (tidy(each.value(values), system) for each in (part.up, part.down))
    inertia = device.inertia * (on if isinstance(device, Unit) else _forms(problem, device, soc))
    return DeviceSchedule(
        power + 0.0, on, starts, up, down, soc, running + 0.0, start_cost, inertia, zeros, zeros
    )


def _forms(problem: Problem, resource: Resource, soc: Array | None) -> Array:
    """When it forms the grid, whether or not the plan relies on that."""
    able = np.zeros(problem.periods, bool) if resource.forming is None else resource.forming
    if (store := resource.store) is None or soc is None:
        return able
    least = store.soc_min + problem.charge_to_form(resource, store) / store.capacity
    return np.asarray(able & (np.minimum(soc, np.append(resource.soc, soc[:-1])) > least - 1e-6))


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
