"""Checks on who trades with whom."""

from collections.abc import Iterator

from minga.faults import Fault, quote
from minga.scenario.checks.context import CheckContext
from minga_agent.market.graph import Graph, build_graph, reachable
from minga_agent.market.rules import role_of

_GRAPH = ("market", "graph")


def pairs_name_participants(context: CheckContext) -> Iterator[Fault]:
    graph = context.draft.market.graph
    seen: set[frozenset[str]] = set()
    for index, (one, other) in enumerate(graph if isinstance(graph, tuple) else ()):
        place, pair = (*_GRAPH, index), frozenset((one, other))
        yield from context.participant_exists((*place, 0), one)
        if one == other:
            yield Fault(place, f"{quote(one)} is paired with itself", "Name two participants")
            continue
        yield from context.participant_exists((*place, 1), other)
        if pair in seen:
            problem = f"{quote(one)} and {quote(other)} are paired twice"
            yield Fault(place, problem, "Remove this pair: each one counts in both directions")
        seen.add(pair)


def pairs_hold_everyone(context: CheckContext) -> Iterator[Fault]:
    graph = context.draft.market.graph
    if not isinstance(graph, tuple) or not context.is_whole(*_GRAPH):
        return
    paired = {name for pair in graph for name in pair}
    for name in context.draft.participants:
        if name not in paired:
            yield Fault(
                ("participants", name),
                f"{quote(name)} is in no pair of market.graph, so it cannot trade",
                "Pair it with a neighbour, or remove it",
            )


def pairs_stay_connected(context: CheckContext) -> Iterator[Fault]:
    """Two sellers, or two buyers, are no neighbours. That must not cut what the user joined."""
    market, members = context.draft.market, context.draft.participants
    if not isinstance(market.graph, tuple):
        return
    whole = context.is_whole("participants") and context.is_whole("market")
    if not whole or any(name not in members for pair in market.graph for name in pair):
        return
    roles = {name: role_of(member.devices.values()) for name, member in members.items()}
    islands = _islands(build_graph(market, roles))
    for index, (one, other) in enumerate(market.graph):
        if islands[one] != islands[other]:
            yield Fault(
                (*_GRAPH, index),
                f"{quote(one)} and {quote(other)} are both {roles[one]}s, so they cannot trade, "
                "and without this pair the graph falls apart",
                "Set market.pass_on: true to let participants pass power on, or add other pairs",
            )


def _islands(graph: Graph) -> dict[str, str]:
    """For each participant, one name that stands for all it is connected to."""
    islands: dict[str, str] = {}
    for name in graph:
        if name not in islands:
            islands.update(dict.fromkeys(reachable(graph, name), name))
    return islands


def preferences_name_others(context: CheckContext) -> Iterator[Fault]:
    for name, member in context.draft.participants.items():
        for other in member.preferences:
            place = ("participants", name, "preferences", other)
            if other == name:
                yield Fault(place, f"{quote(name)} does not trade with itself", "Name a neighbour")
            yield from context.participant_exists(place, other)
