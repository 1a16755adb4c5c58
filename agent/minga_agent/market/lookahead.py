"""The public rules of planning ahead: how far, how often, and who plans with whom."""

from collections.abc import Collection
from typing import NamedTuple

from minga_agent.market.graph import Graph, Role, build_graph, diameter
from minga_agent.market.rules import Rules
from minga_agent.market.settings import Market, Mesh

MOST_STEPS = 384
LARGEST_FULL_GRAPH = 16
"""More participants than this plan on a mesh, since every offer is long."""


def plan_steps(market: Market) -> int:
    return max(round((market.lookahead or 0.0) / market.interval), 1)


def replan_steps(market: Market) -> int:
    return max(round((market.replan or (market.lookahead or 0.0) / 4) / market.interval), 1)


class PlanningGraph(NamedTuple):
    neighbours: tuple[str, ...]
    diameter: int
    fee: float


def planning_graph(rules: Rules, name: str, absent: tuple[str, ...]) -> PlanningGraph:
    """Among those that it can trade with. Two sellers are neighbours too, for their reserve."""
    members, market = rules.island(name, absent)[0], rules.market
    if market.graph == "full" and len(members) > LARGEST_FULL_GRAPH:
        market = market.model_copy(update={"graph": Mesh(mesh=6), "fee": 0.0})  # its hops are free
    whole = _graph(market, members if rules.market.graph == "full" else rules.roles)
    neighbours = tuple(peer for peer in whole[name] if peer in members)
    return PlanningGraph(neighbours, diameter(whole, members), market.fee)


def _graph(market: Market, names: Collection[str]) -> Graph:
    roles: dict[str, Role] = dict.fromkeys(names, "both")
    return build_graph(market, roles)
