"""A program as HiGHS takes it: the search for its integers, and the linear program that is left."""

import math
import time
from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from minga_dispatch.arrays import Array
from minga_dispatch.commitment.program import Linear, Program
from minga_dispatch.failures import UnsolvedError
from minga_dispatch.highs.running import Status, has_solution, run

Termination = Literal["optimal", "time_limit", "interrupted", "infeasible"]

PREFERENCE = 1e-5
"""The weight of a program's preferences, where its typical cost is `TYPICAL_COST`."""
TYPICAL_COST = 100.0
QUICK_ITERATIONS = 5000
"""A relaxation that takes more is left to the integer search."""
LONG_ROWS = 10
"""Entries in the mean row, from long least times, past which presolve's slow rules do not pay."""

_SLOW_RULES = 1 << 14 | 1 << 15 | 1 << 16  # sparsify, probing and enumeration
_TERMINATIONS: dict[Any, Termination] = {
    Status.kOptimal: "optimal",
    Status.kTimeLimit: "time_limit",
    Status.kIterationLimit: "time_limit",
    Status.kInterrupt: "interrupted",
    Status.kInfeasible: "infeasible",
    Status.kUnboundedOrInfeasible: "infeasible",  # every variable with a cost is bounded
}


class Progress(NamedTuple):
    """How far a search has come. `best` is None until it has a plan."""

    seconds: float
    best: float | None
    gap: float | None
    is_stopping: bool = False


Listener = Callable[[Progress], None] | None


class SearchResult(NamedTuple):
    termination: Termination
    values: Array | None
    bound: float


class Solver:
    """Costs go in divided by `_money`, and come out in the program's own units."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._linear = program.build()
        self._is_integer = self._linear.is_integer
        self._sizes = np.repeat([rows.size for rows in program.rows], program.periods)
        self._costs = self._gather(program.costs)
        self._offset = math.fsum(float(cost.constant.sum()) for cost in program.costs)
        self._money = _typical(self._costs[~self._is_integer], self._costs) / TYPICAL_COST
        self._began = time.monotonic()

    def search(
        self, gap: float, seconds: float, tell: Listener = None, held: Array | None = None
    ) -> SearchResult:
        """The best solution within the time, with the columns that are numbers in `held` fixed.

        Ctrl-C ends the search as the time limit does. The relaxation is tried first, since it is
        often whole, and then far quicker than the presolving of an integer program.
        """
        end = time.monotonic() + seconds
        found = SearchResult("time_limit", None, -math.inf)
        for is_mixed in (False, True) if self._is_integer.any() else (False,):
            highs = self._load(self._costs / self._money, held, is_mixed)
            highs.setOptionValue("mip_rel_gap", gap)
            highs.setOptionValue("time_limit", max(end - time.monotonic(), 0.0))
            if self._is_integer.any() and not is_mixed:
                highs.setOptionValue("simplex_iteration_limit", QUICK_ITERATIONS)
            found = self._found(highs, self._run(highs, is_mixed, tell), is_mixed, found.bound)
            if found.values is not None or found.termination in ("infeasible", "interrupted"):
                break
        return found

    def holding(self, values: Array, parts: Sequence[Linear] | None = None) -> Array:
        """The values of these integers, or else of all, with NaN in every other column."""
        is_held = self._is_integer if parts is None else self._gather(parts) != 0
        return np.where(is_held, values.round(), np.nan)

    def settle(self, held: Array) -> tuple[Array, Array]:
        """The solution and duals of the linear program that is left."""
        preferred = self._gather(self._program.preferences) * (PREFERENCE / self._program.base)
        for _ in range(2):  # there is a plan to keep, so only a second Ctrl-C gives up
            highs = self._load(self._costs / self._money + preferred, held, is_mixed=False)
            if (termination := self._run(highs, False, None)) != "interrupted":
                break
        else:
            raise KeyboardInterrupt
        if termination != "optimal":
            raise UnsolvedError(f"{termination} once the commitments were fixed")
        solution = highs.getSolution()
        duals = np.array(solution.row_dual)
        duals[abs(duals) < 20 * PREFERENCE] = 0.0
        return np.array(solution.col_value), duals * self._money / self._sizes

    def cost(self, values: Array) -> float:
        return float(self._costs @ values) + self._offset

    def _found(
        self, highs: Any, termination: Termination, is_mixed: bool, bound: float
    ) -> SearchResult:
        info, values = highs.getInfo(), np.array(highs.getSolution().col_value)
        if is_mixed:
            bound = max(bound, info.mip_dual_bound * self._money)
            return SearchResult(termination, values if has_solution(highs) else None, bound)
        if termination != "optimal":
            return SearchResult(termination, None, bound)
        is_whole = (abs(values - values.round())[self._is_integer] < 1e-9).all()
        bound = info.objective_function_value * self._money
        return SearchResult(termination, values if is_whole else None, bound)

    def _gather(self, parts: Sequence[Linear]) -> Array:
        """Each column's factor in the sum of these over all periods."""
        factors = np.zeros(len(self._is_integer))
        for part in parts:
            for columns, each in part.terms:
                np.add.at(factors, columns, each)
        return factors

    def _load(self, costs: Array, held: Array | None, is_mixed: bool) -> Any:
        linear = self._linear if held is None else self._linear.fixing(held)
        highs = linear.load(costs, self._offset / self._money, is_mixed=is_mixed)
        if linear.matrix.nnz > LONG_ROWS * len(self._sizes):
            highs.setOptionValue("presolve_rule_off", _SLOW_RULES)
        return highs

    def _run(self, highs: Any, is_mixed: bool, tell: Listener) -> Termination:
        standing = [math.inf, math.inf]  # the best cost, and the gap

        def note(event: Any) -> None:
            standing[:] = event.data_out.mip_primal_bound * self._money, event.data_out.mip_gap

        def watch(is_stopping: bool) -> None:
            if tell is not None:
                best, gap = map(_finite, standing)
                tell(Progress(time.monotonic() - self._began, best, gap, is_stopping))

        if is_mixed:
            highs.cbMipInterrupt.subscribe(note)
        is_interrupted = run(highs, is_mixed=is_mixed, watch=watch)
        if (status := highs.getModelStatus()) not in _TERMINATIONS:
            raise UnsolvedError(highs.modelStatusToString(status).lower())
        return "interrupted" if is_interrupted else _TERMINATIONS[status]


def _typical(*choices: Array) -> float:
    """The lower median size of the first of these that is not all 0."""
    sizes = next((np.sort(abs(each[each != 0])) for each in choices if each.any()), np.ones(1))
    return float(sizes[(len(sizes) - 1) // 2])


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
