"""From the solver's arrays to a plan with names. This needs the extra `dispatch`."""

import math
from collections.abc import Iterator

import numpy as np

from minga.commitment.inputs import PlanInputs
from minga.commitment.plan import CommitmentPlan, DeviceFacts, PlannedDevice, PlannedInterval
from minga_dispatch.arrays import Array
from minga_dispatch.commitment.problem import Problem, Resource
from minga_dispatch.commitment.schedules import DeviceSchedule
from minga_dispatch.commitment.solve import Schedule
from minga_model.devices.registry import traits_of


def assemble(
    inputs: PlanInputs, problem: Problem, schedule: Schedule, seconds: float
) -> CommitmentPlan:
    """`problem` is what was solved: that of the inputs, or its remainder."""
    resources, demand = {each.name: each for each in problem.resources}, problem.demand
    cut = schedule.rationed / np.where(demand > 0, demand, 1.0)
    devices = {
        it.address: _device(it, schedule.schedules[it.address], resources.get(it.address), cut)
        for it in inputs.devices
    }
    return CommitmentPlan(
        name=inputs.name,
        power_unit=inputs.power_unit,
        currency=inputs.currency,
        interval_seconds=inputs.interval,
        start=inputs.start,
        termination="optimal" if schedule.termination == "infeasible" else schedule.termination,
        gap=schedule.gap,
        bound=schedule.bound,
        linearisation_error=schedule.error,
        seconds=seconds,
        reserve_fingerprint=inputs.reserve_fingerprint,
        warnings=(*inputs.warnings, *_short_batteries(problem, schedule)),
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
    facts: DeviceFacts, own: DeviceSchedule, resource: Resource | None, cut: Array
) -> PlannedDevice:
    """Rationing takes the same share of every load."""
    unserved = curtailed = np.zeros(len(cut))
    if resource is not None and resource.is_demand:
        unserved = -resource.high * cut + 0.0
    elif resource is not None and not traits_of(facts.type).is_storage:
        curtailed = resource.high - own.power
    series = {
        **{"power": own.power + unserved, "on": own.on, "started": own.starts},
        **{"reserve_up": own.up, "reserve_down": own.down, "soc": own.soc},
        **{"unserved": unserved, "curtailed": curtailed},
        **{"running_cost": own.running_cost, "start_cost": own.start_cost},
    }
    lists = {name: values.tolist() for name, values in series.items() if values is not None}
    return PlannedDevice.model_validate(dict(facts) | lists)


def _intervals(problem: Problem, schedule: Schedule) -> Iterator[PlannedInterval]:
    zeros, schedules = np.zeros(problem.periods), schedule.schedules
    units = [(unit, schedules[unit.name]) for unit in problem.units]
    rationing = schedule.rationed * (problem.price_cap or 0.0) * problem.hours
    columns = {
        "price": schedule.prices,
        "demand": problem.demand,
        "unserved": schedule.rationed,
        "cost": sum((it.running_cost + it.start_cost for _, it in units), rationing),
        "reserve_up": sum((own.up for own in schedules.values()), zeros),
        "reserve_down": sum((own.down for own in schedules.values()), zeros),
        "reserve_up_price": schedule.up_prices,
        "reserve_down_price": schedule.down_prices,
        "inertia": sum((it.on * unit.inertia for unit, it in units), zeros),
    }
    for interval in range(problem.periods):
        cells = {name: float(values[interval]) + 0.0 for name, values in columns.items()}
        yield PlannedInterval(interval=interval, **cells)


def _short_batteries(problem: Problem, schedule: Schedule) -> Iterator[str]:
    for battery in problem.resources:
        soc = schedule.schedules[battery.name].soc
        if soc is not None and soc[-1] < battery.final_soc - 1e-6:
            yield (
                f"{battery.name} ends at a state of charge of {math.floor(soc[-1] * 1e3) / 1e3:g}, "
                f"under the {battery.final_soc:g} that it began with: there is too little to "
                "recharge it from."
            )
