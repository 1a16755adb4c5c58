"""Which intervals of a long run to solve, so that their figures stand for all the others."""

from collections.abc import Mapping
from itertools import groupby


def strata(sizes: Mapping[int, float], most: int) -> dict[int, list[int]]:
    """At most so many intervals, each with those of like size that it stands for.

    Half of the choice goes by number and half by size, so the few largest stand for themselves.
    """
    if len(sizes) <= most:
        return {interval: [interval] for interval in sizes}
    ranked = sorted(sizes, key=lambda interval: (sizes[interval], interval))
    total, reached, places = sum(sizes.values()), 0.0, {}
    for interval in ranked:
        share = (1 / len(sizes) + (sizes[interval] / total if total else 1 / len(sizes))) / 2
        places[interval] = int(most * (reached + share / 2))
        reached += share
    groups = (list(group) for _, group in groupby(ranked, places.__getitem__))
    return {group[len(group) // 2]: group for group in groups}


def shared_out(wishes: list[int], budget: int) -> int:
    """The most that each may have, if those who wish for less leave the rest to the others."""
    for served, wish in enumerate(sorted(wishes)):
        if wish > (share := budget // (len(wishes) - served)):
            return share
        budget -= wish
    return max(wishes, default=0)
