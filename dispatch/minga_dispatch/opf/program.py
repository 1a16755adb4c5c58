"""An optimisation problem with named parts. HiGHS solves it if it is linear, else IPOPT."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import casadi
import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from minga_dispatch.arrays import Array
from minga_dispatch.failures import UnsolvedError
from minga_dispatch.highs.linear import Bounds, LinearProgram
from minga_dispatch.highs.running import Status

Expression = Any
"""A column of CasADi's symbols."""

CASADI_OPTIONS = {
    "print_time": False,
    "show_eval_warnings": False,
    "inputs_check": False,
    "calc_lam_p": False,
    "no_nlp_grad": True,
}
_HIGHS: dict[str, Any] = {"qp_regularization_value": 0.0, "qp_iteration_limit": 2000}
IPOPT_OPTIONS = {
    **{"print_level": 0, "sb": "yes", "option_file_name": ""},
    **{"tol": 1e-8, "constr_viol_tol": 1e-6, "acceptable_constr_viol_tol": 1e-6},
    **{"mu_init": 1.0, "constr_mult_init_max": 0.0, "honor_original_bounds": "yes"},
    # A grid's equations are sparse and per unit, so a plain ordering and no scaling do best.
    **{"mumps_pivot_order": 0, "mumps_permuting_scaling": 0, "mumps_scaling": 0},
    **{"mumps_mem_percent": 100, "min_refinement_steps": 0},
}


class Part(NamedTuple):
    """Variables or constraints, with their bounds and a value to start from."""

    expression: Expression
    low: Array
    high: Array
    start: Array


class _Raw(NamedTuple):
    """A solver's answer, with the variables and then the constraints in each array."""

    values: Array
    duals: Array
    iterations: int


@dataclass(frozen=True)
class Solution:
    """By the name of a variable or constraint. A dual is ∂objective/∂(the bound that binds)."""

    values: dict[str, Array]
    duals: dict[str, Array]
    iterations: int


class Program:
    """Variables and constraints are columns, each with a name of its own."""

    def __init__(self) -> None:
        self._variables: dict[str, Part] = {}
        self._constraints: dict[str, Part] = {}

    def variable(self, name: str, low: Array, high: ArrayLike, start: ArrayLike = 0) -> Expression:
        symbol = casadi.MX.sym(name, len(low))
        self._variables[name] = _part(symbol, low, high, np.clip(start, low, high))
        return symbol

    def require(self, name: str, value: Expression, low: ArrayLike, high: ArrayLike) -> None:
        self._constraints[name] = _part(casadi.densify(value), low, high, 0)

    def minimise(self, objective: Expression, *, is_linear: bool, patience: int) -> Solution:
        """`is_linear` speaks of the constraints. `patience` is IPOPT's most iterations."""
        x, g = self.stacked()
        objective = casadi.densify(casadi.MX(objective))
        raw = (_highs(objective, x, g) if is_linear else None) or _ipopt(objective, x, g, patience)
        return Solution(self.split(raw.values), self.split(raw.duals), raw.iterations)

    def stacked(self) -> tuple[Part, Part]:
        """All of the variables, and all of the constraints."""
        return _stack(self._variables), _stack(self._constraints)

    def split(self, values: Array) -> dict[str, Array]:
        """By name, from a value for each variable and then for each constraint."""
        parts = self._variables | self._constraints
        cuts = np.cumsum([len(part.low) for part in parts.values()])[:-1]
        return dict(zip(parts, np.split(values, cuts), strict=True))


def times(matrix: sparse.sparray, column: Expression) -> Expression:
    """A sparse matrix of numbers times a column of symbols."""
    stored = sparse.csc_array(matrix)
    stored.sum_duplicates()
    rows, columns = stored.shape
    pattern = casadi.Sparsity(rows, columns, stored.indptr.tolist(), stored.indices.tolist())
    return casadi.mtimes(casadi.DM(pattern, stored.data.tolist()), column)


