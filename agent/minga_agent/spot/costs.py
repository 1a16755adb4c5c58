"""What a microgrid's generators cost to run, and what they would have with no trade."""

from collections.abc import Iterable, Mapping

from minga_agent.market.participant import Participant
from minga_agent.negotiation.outcome import traded_price
from minga_agent.spot.microgrid import Microgrid
from minga_agent.trading.accounting import hourly_cost
from minga_broker.messages.records import CostCurve, Costs, DevicePower, IntervalEnded
from minga_model.devices import Generator, Load, value_at, values_of


def cost_curves(owner: Participant, grid: Microgrid) -> dict[str, CostCurve] | None:
    """By generator. None if it has generators, and gives the cost of none."""
    generators = {name: it for name, it in owner.devices.items() if isinstance(it, Generator)}
    if generators and not any(map(_has_costs, generators.values())):
        return None
    return {
        name: CostCurve(
            it.fixed_cost if grid.levels[name] else 0.0,
            value_at(it.marginal_cost, grid.step),
            it.cost_slope,
        )
        for name, it in generators.items()
    }


def running_cost(curves: Mapping[str, CostCurve], powers: Mapping[str, float]) -> float:
    """Of an hour at these powers."""
    return sum(hourly_cost(curve, powers[name]) for name, curve in curves.items())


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
            it.unserved * load.unserved_price(price)
            for it in points
            if isinstance(load := owner.devices.get(it.device), Load)
        )

    worth = burden(alone) - burden(outcome.devices)
    return [Costs("", 0, outcome.interval, cost(outcome.devices), cost(alone), worth, alone)]


def _has_costs(generator: Generator) -> bool:
    return any((*values_of(generator.marginal_cost), generator.cost_slope, generator.fixed_cost))
