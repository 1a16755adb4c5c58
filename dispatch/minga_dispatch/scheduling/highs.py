"""Runs HiGHS on one thread of its own, so that progress is told and Ctrl-C is heard."""

import math
import threading
import time
from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from minga_dispatch.failures import UnsolvedError
from minga_dispatch.scheduling.linear import Linear, Program
from minga_dispatch.scheduling.problem import Array

Ending = Literal["optimal", "time_limit", "interrupted", "infeasible"]

PREFERENCE = 1e-5
"""The weight of a program's preferences, where its typical cost is `TYPICAL_COST`."""
TYPICAL_COST = 100.0
QUICK_ITERATIONS = 5000
"""A relaxation that takes more is left to the integer search."""
LONG_ROWS = 10
"""Entries in the mean row, from long least times, past which presolve's slow rules do not pay."""

_SLOW_RULES = 1 << 14 | 1 << 15 | 1 << 16  # sparsify, probing and enumeration
_STATUS = highspy.HighsModelStatus
_ENDINGS: dict[Any, Ending] = {
    _STATUS.kOptimal: "optimal",
    _STATUS.kTimeLimit: "time_limit",
    _STATUS.kIterationLimit: "time_limit",
    _STATUS.kInterrupt: "interrupted",
    _STATUS.kInfeasible: "infeasible",
    _STATUS.kUnboundedOrInfeasible: "infeasible",  # every variable with a cost is bounded
}


class Progress(NamedTuple):
    """How far a search has come. `best` is None until it has a plan."""

    seconds: float
    best: float | None
    gap: float | None
    is_stopping: bool = False


Listener = Callable[[Progress], None] | None


class Found(NamedTuple):
    ending: Ending
    values: Array | None
    bound: float