def pick(column: Expression, places: Array) -> Expression:
    """Some rows of a column, as a column even if there is one or none."""
    return column[places.tolist(), 0] if len(places) else casadi.MX(0, 1)


def _part(expression: Expression, *arrays: ArrayLike) -> Part:
    return Part(expression, *(np.broadcast_to(each, expression.shape[0]) for each in arrays))


def _stack(parts: dict[str, Part]) -> Part:
    expressions, *arrays = zip(*parts.values(), strict=True)
    return Part(casadi.vertcat(*expressions), *(np.concatenate(a, dtype=float) for a in arrays))


def _ipopt(objective: Expression, x: Part, g: Part, patience: int) -> _Raw:
    # With as many equations as unknowns, as on a feeder with one source, IPOPT would drop the
    # objective, and the prices with it. One spare unknown prevents that.
    spare = casadi.MX.sym("spare")
    unknowns = casadi.vertcat(x.expression, spare)
    problem = {"x": unknowns, "f": objective + spare**2, "g": g.expression}
    start, low, high = (np.append(*pair) for pair in ((x.start, 0), (x.low, -1), (x.high, 1)))
    options: dict[str, Any] = {**CASADI_OPTIONS, "ipopt": {**IPOPT_OPTIONS, "max_iter": patience}}
    solver = casadi.nlpsol("dispatch", "ipopt", problem, options)
    found = solver(x0=start, lbx=low, ubx=high, lbg=g.low, ubg=g.high)
    facts = solver.stats()
    if facts["return_status"] == "NonIpopt_Exception_Thrown":  # how CasADi tells of Ctrl-C
        raise KeyboardInterrupt
    if facts["return_status"] not in ("Solve_Succeeded", "Solved_To_Acceptable_Level"):
        raise UnsolvedError(facts["return_status"].replace("_", " ").lower())
    values, duals = (
        np.concatenate([found[own].full().ravel()[:-1], found[rest].full().ravel()])
        for own, rest in (("x", "g"), ("lam_x", "lam_g"))
    )
    return _Raw(values, -duals, facts["iter_count"])


def _highs(objective: Expression, x: Part, g: Part) -> _Raw | None:
    """None if HiGHS gives no verdict, as its quadratic solver may on a large degenerate case."""
    hessian, gradient = casadi.hessian(objective, x.expression)
    parts = [casadi.tril(hessian), gradient, casadi.jacobian(g.expression, x.expression)]
    function = casadi.Function("parts", [x.expression], [*parts, g.expression])
    curvature, cost, matrix, offset = function(np.zeros(len(x.low)))
    offset = offset.full().ravel()
    columns, rows = Bounds(x.low, x.high), Bounds(g.low - offset, g.high - offset)
    linear = LinearProgram(matrix.sparse(), columns, rows, np.zeros(len(x.low), bool))
    try:
        solver = linear.load(cost.full().ravel(), **_HIGHS)
    except UnsolvedError:
        return None
    if any(curvature.nonzeros()) and not _pass_hessian(solver, casadi.sparsify(curvature)):
        return None
    solver.run()
    status, found = solver.getModelStatus(), solver.getSolution()
    if status == Status.kInfeasible:
        raise UnsolvedError("infeasible")
    if status != Status.kOptimal:
        return None
    info = solver.getInfo()
    return _Raw(
        np.concatenate([found.col_value, found.row_value + offset]),
        np.concatenate([found.col_dual, found.row_dual]),
        max(info.simplex_iteration_count, info.qp_iteration_count, 0),
    )


def _pass_hessian(solver: highspy.Highs, lower_triangle: Any) -> bool:
    """Whether HiGHS took it."""
    hessian = highspy.HighsHessian()
    hessian.dim_ = lower_triangle.shape[0]
    hessian.start_, hessian.index_ = lower_triangle.sparsity().get_ccs()
    hessian.value_ = lower_triangle.nonzeros()
    return bool(solver.passHessian(hessian) != highspy.HighsStatus.kError)
