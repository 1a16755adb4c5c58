"""From the solver's arrays to a plan with names. This needs the extra `dispatch`."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from minga.commitment.inputs import PlanInputs
from minga.commitment.network import joined_network
from minga.commitment.plan import (
    CommitmentPlan,
    DeviceFacts,
    PlannedDevice,
    PlannedInterval,
    Series,
)
from minga.output.wording import interval_spans
from minga_broker.messages.records import DevicePower
from minga_dispatch.arrays import Array
from minga_dispatch.commitment.schedules import DeviceSchedule, must_draw
from minga_dispatch.commitment.solve import Schedule
from minga_model.devices.base import Device
from minga_model.planning.problem import Problem, Resource, Unit


def assemble(
    inputs: PlanInputs, problem: Problem, schedule: Schedule, seconds: float
) -> CommitmentPlan:
    """`problem` is what was solved: that of the inputs, or its remainder."""
    first, owns = inputs.problem.periods - problem.periods, schedule.schedules
    series = {it.name: _series(it, owns[it.name]) for it in problem.devices}
    for address, model in inputs.models.items():
        series[address] |= _accounts(model, owns[address], first, problem.hours)
    units = (it.name for it in problem.units)
    dents = sum(float((series[it]["running_cost"] - owns[it].running_cost).sum()) for it in units)
    return CommitmentPlan(
        name=inputs.name,
        power_unit=inputs.power_unit,
        currency=inputs.currency,
        interval_seconds=inputs.interval,
        start=inputs.start,
        termination="optimal" if schedule.termination == "infeasible" else schedule.termination,
        gap=schedule.gap,
        bound=schedule.bound,
        linearisation_error=schedule.error + dents,
        spill_price=problem.spill_price,
        seconds=seconds,
        reserve_fingerprint=inputs.reserve_fingerprint,
        warnings=(
            *inputs.warnings,
            *_short_batteries(problem, schedule),
            *_high_prices(problem, schedule, first),
        ),
        intervals=tuple(_intervals(problem, schedule, series)),
        devices={it.address: _device(it, series[it.address]) for it in inputs.devices},
    )


def spliced(earlier: CommitmentPlan, rest: CommitmentPlan, first: int) -> CommitmentPlan:
    """The earlier plan's first intervals, then the new plan."""
    devices = {
        address: _joined(earlier.devices[address], device, first, rest.hours)
        for address, device in rest.devices.items()
    }
    later = (row.model_copy(update={"interval": row.interval + first}) for row in rest.intervals)
    intervals = (*earlier.intervals[:first], *later)
    network = joined_network(earlier.network, rest.network, first)
    plan = rest.model_copy(update={"devices": devices, "intervals": intervals, "network": network})
    bound = None if rest.bound is None else rest.bound + plan.objective - rest.objective
    return plan.model_copy(update={"bound": bound, "replanned_from": first})


def _joined(earlier: PlannedDevice, rest: PlannedDevice, first: int, hours: float) -> PlannedDevice:
    """A series that only one of them has is 0 in the other, but a charge is held."""
    past: dict[str, Series] = {"soc": rest.soc[:1] * first} if rest.soc else {}
    if rate := earlier.fuel_rate:
        past["litres"] = tuple(rate * hours * power for power in earlier.power)
    past |= earlier.series()
    future = ({"spilled": (0.0,) * len(rest.on)} if earlier.spilled else {}) | dict(rest.series())
    if earlier.wear_cost:
        future.setdefault("wear_cost", (0.0,) * len(rest.on))
    whole = {name: past.get(name, (0.0,) * first)[:first] + it for name, it in future.items()}
    return rest.model_copy(update=whole)