class Solver:
    """Costs go in divided by `_money`, and come out in the program's own units."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._low = np.concatenate([block.low for block in program.columns])
        self._high = np.concatenate([block.high for block in program.columns])
        self._is_integer = np.repeat([b.is_integer for b in program.columns], program.periods)
        self._sizes = np.repeat([rows.size for rows in program.rows], program.periods)
        self._costs = self._gather(program.costs)
        self._offset = math.fsum(float(cost.constant.sum()) for cost in program.costs)
        self._money = _typical(self._costs[~self._is_integer], self._costs) / TYPICAL_COST
        self._matrix = self._assemble()
        self._stopping, self._began = False, time.monotonic()
        self._standing: tuple[float, float] = math.inf, math.inf

    def search(
        self, gap: float, seconds: float, tell: Listener = None, held: Array | None = None
    ) -> Found:
        """The best solution within the time, with the columns that are numbers in `held` fixed.

        Ctrl-C ends the search as the time limit does. The relaxation is tried first, since it is
        often whole, and then far quicker than the presolving of an integer program.
        """
        end, (low, high) = time.monotonic() + seconds, self._bounds(held)
        found = Found("time_limit", None, -math.inf)
        for is_mixed in (False, True) if self._is_integer.any() else (False,):
            highs = self._load(self._costs / self._money, low, high, self._is_integer & is_mixed)
            highs.setOptionValue("mip_rel_gap", gap)
            highs.setOptionValue("time_limit", max(end - time.monotonic(), 0.0))
            if self._is_integer.any() and not is_mixed:
                highs.setOptionValue("simplex_iteration_limit", QUICK_ITERATIONS)
            found = self._found(highs, self._run(highs, tell), is_mixed, found.bound)
            if found.values is not None or found.ending in ("infeasible", "interrupted"):
                break
        return found

    def holding(self, values: Array, parts: Sequence[Linear] | None = None) -> Array:
        """The values of these integers, or else of all, with NaN in every other column."""
        is_held = self._is_integer if parts is None else self._gather(parts) != 0
        return np.where(is_held, values.round(), np.nan)

    def settle(self, held: Array) -> tuple[Array, Array]:
        """The solution and duals of the linear program that is left."""
        low, high = self._bounds(held)
        liking = self._gather(self._program.preferences) * (PREFERENCE / self._program.base)
        continuous = self._is_integer & False
        highs = self._load(self._costs / self._money + liking, low, high, continuous)
        ending = self._run(highs, None)
        if ending == "interrupted":  # there is a plan to keep, so only a second Ctrl-C gives up
            highs = self._load(self._costs / self._money + liking, low, high, continuous)
            ending = self._run(highs, None)
        if ending == "interrupted":
            raise KeyboardInterrupt
        if ending != "optimal":
            raise UnsolvedError(f"{ending} once the commitments were fixed")
        solution = highs.getSolution()
        duals = np.array(solution.row_dual)
        duals[abs(duals) < 20 * PREFERENCE] = 0.0
        return np.array(solution.col_value), duals * self._money / self._sizes

    def cost(self, values: Array) -> float:
        return float(self._costs @ values) + self._offset

    def _bounds(self, held: Array | None) -> tuple[Array, Array]:
        if held is None:
            return self._low, self._high
        is_free = np.isnan(held)
        return np.where(is_free, self._low, held), np.where(is_free, self._high, held)

    def _found(self, highs: Any, ending: Ending, is_mixed: bool, bound: float) -> Found:
        info, values = highs.getInfo(), np.array(highs.getSolution().col_value)
        if is_mixed:
            is_feasible = info.primal_solution_status == highspy.kSolutionStatusFeasible
            bound = max(bound, info.mip_dual_bound * self._money)
            return Found(ending, values if is_feasible else None, bound)
        if ending != "optimal":
            return Found(ending, None, bound)
        is_whole = (abs(values - values.round())[self._is_integer] < 1e-9).all()
        bound = info.objective_function_value * self._money
        return Found(ending, values if is_whole else None, bound)

    def _gather(self, parts: Sequence[Linear]) -> Array:
        """Each column's factor in the sum of these over all periods."""
        factors = np.zeros(len(self._low))
        for part in parts:
            for columns, each in part.terms:
                np.add.at(factors, columns, each)
        return factors

    def _assemble(self) -> sparse.csc_array:
        periods = self._program.periods
        entries = [
            (np.arange(periods) + block * periods, columns, factors / rows.size)
            for block, rows in enumerate(self._program.rows)
            for columns, factors in rows.expression.terms
        ]
        rows, columns, factors = (np.concatenate(each) for each in zip(*entries, strict=True))
        shape = len(self._sizes), len(self._low)
        matrix = sparse.csc_array((factors, (rows, columns)), shape=shape)
        matrix.eliminate_zeros()
        return matrix

    def _load(self, costs: Array, low: Array, high: Array, is_integer: Array) -> Any:
        rows, matrix = self._program.rows, self._matrix
        most = -np.concatenate([each.expression.constant for each in rows]) / self._sizes
        is_equation = np.repeat([each.is_equation for each in rows], self._program.periods)
        highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 1)
        if matrix.nnz > LONG_ROWS * len(most):
            highs.setOptionValue("presolve_rule_off", _SLOW_RULES)
        status = highs.passModel(
            *(len(low), len(most), matrix.nnz, int(highspy.MatrixFormat.kColwise)),
            *(int(highspy.ObjSense.kMinimize), self._offset / self._money, costs, low, high),
            *(np.where(is_equation, most, -np.inf), most),
            *(matrix.indptr, matrix.indices, matrix.data, is_integer.astype(np.int32)),
        )
        if status == highspy.HighsStatus.kError:
            raise UnsolvedError("the numbers span too many orders of magnitude")
        if is_integer.any():
            highs.cbMipInterrupt.subscribe(self._note)
        (highs.cbMipInterrupt if is_integer.any() else highs.cbSimplexInterrupt).subscribe(
            self._hear
        )
        return highs

    def _note(self, event: Any) -> None:
        self._standing = event.data_out.mip_primal_bound, event.data_out.mip_gap

    def _hear(self, event: Any) -> None:
        if self._stopping:
            event.interrupt()

    def _run(self, highs: Any, tell: Listener) -> Ending:
        self._stopping, self._standing, is_interrupted = False, (math.inf, math.inf), False
        done = threading.Event()

        def work() -> None:
            try:
                highs.run()
            finally:
                done.set()

        threading.Thread(target=work, name="highs", daemon=True).start()
        try:
            while not done.wait(0.25):
                if tell is not None:
                    best, gap = self._standing[0] * self._money, self._standing[1]
                    tell(Progress(time.monotonic() - self._began, _finite(best), _finite(gap)))
        except KeyboardInterrupt:
            is_interrupted = True
            if tell is not None:
                tell(Progress(time.monotonic() - self._began, None, None, is_stopping=True))
        finally:
            self._stopping = True
            done.wait()
        if (status := highs.getModelStatus()) not in _ENDINGS:
            raise UnsolvedError(highs.modelStatusToString(status).lower())
        return "interrupted" if is_interrupted else _ENDINGS[status]


def _typical(*choices: Array) -> float:
    """The lower median size of the first of these that is not all 0."""
    sizes = next((np.sort(abs(each[each != 0])) for each in choices if each.any()), np.ones(1))
    return float(sizes[(len(sizes) - 1) // 2])


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
