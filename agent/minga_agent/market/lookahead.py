"""The public rules of planning ahead: how far, how often, and who plans with whom."""

from collections.abc import Collection
from typing import NamedTuple

from minga_agent.market.graph import Graph, Role, build_graph, diameter
from minga_agent.market.rules import Rules
from minga_agent.market.settings import Market, Mesh
from minga_broker.core import NETWORK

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
    has_network: bool = False  # whether its owner takes part, beside the graph

    @property
    def peers(self) -> tuple[str, ...]:
        return (*self.neighbours, NETWORK) if self.has_network else self.neighbours


def planning_members(rules: Rules, name: str, absent: tuple[str, ...]) -> frozenset[str]:
    """The participants that `name` can trade with. The network's owner passes no power on."""
    return rules.island(name, (*absent, NETWORK) if rules.market.network else absent)[0]


def planning_graph(rules: Rules, name: str, absent: tuple[str, ...]) -> PlanningGraph:
    """Among those that it can trade with. Two sellers are neighbours too, for their reserve."""
    members, market = planning_members(rules, name, absent), rules.market
    if market.graph == "full" and len(members) > LARGEST_FULL_GRAPH:
        market = market.model_copy(update={"graph": Mesh(mesh=6), "fee": 0.0})  # its hops are free
    whole = _graph(market, members if rules.market.graph == "full" else rules.roles)
    neighbours = tuple(peer for peer in whole[name] if peer in members)
    has_network = market.network is not None and NETWORK not in absent
    return PlanningGraph(neighbours, diameter(whole, members), market.fee, has_network)


def _graph(market: Market, names: Collection[str]) -> Graph:
    roles: dict[str, Role] = dict.fromkeys(names, "both")
    return build_graph(market, roles)