def _series(device: Unit | Resource, own: DeviceSchedule) -> dict[str, Array]:
    curtails = isinstance(device, Resource) and device.curtails
    return {
        **{"power": own.power + own.unserved - own.spilled, "on": own.on, "started": own.starts},
        **{"reserve_up": own.up, "reserve_down": own.down, "unserved": own.unserved},
        "curtailed": (device.high - own.power) * curtails + 0.0,
        **{"running_cost": own.running_cost, "start_cost": own.start_cost},
        **({} if own.soc is None else {"soc": own.soc}),
        **({"spilled": own.spilled} if own.spilled.any() else {}),
    }


def _accounts(device: Device, own: DeviceSchedule, first: int, hours: float) -> dict[str, Array]:
    """Money and litres as the device itself counts them, which its convex bid may understate."""
    powers, span = list(enumerate(own.power.tolist(), first)), own.on * hours
    money = span * [device.running_cost(at, DevicePower("", power)) for at, power in powers] + 0.0
    accounts = {}
    if not device.traits.costs_money:
        if money.any():
            accounts = {"wear_cost": money, "running_cost": own.running_cost - money}
    elif not np.allclose(money, own.running_cost, rtol=1e-12, atol=0):
        accounts["running_cost"] = money
    if device.litres(first, 0.0) is not None:
        accounts["litres"] = span * [device.litres(at, power) for at, power in powers]
    return accounts


def _device(facts: DeviceFacts, series: Mapping[str, Array]) -> PlannedDevice:
    lists = {name: values.tolist() for name, values in series.items()}
    return PlannedDevice.model_validate(dict(facts) | lists)


def _intervals(
    problem: Problem, schedule: Schedule, series: Mapping[str, Mapping[str, Array]]
) -> Iterator[PlannedInterval]:
    zeros, schedules = np.zeros(problem.periods), schedule.schedules
    loads = [(it, schedules[it.name]) for it in problem.resources if it.is_demand]
    costs = [
        *(own.unserved * problem.rationing_price(it) * problem.hours for it, own in loads),
        *(series[it.name]["running_cost"] + series[it.name]["start_cost"] for it in problem.paid),
        *(each["wear_cost"] for each in series.values() if "wear_cost" in each),
    ]
    columns = {
        "price": schedule.prices.energy,
        "demand": sum((must_draw(*each) for each in loads), zeros),
        "unserved": sum((own.unserved for _, own in loads), zeros),
        "cost": sum(costs, zeros),
        "reserve_up": sum((own.up for own in schedules.values()), zeros),
        "reserve_down": sum((own.down for own in schedules.values()), zeros),
        "reserve_up_price": schedule.prices.up,
        "reserve_down_price": schedule.prices.down,
        "inertia": sum((own.inertia for own in schedules.values()), zeros),
        "spilled": sum((own.spilled for own in schedules.values()), zeros),
    }
    for interval in range(problem.periods):
        cells = {name: float(values[interval]) + 0.0 for name, values in columns.items()}
        yield PlannedInterval(interval=interval, **cells)


def _high_prices(problem: Problem, schedule: Schedule, first: int) -> Iterator[str]:
    dearest = max(it.cost.of_last(it.high).max() for it in problem.devices)
    is_served = ~np.any([own.unserved for own in schedule.schedules.values()], axis=0)
    high = np.flatnonzero(is_served & (schedule.prices.energy > 2 * dearest)) + first
    if dearest > 0 and high.size:
        yield (
            f"The price is over twice the dearest unit's cost in {interval_spans(high.tolist())}. "
            "Ramps, reserve or a battery's losses make the last unit of demand so dear there."
        )


def _short_batteries(problem: Problem, schedule: Schedule) -> Iterator[str]:
    for battery in problem.resources:
        soc = schedule.schedules[battery.name].soc
        if soc is not None and soc[-1] < battery.final_soc - 1e-6:
            yield (
                f"{battery.name} ends at a state of charge of {math.floor(soc[-1] * 1e3) / 1e3:g}, "
                f"under the {battery.final_soc:g} that it began with: there is too little to "
                "recharge it from."
            )
