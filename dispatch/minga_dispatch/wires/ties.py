"""One rule for the shadow price of limits that tie, of which a solver may return any split.

Voltages tie along a spur that carries no current, such as one with only PV at night. The innermost
bus takes the whole price, so the spur's buses have that bus's price, as if they were empty.
Ratings tie in series or side by side, and share theirs evenly, since each of them is in the way.
"""

from collections.abc import Callable, Collection

import numpy as np

from minga_dispatch.arrays import Array
from minga_dispatch.wires.model import Wires

AT_LIMIT = 1e-6
"""A row within this of its limit may tie. Beyond it, it has no price or that of its breach."""
SAME_VOLTAGE = 2e-7
"""In per unit: what the market's tolerance leaves of no drop along a spur."""
SAME_FACTOR = 1e-6
"""Of the largest."""


def untied(
    wires: Wires, worth: Array, excess: Array, factors: Array, power: Array, lifted: Collection[int]
) -> Array:
    """Each row's `worth` by the rule. `factors` have a column for each bus, then each participant.

    It changes no price at which anything is paid.
    """
    by_bus, by_participant = np.hsplit(factors, [wires.grid.size])
    worth, moved = worth.copy(), by_participant * power / wires.case.base_power
    is_reached = abs(excess) < AT_LIMIT
    is_reached[list(lifted)] = False
    voltages, ratings = (wires.kinds[kind].at for kind in ("voltage", "flow"))
    is_moved = abs(moved).sum(axis=1) > 100 * SAME_VOLTAGE  # or any two idle feeders would tie

    def is_one_voltage(one: int, other: int) -> bool:
        return bool(abs(moved[one] - moved[other]).sum() < SAME_VOLTAGE)

    def is_one_rating(one: int, other: int) -> bool:
        """For the idle too: a site between two full lines may set any price between theirs."""
        apart = abs(by_participant[one] - by_participant[other]).max(initial=0)
        return bool(apart < SAME_FACTOR * abs(by_participant[one]).max(initial=0))

    for group in _groups(voltages[(is_reached & is_moved)[voltages]], is_one_voltage):
        reach = abs(by_bus[group]).sum(axis=1)
        is_innermost = reach <= reach.min() * (1 + SAME_FACTOR)
        worth[group] = worth[group].sum() * is_innermost / is_innermost.sum()
    for group in _groups(ratings[is_reached[ratings]], is_one_rating):
        worth[group] = worth[group].mean()
    return worth


def _groups(rows: Array, is_tied: Callable[[int, int], bool]) -> list[list[int]]:
    groups: list[list[int]] = []
    for row in rows.tolist():
        if group := next((each for each in groups if is_tied(each[0], row)), None):
            group.append(row)
        else:
            groups.append([row])
    return [group for group in groups if len(group) > 1]
