"""What a microgrid's generators cost to run, and what they would have with no trade."""

from collections.abc import Iterable, Mapping

from minga_agent.generators import generator_costs
from minga_agent.market.participant import Participant
from minga_agent.negotiation.outcome import traded_price
from minga_agent.spot.microgrid import Microgrid
from minga_broker.messages.records import CostCurve, Costs, DevicePower, IntervalEnded
from minga_model.cost import FREE, Cost
from minga_model.devices.base import Device


def cost_curves(owner: Participant, grid: Microgrid) -> dict[str, CostCurve] | None:
    """By generator. None if it has generators, and gives the cost of none."""
    generators = {name: it for name, it in owner.devices.items() if it.traits.is_generator}
    if generators and not any(map(_has_costs, generators.values())):
        return None
    costs = {name: it.cost_at(grid.step) for name, it in generators.items()}
    return {
        name: CostCurve(it.fixed if grid.levels[name] else 0.0, it.marginal, it.slope)
        for name, it in costs.items()
    }


def running_cost(curves: Mapping[str, CostCurve], powers: Mapping[str, float]) -> float:
    """Of an hour at these powers."""
    return sum(
        Cost(it.marginal, it.slope, it.fixed).at(powers[name]) for name, it in curves.items()
    )


def account(
    owner: Participant,
    grid: Microgrid,
    outcome: IntervalEnded,
    curves: Mapping[str, CostCurve],
    hours: float,
) -> list[Costs]:
    """Unserved energy costs its `outage_cost`, or else what buying it with its losses would."""
    price = (traded_price(outcome) or 0.0) * (1 + grid.terms.losses)
    alone = grid.dispatch(0.0)

    def cost(points: Iterable[DevicePower]) -> float:
        return hours * running_cost(curves, {it.device: it.power for it in points})

    def burden(points: Iterable[DevicePower]) -> float:
        return hours * sum(
            load.burden(grid.step, hours, it, price)
            for it in points
            if (load := owner.devices.get(it.device)) and load.traits.is_demand
        )

    worth = burden(alone) - burden(outcome.devices)
    units = generator_costs(owner.devices, grid.step, hours, outcome.devices, alone)
    return [Costs("", 0, outcome.interval, cost(outcome.devices), cost(alone), worth, alone, units)]


def _has_costs(generator: Device) -> bool:
    return any(generator.cost_at(step) != FREE for step in range(generator.period))
