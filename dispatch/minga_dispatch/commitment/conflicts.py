"""Why a problem has no plan: the constraints that would have to give, and by how much."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from minga_dispatch.commitment.program import Program, Rule
from minga_dispatch.commitment.solver import Solver
from minga_dispatch.failures import SolveError

LONGEST_SEARCH = 60.0

_WEIGHTS: dict[Rule, float] = {"balance": 30, "ramp_up": 1e3, "ramp_down": 1e3, "must_run": 1e6}
"""What is asked of the grid gives way first, then the balance, and a device's own limits last."""


class Conflict(NamedTuple):
    """`excess` is how far the rule is broken, by period. A surplus of power is positive."""

    rule: Rule
    device: str
    excess: dict[int, float]


@dataclass
class NoPlanError(SolveError):
    """No plan meets every constraint. `conflicts` is empty if their search ran out of time."""

    conflicts: list[Conflict]

    @property
    def has_surplus(self) -> bool:
        return any(it.rule == "balance" and max(it.excess.values()) > 0 for it in self.conflicts)


def find_conflicts(program: Program) -> list[Conflict]:
    """Let every rule be broken at a price, and see which are."""
    elastic = replace(program, columns=list(program.columns), rows=[], costs=[], preferences=[])
    slacks = []
    for rows in program.rows:
        if rows.rule is not None:
            ways = [elastic.number(0.0, np.inf) for _ in range(1 + rows.is_equation)]
            elastic.costs += [way * _WEIGHTS.get(rows.rule, 1.0) for way in ways]
            slack = ways[0] - elastic.sum(ways[1:])
            slacks.append((rows.rule, rows, slack))
            rows = rows._replace(expression=rows.expression - slack * rows.size)
        elastic.rows.append(rows)
    found = Solver(elastic).search(0.01, LONGEST_SEARCH, None)
    if found.termination == "interrupted":
        raise KeyboardInterrupt
    if found.values is None:
        return []
    conflicts = []
    for rule, rows, slack in slacks:
        amounts = enumerate(slack.value(found.values).tolist())
        if excess := {period: by * rows.size for period, by in amounts if abs(by) > 1e-6}:
            conflicts.append(Conflict(rule, rows.device, excess))
    return sorted(conflicts, key=lambda conflict: min(conflict.excess))
