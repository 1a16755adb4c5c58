"""Who negotiates with whom."""

import numpy as np
import pytest
from scipy.sparse.csgraph import shortest_path

from minga_agent.market.graph import build_graph, diameter, join, reachable
from minga_agent.market.settings import Market

ROLES = {"g1": "seller", "g2": "seller", "l1": "buyer", "l2": "buyer", "mg": "both"}


def test_two_sellers_or_two_buyers_are_not_neighbours():
    graph = build_graph(Market(), ROLES)
    assert graph["g1"] == ("l1", "l2", "mg")
    assert graph["mg"] == ("g1", "g2", "l1", "l2")
    assert diameter(graph, graph) == 2


def test_a_listed_pair_of_one_kind_counts_only_if_power_is_passed_on():
    pairs = [("g1", "l1"), ("l1", "l2")]
    assert build_graph(Market(graph=pairs), ROLES)["l2"] == ()
    assert build_graph(Market(graph=pairs, pass_on=True), ROLES)["l2"] == ("l1",)


@pytest.mark.parametrize(("count", "degree"), [(2, 2), (3, 2), (7, 3), (12, 4), (200, 6), (5, 9)])
def test_a_mesh_is_connected_and_of_its_degree(count, degree):
    roles = {f"p{index}": "buyer" for index in range(count)}
    graph = build_graph(Market(graph={"mesh": degree}), roles)
    wanted = min(degree, count - 1)
    assert reachable(graph, "p0") == set(roles)
    assert max(map(len, graph.values())) == wanted
    assert sum(len(others) < wanted for others in graph.values()) <= 2
    matrix = [[other in graph[name] for other in graph] for name in graph]
    assert diameter(graph, graph) == shortest_path(np.array(matrix), unweighted=True).max()


def test_a_mesh_depends_on_its_seed_and_names_alone():
    """Peers build it separately, perhaps with different releases, so it may never change."""
    roles = dict.fromkeys("abcdefgh", "both")
    graph = build_graph(Market(graph={"mesh": 3}), roles)
    assert graph == build_graph(Market(graph={"mesh": 3}), dict(reversed(roles.items())))
    assert graph != build_graph(Market(graph={"mesh": 3, "seed": 1}), roles)
    assert (
        " ".join("".join(others) for others in graph.values()) == "cdg deg aef abh bch cgh abf def"
    )


def test_the_diameter_grows_when_a_peer_is_absent():
    ring = join("abcdef", zip("abcdef", "bcdefa", strict=True))
    assert diameter(ring, ring) == 3
    assert diameter(ring, reachable(ring, "a", absent=["d"])) == 4
    assert reachable(ring, "a", absent=["c", "f"]) == {"a", "b"}
