"""Whether a market is too large for the full graph, whose pairs grow with its square."""

from collections import Counter
from collections.abc import Iterator
from itertools import combinations_with_replacement

from minga.faults import Fault
from minga.scenario.checks.context import CheckContext
from minga.scenario.sections import Draft
from minga_agent.market.graph import Role, build_graph
from minga_agent.market.rules import role_of

MESH = 6
"""The degree that messages suggest."""

SLOW_PAIRS = 5_000
MOST_PAIRS = 200_000
"""Over MQTT, one interval of so many pairs takes longer than the default interval lasts."""

_SECONDS_A_PAIR = 2 * 100 * 25e-6  # two messages a round, 100 rounds, and a message over MQTT
_MESH_WORK = 10  # in pairs for each participant: it has three, but takes more rounds


def full_graph_is_feasible(context: CheckContext) -> Iterator[Fault]:
    settings = ("graph", "mechanism", "method", "pass_on")
    is_known = all(context.is_whole("market", name) for name in settings)
    if is_known and (pairs := _pairs_beyond_a_mesh(context.draft, MOST_PAIRS)):
        problem = f"{_size(context.draft, pairs)}, past the limit of {MOST_PAIRS:,}"
        yield Fault(("market", "graph"), problem, _remedy(context.draft))


def slow_graph_note(draft: Draft) -> str | None:
    """Advice for a full graph that works, but slowly."""
    if not (pairs := _pairs_beyond_a_mesh(draft, SLOW_PAIRS)):
        return None
    seconds = pairs * _SECONDS_A_PAIR
    time = f"{round(seconds, -1):.0f} s" if seconds < 100 else f"{seconds / 60:.0f} min"
    cost = f"so an interval takes roughly {time} of processor time over MQTT"
    return f"{_size(draft, pairs)}, {cost}. {_remedy(draft)}"


def full_pairs(draft: Draft) -> int:
    """The pairs that negotiate. A graph of two of each role shows which roles do."""
    counts = Counter(role_of(member.devices.values()) for member in draft.participants.values())
    sample: dict[str, Role] = {f"{role} {n}": role for role in counts for n in (1, 2)}
    graph = build_graph(draft.market, sample)
    return sum(
        counts[one] * (counts[one] - 1) // 2 if one == other else counts[one] * counts[other]
        for one, other in combinations_with_replacement(counts, 2)
        if f"{other} 2" in graph[f"{one} 1"]
    )


def _pairs_beyond_a_mesh(draft: Draft, least: int) -> int | None:
    """None unless a mesh would help, which it does not where a few sell to very many."""
    if draft.market.graph != "full" or draft.market.mechanism != "p2p":
        return None
    pairs = full_pairs(draft)
    return pairs if pairs > max(least, _MESH_WORK * len(draft.participants)) else None


def _size(draft: Draft, pairs: int) -> str:
    return f"on the full graph, {len(draft.participants):,} participants make {pairs:,} pairs"


def _remedy(draft: Draft) -> str:
    method = "" if draft.market.method == "adaptive" else " and method: adaptive"
    return (
        f"Set graph: {{mesh: {MESH}}}{method} under market, so that each negotiates with "
        f"{MESH} neighbours"
    )
