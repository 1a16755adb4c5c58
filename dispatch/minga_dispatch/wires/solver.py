"""IPOPT on the wires' equations: built once for each shape, scaled for each task, and warm-started.

A solver keeps nothing from one task to the next, so the same task and start give the same bits.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import casadi
import numpy as np
from numpy.typing import ArrayLike

from minga_dispatch.arrays import Array
from minga_dispatch.failures import UnsolvedError
from minga_dispatch.opf.program import CASADI_OPTIONS, IPOPT_OPTIONS
from minga_dispatch.wires.equations import Parts, Shape, equations, softness
from minga_dispatch.wires.model import Wires
from minga_dispatch.wires.response import Point, ac_point, breach_weights, dc_point, unloaded
from minga_dispatch.wires.state import Duals

VOLTAGES = 0.4, 2.0
"""Even a limit that gives way or is lifted keeps each voltage between these."""
_COLD = {
    **IPOPT_OPTIONS,
    **{"tol": 1e-9, "acceptable_tol": 1e-6, "acceptable_iter": 3, "max_iter": 300},
    **{"bound_relax_factor": 0.0, "nlp_scaling_method": "none", "mu_init": 0.1},
}
_WARM = {
    **_COLD,
    **{"warm_start_init_point": "yes", "mu_init": 1e-10, "max_iter": 25},
    **{f"warm_start_{it}_push": 1e-12 for it in ("bound", "slack_bound", "mult_bound")},
}
_POWERS = frozenset({"pieces", "losses", "flow", "balance", "reactive", "ohm"})
"""The parts that count in the task's scale of power."""
_SOLVED = "Solve_Succeeded", "Solved_To_Acceptable_Level", "Search_Direction_Becomes_Too_Small"


class Task(NamedTuple):
    """In the case's units. A piece x from `low` to `high` costs price·x + slope·x²/2 an hour."""

    low: Array
    high: Array
    price: Array
    slope: Array
    ratio: Array  # of a piece's reactive power to its power
    reactive: Array  # by bus: what is injected besides
    price_cap: float
    power_scale: float  # a typical magnitude, against which tolerances are measured
    price_scale: float
    loss_price: tuple[float, float] = 0.0, 0.0  # the losses' price and slope
    lifted: Collection[int] = ()  # of the wires' rows


@dataclass(frozen=True)
class Answer:
    """By a part's name, in the case's units. A multiplier is −∂cost/∂(the bound that binds)."""

    wires: Wires
    values: Mapping[str, Array]
    multipliers: Mapping[str, Array]  # `balance` is for every bus, and `rows` for every row
    is_breached: bool
    iterations: int

    @property
    def point(self) -> Point:
        wires, values = self.wires, self.values
        if wires.model == "ac":
            return ac_point(wires, values["voltage"], values["angle"])
        return dc_point(wires, values["angle"], values["flow"] / wires.case.base_power)

    @property
    def duals(self) -> Duals:
        found, reactive = self.multipliers, np.zeros(self.wires.grid.size)
        if "reactive" in found:
            reactive[~self.wires.grid.held] = -found["reactive"]
        at_reference = found["balance"][self.wires.reference]
        energy = float(0.0 - at_reference - found["losses"][0])
        return Duals(energy, at_reference - found["balance"], reactive, found["rows"])


def solve(shape: Shape, task: Task, start: Answer | None = None) -> Answer:
    """Firm limits are cheaper, and give the same answer while none is worth its breach price."""
    soft = shape._replace(is_soft=True)
    first = soft if start and start.is_breached else shape
    try:
        found = _solver(first).solve(task, start)
        if first.is_soft or not found.is_breached:
            return found
    except UnsolvedError:
        pass
    return _solver(soft).solve(
        task._replace(price_scale=max(task.price_scale, task.price_cap)), None
    )


