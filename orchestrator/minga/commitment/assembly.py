"""From the solver's arrays to a plan with names. This needs the extra `dispatch`."""

import math
from collections.abc import Iterator

import numpy as np

from minga.commitment.plan import CommitmentPlan, DeviceFacts, PlannedDevice, PlannedInterval
from minga.commitment.task import Task
from minga_dispatch.arrays import Array
from minga_dispatch.commitment.courses import DeviceSchedule
from minga_dispatch.commitment.problem import Problem, Resource
from minga_dispatch.commitment.solve import Schedule


def assemble(task: Task, problem: Problem, schedule: Schedule, seconds: float) -> CommitmentPlan:
    """`problem` is what was solved: the task's own, or its remainder."""
    resources, demand = {each.name: each for each in problem.resources}, problem.demand
    cut = schedule.rationed / np.where(demand > 0, demand, 1.0)
    devices = {
        it.address: _device(it, schedule.courses[it.address], resources.get(it.address), cut)
        for it in task.devices
    }
    return CommitmentPlan(
        name=task.name,
        power_unit=task.power_unit,
        currency=task.currency,
        interval_seconds=task.interval,
        start=task.start,
        termination="optimal" if schedule.ending == "infeasible" else schedule.ending,
        gap=schedule.gap,
        bound=schedule.bound,
        linearisation_error=schedule.error,
        seconds=seconds,
        reserve_fingerprint=task.reserve_fingerprint,
        warnings=(*task.warnings, *_short_batteries(problem, schedule)),
        intervals=tuple(_intervals(problem, schedule)),
        devices=devices,
    )


def spliced(earlier: CommitmentPlan, rest: CommitmentPlan, first: int) -> CommitmentPlan:
    """The earlier plan's first intervals, then the new plan."""
    devices = {}
    for address, device in rest.devices.items():
        past = dict(earlier.devices[address].series())
        whole = {
            name: past.get(name, values[:1] * first)[:first] + values
            for name, values in device.series()
        }
        devices[address] = device.model_copy(update=whole)
    later = (row.model_copy(update={"interval": row.interval + first}) for row in rest.intervals)
    intervals = (*earlier.intervals[:first], *later)
    plan = rest.model_copy(update={"devices": devices, "intervals": intervals})
    bound = None if rest.bound is None else rest.bound + plan.objective - rest.objective
    return plan.model_copy(update={"bound": bound, "replanned_from": first})


def _device(
    facts: DeviceFacts, course: DeviceSchedule, resource: Resource | None, cut: Array
) -> PlannedDevice:
    """Rationing takes the same share of every load."""
    unserved = curtailed = np.zeros(len(cut))
    if resource is not None and resource.is_demand:
        unserved = -resource.high * cut + 0.0
    elif resource is not None and facts.type != "battery":
        curtailed = resource.high - course.power
    series = {
        **{"power": course.power + unserved, "on": course.on, "started": course.starts},
        **{"reserve_up": course.up, "reserve_down": course.down, "soc": course.soc},
        **{"unserved": unserved, "curtailed": curtailed},
        **{"running_cost": course.running_cost, "start_cost": course.start_cost},
    }
    lists = {name: values.tolist() for name, values in series.items() if values is not None}
    return PlannedDevice.model_validate(dict(facts) | lists)


def _intervals(problem: Problem, schedule: Schedule) -> Iterator[PlannedInterval]:
    zeros, courses = np.zeros(problem.periods), schedule.courses
    units = [(unit, courses[unit.name]) for unit in problem.units]
    rationing = schedule.rationed * (problem.price_cap or 0.0) * problem.hours
    columns = {
        "price": schedule.prices,
        "demand": problem.demand,
        "unserved": schedule.rationed,
        "cost": sum((it.running_cost + it.start_cost for _, it in units), rationing),
        "reserve_up": sum((course.up for course in courses.values()), zeros),
        "reserve_down": sum((course.down for course in courses.values()), zeros),
        "reserve_up_price": schedule.up_prices,
        "reserve_down_price": schedule.down_prices,
        "inertia": sum((it.on * unit.inertia for unit, it in units), zeros),
    }
    for interval in range(problem.periods):
        cells = {name: float(values[interval]) + 0.0 for name, values in columns.items()}
        yield PlannedInterval(interval=interval, **cells)


def _short_batteries(problem: Problem, schedule: Schedule) -> Iterator[str]:
    for battery in problem.resources:
        soc = schedule.courses[battery.name].soc
        if soc is not None and soc[-1] < battery.final_soc - 1e-6:
            yield (
                f"{battery.name} ends at a state of charge of {math.floor(soc[-1] * 1e3) / 1e3:g}, "
                f"under the {battery.final_soc:g} that it began with: there is too little to "
                "recharge it from."
            )
