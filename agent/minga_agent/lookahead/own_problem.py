"""From a participant's own devices to the method's problem, and from its result to the record."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from minga_agent.lookahead.method.result import PlanResult
from minga_agent.lookahead.method.wire_pair import SiteReactive
from minga_agent.market.config import AgentConfig
from minga_agent.market.terminals import reactive_of
from minga_agent.plan_mailbox import PlanRequest
from minga_broker.messages.records import DevicePlan, Planned
from minga_model.cost import FREE
from minga_model.planning.costs import Array, Costs
from minga_model.planning.devices import Horizon, requirements_of, reserve_for, resource_of, unit_of
from minga_model.planning.problem import Problem, Resource, State, Unit

CHARGE_MARGIN = 5e-4
"""Of a battery's capacity. A plan leaves this much, so that rounding never finds it empty."""


def own_problem(config: AgentConfig, request: PlanRequest) -> tuple[Problem, Array]:
    """With it comes the upward reserve that the public rule asks for these devices."""
    rules, devices = config.rules, request.devices or config.participant.devices
    devices, reserve = {**devices, **request.expected}, config.reserve
    intervals = range(request.interval, request.interval + request.steps)
    horizon = Horizon(intervals, rules.market.interval)
    units, resources = [], []
    for name, device in devices.items():
        if (state := request.units.get(name)) is not None:
            unit = unit_of(name, device, horizon, reserve, State(*state))
            units.append(_as_it_stands(unit, request))
        elif name in request.fixed:
            resources.append(_fixed(name, request.fixed[name]))
        else:
            resource = resource_of(name, device, horizon, reserve, request.socs.get(name))
            resources.append(_with_margin(resource))
    needs = requirements_of(reserve, horizon, rules.needs_forming)
    problem = Problem(
        horizon.seconds / 3600, tuple(units), tuple(resources), needs, rules.price_limits
    )
    shares = [
        reserve_for(it, horizon, reserve) * (n not in request.fixed) for n, it in devices.items()
    ]
    return problem, np.sum(shares, axis=0)


def own_reactive(config: AgentConfig, request: PlanRequest) -> SiteReactive:
    """As it tells the network's owner in each interval, with every unit on that may run."""
    devices = request.devices or config.participant.devices
    terminals = config.participant.terminals if request.terminals is None else request.terminals
    steps = []
    for interval in range(request.interval, request.interval + request.steps):
        idle = {name for name, it in devices.items() if not any(it.limits_at(interval))}
        steps.append(reactive_of(devices, terminals, interval, idle | request.tripped))
    fixed, ratio = np.array([it.told(tuple) for it in steps]).T
    by_device = {
        name: np.array([it.ratios.get(name, 0.0) for it in steps]) - ratio for name in devices
    }
    return SiteReactive(fixed, ratio, by_device, any(it.holds_voltage for it in steps))


def _as_it_stands(unit: Unit, request: PlanRequest) -> Unit:
    """One that runs in manual gives a fixed power, whatever its terms."""
    if any(powers := request.fixed.get(unit.name, ())):
        power, always = np.array(powers), np.ones(request.steps, bool)
        unit = replace(unit, low=power, high=power, start_limit=power, stop_limit=power)
        return replace(unit, available=always, is_switched=False, initial=State(True))
    can_start = np.arange(request.steps) >= request.waits.get(unit.name, 0)
    return replace(unit, available=unit.available & can_start & (unit.name not in request.tripped))


def _fixed(name: str, powers: Sequence[float]) -> Resource:
    """A real device that takes no orders. It holds no reserve, and is not relied on to form."""
    power, free = np.array(powers), Costs.of([FREE] * len(powers))
    draws = bool(power.min() < 0)
    return Resource(name, np.minimum(power, 0.0), power, free, is_demand=draws, curtails=not draws)


def _with_margin(battery: Resource) -> Resource:
    if (store := battery.store) is None:
        return battery
    least = min(store.soc_min + CHARGE_MARGIN, store.soc_max)
    final = min(battery.final_soc + CHARGE_MARGIN, store.soc_max)
    return replace(battery, store=store._replace(soc_min=least), final_soc=final)


def record_of(result: PlanResult, request: PlanRequest, rounds: int, seconds: float) -> Planned:
    """The books give it its number."""
    none = np.zeros(request.steps)
    devices = [
        DevicePlan(
            name,
            (it.power + it.spilled).tolist(),
            np.maximum(it.reserve_up, 0.0).tolist(),
            np.maximum(it.reserve_down, 0.0).tolist(),
            on=it.on.astype(bool).tolist() if name in request.units else None,
            soc=None if it.soc is None else it.soc.tolist(),
        )
        for name, it in result.schedules.items()
    ]
    return Planned(
        "",
        0,
        interval=request.interval,
        absent=request.absent,
        reason=request.reason,
        rounds=rounds,
        seconds=seconds,
        usual_price=result.usual_price,
        prices=result.prices["energy"].tolist(),
        reserve_up_prices=result.prices.get("up", none).tolist(),
        reserve_down_prices=result.prices.get("down", none).tolist(),
        devices=devices,
        short=[name for name, lack in result.short.items() if lack.any()],
    )