class _Layout:
    """Where each named part stands in a vector."""

    def __init__(self, parts: Parts, wires: Wires) -> None:
        ends = np.cumsum([0, *(part.shape[0] for part in parts.values())]).tolist()
        self.spans = dict(zip(parts, map(slice, ends, ends[1:]), strict=False))
        self.size = ends[-1]
        self.column = casadi.densify(casadi.vertcat(*parts.values()))
        soft = softness(wires) / wires.case.base_power
        self._per_power = self.join({**dict.fromkeys(_POWERS, 1.0), "angle": soft, "voltage": soft})

    def join(self, parts: Mapping[str, ArrayLike], otherwise: float = 0.0) -> Array:
        vector = np.full(self.size, otherwise)
        for name, span in self.spans.items():
            if name in parts:
                vector[span] = parts[name]
        return vector

    def split(self, vector: Array) -> dict[str, Array]:
        return {name: vector[span] for name, span in self.spans.items()}

    def units(self, power_scale: float) -> Array:
        return np.where(self._per_power, self._per_power * power_scale, 1.0)


class _Solver:
    def __init__(self, shape: Shape) -> None:
        self._shape, self._wires = shape, shape.wires
        self._rows, self._balanced = shape.constrained, shape.balanced
        *parts, cost = equations(shape)
        self._x, self._p, self._g = (_Layout(each, shape.wires) for each in parts)
        problem = {"x": self._x.column, "p": self._p.column, "g": self._g.column, "f": cost}
        options: dict[str, Any] = {**CASADI_OPTIONS, "expand": True, "ipopt": _COLD}
        self._cold = casadi.nlpsol("wires", "ipopt", problem, options)

    @cached_property
    def _warm(self) -> Any:
        """It shares the cold solver's derivatives, which take most of the time to build."""
        shared = {it: self._cold.get_function(f"nlp_{it}") for it in ("grad_f", "jac_g")}
        shared["hess_lag"] = self._cold.get_function("nlp_hess_l")
        options: dict[str, Any] = {**CASADI_OPTIONS, **shared, "ipopt": _WARM}
        return casadi.nlpsol("wires", "ipopt", self._cold.oracle(), options)

    def solve(self, task: Task, start: Answer | None) -> Answer:
        x_unit, g_unit = self._x.units(task.power_scale), self._g.units(task.power_scale)
        money = task.power_scale * task.price_scale
        penalty = breach_weights(self._wires) * task.price_cap * self._wires.case.base_power
        low, high = (self._x.join(*each) / x_unit for each in self._bounds(task))
        lifted = np.isin(self._rows, list(task.lifted)) if task.lifted else False
        arguments = {
            "p": self._parameters(task, money / penalty),
            **{"lbx": low, "ubx": high, "lbg": self._g.join({"rows": -np.inf})},
            "ubg": self._g.join({"rows": np.where(lifted, np.inf, 0.0)}),
        }
        if start is None:
            solver, arguments["x0"] = self._cold, np.clip(self._at_rest / x_unit, low, high)
            self._open_breaches(arguments["x0"], arguments["p"])
        else:
            x, of_x, of_g = self._warm_start(start, penalty, money)
            solver, arguments["x0"] = self._warm, x / x_unit
            arguments |= {"lam_x0": of_x * x_unit / money, "lam_g0": of_g * g_unit / money}
        x, of_x, of_g, iterations = _run(solver, arguments)
        values, multipliers = self._x.split(x * x_unit), self._g.split(of_g * money / g_unit)
        values["breach"] = self._by_row(values["breach"] * money)
        self._complete(multipliers, self._x.split(of_x * money / x_unit))
        is_breached = bool((multipliers["rows"] > 0.999 * penalty).any())
        return Answer(self._wires, values, multipliers, is_breached, iterations)

    @cached_property
    def _at_rest(self) -> Array:
        point = unloaded(self._wires)
        return self._x.join({"angle": point.angle, "voltage": point.voltage})

    def _open_breaches(self, x: Array, parameters: Array) -> None:
        """Start a limit that is broken at rest with its breach, or IPOPT may give up."""
        if self._shape.is_soft:
            excess = self._g.split(self._cold.get_function("nlp_g")(x, parameters).full().ravel())
            give = self._p.split(parameters)["give"]
            x[self._x.spans["breach"]] = 2 * np.maximum(excess["rows"], 0.0) / give

    def _bounds(self, task: Task) -> list[tuple[dict[str, ArrayLike], float]]:
        """The lower ones and the upper ones, each with what holds for the other variables."""
        grid, (at, place, sign, limit) = self._wires.grid, self._wires.kinds["voltage"]
        is_firm = ~np.isin(at, list(task.lifted)) if task.lifted else np.ones(len(at), bool)
        found: list[tuple[dict[str, ArrayLike], float]] = []
        for side, pieces, widest in zip((-1, 1), (task.low, task.high), VOLTAGES, strict=True):
            voltage, none = np.where(grid.held, grid.set_voltage, widest), side * np.inf
            own = is_firm & (sign == side) & (not self._shape.is_soft)
            voltage[place[own]] = np.clip(limit[own], *VOLTAGES)
            angle = np.where(grid.slack, grid.set_angle, none)
            bounds: dict[str, ArrayLike] = {
                "pieces": pieces,
                "angle": angle,
                "voltage": voltage,
                "breach": max(none, 0),
            }
            found.append((bounds, none))
        return found

    def _parameters(self, task: Task, give: Array) -> Array:
        power, price = task.power_scale, task.price_scale
        return self._p.join(
            {
                "unit": power / self._wires.case.base_power,
                "price": task.price / price,
                "slope": task.slope * power / price,
                "ratio": task.ratio,
                "reactive": task.reactive / power,
                "loss": (task.loss_price[0] / price, task.loss_price[1] * power / price),
                "give": give[self._rows] if self._shape.is_soft else 0.0,
            }
        )

    def _warm_start(self, start: Answer, penalty: Array, money: float) -> tuple[Array, ...]:
        """The values, and the multipliers of the bounds and of the constraints."""
        values, found = dict(start.values), dict(start.multipliers)
        rows, (at, place, sign, _) = found["rows"], self._wires.kinds["voltage"]
        of_bounds: dict[str, Array] = {}
        if self._shape.is_soft:
            values["breach"] = values["breach"][self._rows] / money
            of_bounds["breach"] = np.minimum(rows / penalty - 1, 0.0)[self._rows] * money
        else:
            del values["breach"]
            of_bounds["voltage"] = np.bincount(place, sign * rows[at], self._wires.grid.size)
        found |= {"rows": rows[self._rows], "balance": found["balance"][self._balanced]}
        return self._x.join(values), self._x.join(of_bounds), self._g.join(found)

    def _complete(self, multipliers: dict[str, Array], of_bounds: Mapping[str, Array]) -> None:
        """Give every bus and every row its multiplier, whatever this shape leaves out."""
        balance, rows = np.zeros(self._wires.grid.size), self._by_row(multipliers["rows"])
        balance[self._balanced] = multipliers["balance"]
        if "voltage" in of_bounds and not self._shape.is_soft:
            at, place, sign, _ = self._wires.kinds["voltage"]
            rows[at] = np.maximum(sign * of_bounds["voltage"][place], 0.0)
        multipliers |= {"balance": balance, "rows": rows}

    def _by_row(self, constrained: Array) -> Array:
        rows = np.zeros(len(self._wires.rows))
        rows[self._rows[: len(constrained)]] = constrained
        return rows


_solver = lru_cache(maxsize=8)(_Solver)


def _run(solver: Any, arguments: Mapping[str, Array]) -> tuple[Array, Array, Array, int]:
    """The variables, their multipliers, those of the constraints, and the iterations."""
    try:
        found = solver(**arguments)
    except RuntimeError as error:
        raise UnsolvedError("the problem's numbers are out of range") from error
    facts = solver.stats()
    if facts["return_status"] == "NonIpopt_Exception_Thrown":  # how CasADi tells of Ctrl-C
        raise KeyboardInterrupt
    x, of_x, of_g = (found[name].full().ravel() for name in ("x", "lam_x", "lam_g"))
    if facts["return_status"] not in _SOLVED or not np.isfinite(x).all():
        raise UnsolvedError(facts["return_status"].replace("_", " ").lower())
    return x, of_x, of_g, facts["iter_count"]
