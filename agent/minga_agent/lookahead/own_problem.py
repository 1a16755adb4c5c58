"""From a participant's own devices to the method's problem, and from its result to the record."""

from dataclasses import replace

import numpy as np

from minga_agent.lookahead.method.result import PlanResult
from minga_agent.market.config import AgentConfig
from minga_agent.plan_mailbox import PlanRequest
from minga_broker.messages.records import DevicePlan, Planned
from minga_model.commitment import Reserve
from minga_model.planning.costs import Array
from minga_model.planning.devices import Horizon, requirements_of, reserve_for, resource_of, unit_of
from minga_model.planning.problem import Problem, Resource, State

CHARGE_MARGIN = 5e-4
"""Of a battery's capacity. A plan leaves this much, so that rounding never finds it empty."""


def own_problem(config: AgentConfig, request: PlanRequest) -> tuple[Problem, Array]:
    """With it comes the upward reserve that the public rule asks for these devices."""
    rules, devices = config.rules, config.participant.devices
    reserve = rules.reserve or Reserve()
    intervals = range(request.interval, request.interval + request.steps)
    horizon, units, resources = Horizon(intervals, rules.market.interval), [], []
    for name, device in devices.items():
        if (state := request.units.get(name)) is not None:
            unit = unit_of(name, device, horizon, reserve, State(*state))
            units.append(replace(unit, available=unit.available & (name not in request.tripped)))
        else:
            resource = resource_of(name, device, horizon, reserve, request.socs.get(name))
            resources.append(_with_margin(resource))
    needs = requirements_of(reserve, horizon, rules.needs_forming)
    problem = Problem(
        horizon.seconds / 3600, tuple(units), tuple(resources), needs, rules.price_limits
    )
    return problem, np.sum([reserve_for(it, horizon, reserve) for it in devices.values()], axis=0)


def _with_margin(battery: Resource) -> Resource:
    if (store := battery.store) is None:
        return battery
    least, final = (
        min(it + CHARGE_MARGIN, store.soc_max) for it in (store.soc_min, battery.final_soc)
    )
    return replace(battery, store=store._replace(soc_min=least), final_soc=final)


def record_of(result: PlanResult, request: PlanRequest, rounds: int, seconds: float) -> Planned:
    """The books give it its number."""
    none = np.zeros(request.steps)
    prices = [result.prices.get(name, none).tolist() for name in ("energy", "up", "down")]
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
        *("", 0, request.interval, request.absent, request.reason, rounds, seconds),
        result.usual_price,
        prices=prices[0],
        reserve_up_prices=prices[1],
        reserve_down_prices=prices[2],
        devices=devices,
        short=[name for name, lack in result.short.items() if lack.any()],
    )
