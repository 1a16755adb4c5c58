"""Who negotiates with whom."""

import random
from collections.abc import Iterable, Mapping
from itertools import combinations
from typing import Literal

from minga_agent.market.settings import Market, Mesh

Role = Literal["seller", "buyer", "both"]
Graph = Mapping[str, tuple[str, ...]]
"""Each participant's neighbours, sorted, and after them the network if it takes part."""


def passes_on(market: Market) -> bool:
    """Whether anyone may buy in order to sell."""
    return isinstance(market.graph, Mesh) if market.pass_on is None else market.pass_on


def build_graph(market: Market, roles: Mapping[str, Role]) -> Graph:
    """The market's pairs, less those of two sellers or two buyers that could trade nothing."""
    names = sorted(roles)
    pairs: Iterable[tuple[str, str]]
    if isinstance(market.graph, Mesh):
        pairs = _mesh(names, market.graph)
    else:
        pairs = combinations(names, 2) if market.graph == "full" else market.graph
    if market.method == "adaptive" and not passes_on(market):
        pairs = [(a, b) for a, b in pairs if roles[a] != roles[b] or roles[a] == "both"]
    return join(names, pairs)


def join(names: Iterable[str], pairs: Iterable[tuple[str, str]]) -> Graph:
    """The graph with these participants and pairs."""
    neighbours: dict[str, set[str]] = {name: set() for name in names}
    for a, b in pairs:
        neighbours[a].add(b)
        neighbours[b].add(a)
    return {name: tuple(sorted(others)) for name, others in neighbours.items()}


def _mesh(names: list[str], mesh: Mesh) -> Iterable[tuple[str, str]]:
    """A ring, which keeps it connected, and random chords up to the degree."""
    if mesh.mesh >= len(names) - 1:
        return combinations(names, 2)
    # Of `random`, only `random()` gives the same numbers in every version of Python.
    draw = random.Random(mesh.seed).random
    ring = sorted(names, key=lambda _: draw())
    pairs = {(min(a, b), max(a, b)) for a, b in zip(ring, ring[1:] + ring[:1], strict=True)}
    ends = names * (mesh.mesh - 2)
    for _ in range(20):
        ends.sort(key=lambda _: draw())
        unmatched = ends[len(ends) // 2 * 2 :]
        for a, b in zip(ends[::2], ends[1::2], strict=False):
            if a == b or (min(a, b), max(a, b)) in pairs:
                unmatched += (a, b)
            else:
                pairs.add((min(a, b), max(a, b)))
        ends = unmatched
    return pairs


def reachable(graph: Graph, origin: str, absent: Iterable[str] = ()) -> set[str]:
    """Everyone that `origin` is connected to without the absent, itself included."""
    blocked = set(absent)
    found, frontier = {origin}, {origin}
    while frontier:
        frontier = {other for name in frontier for other in graph[name]} - found - blocked
        found |= frontier
    return found


def diameter(graph: Graph, members: Iterable[str]) -> int:
    """The most hops between two connected members, on paths through members only."""
    known = {name: 1 << index for index, name in enumerate(members)}
    hops = 0
    while True:
        wider = {}
        for name, bits in known.items():
            for other in graph[name]:
                bits |= known.get(other, 0)
            wider[name] = bits
        if wider == known:
            return hops
        known, hops = wider, hops + 1
