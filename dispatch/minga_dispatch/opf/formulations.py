"""The variables and constraints of each kind of network, per unit and in radians.

Each balance reads `supply − outflow = 0`, so that its dual is the cost of one more unit of demand.
"""

import casadi
import numpy as np

from minga_dispatch.arrays import Array
from minga_dispatch.opf.case import Case, LossCoefficients
from minga_dispatch.opf.grid import Grid, incidence
from minga_dispatch.opf.program import Expression, Program, Solution, pick, times

STEEPEST = 100.0
"""The objective is scaled so that the highest marginal cost is this, in any currency."""
_SMALL_RATING = 0.2
"""Per unit. IPOPT relaxes each bound by 10⁻⁸, which is too much for the square of a smaller one."""


class Supply:
    """The units' powers and their cost. Only a segment with room to move is a variable."""

    def __init__(self, program: Program, case: Case) -> None:
        units, base = case.units, case.base_power
        owners = np.array([at for at, unit in enumerate(units) for _ in unit.segments], int)
        low, high, price, slope = np.array([s for unit in units for s in unit.segments], float).T
        free = low < high
        self._fixed = np.bincount(owners, np.where(free, 0, low), len(units)) / base
        self._owners = incidence(owners[free], len(units))
        low, high, price, slope = low[free] / base, high[free] / base, price[free], slope[free]
        width = np.where(np.isfinite(high - low), high - low, 1.0)
        start = np.where(np.isfinite(low), low + width / 2, 0.0)
        self.price_scale = (abs(price) + slope * base * width).max(initial=0) / STEEPEST or 1.0
        segments = program.variable("segments", low, high, start)
        self.cost = casadi.dot(price + slope * base / 2 * segments, segments) / self.price_scale
        self.power = times(self._owners, segments) + self._fixed
        self.at_bus = incidence(np.array([unit.bus for unit in units], int), len(case.buses) or 1)

    def powers(self, segments: Array) -> Array:
        return np.asarray(self._owners @ segments + self._fixed)


def one_bus(program: Program, supply: Supply, formula: LossCoefficients | None = None) -> None:
    """Supply meets demand, and the losses by Kirchmayer's formula if there is one."""
    losses = 0.0
    if formula is not None:
        power = pick(supply.power, np.array(formula.units))
        factors = casadi.mtimes(np.array(formula.quadratic), power) + np.array(formula.linear)
        losses = casadi.dot(factors, power) + formula.constant
    program.require("balance", casadi.sum1(supply.power) - losses, 0, 0)


def linear_network(program: Program, supply: Supply, case: Case, grid: Grid) -> None:
    """Lossless flows of (angle difference − shift) / (x·tap), with every voltage at 1."""
    across = _angle_differences(program, case, grid)
    flow = program.variable("p_start", -grid.max_power, grid.max_power)
    program.require("ohm", grid.impedance.imag * grid.tap * flow - across + grid.shift, 0, 0)
    outflow = times(grid.at_start - grid.at_end, flow) + grid.shunt.real
    program.require("balance", times(supply.at_bus, supply.power) - outflow, 0, 0)


def ac_network(
    program: Program, supply: Supply, case: Case, grid: Grid, *, on_active: bool, lifted: bool
) -> None:
    """The full power flow equations, with ratings on apparent power or current, or `on_active`.

    `lifted` makes each flow a bounded variable. That is slower, but hard cases need it.
    """
    across = _angle_differences(program, case, grid)
    voltage = program.variable("voltage", grid.min_voltage, grid.max_voltage, 1.0)
    active_out, reactive_out = grid.shunt.real * voltage**2, -grid.shunt.imag * voltage**2
    # At any voltage that a grid can have, a current carries less than twice its nominal power.
    most = grid.max_power * np.where(grid.by_current & (not on_active), 2, 1)
    weight = rating_weights(grid) if on_active else np.ones(len(most))
    ends = (("start", grid.at_start, grid.start), ("end", grid.at_end, grid.end))
    for (end, at_bus, buses), (p, q) in zip(ends, end_flows(grid, voltage, across), strict=True):
        if lifted:
            p = _bounded(program, f"p_{end}", p * weight, most * weight) / weight
            q = _bounded(program, f"q_{end}", q, most + (np.inf if on_active else 0))
        elif on_active:
            program.require(f"p_{end}", p * weight, -most * weight, most * weight)
        if not on_active:
            program.require(f"rating_{end}", *rating(grid, p, q, pick(voltage, buses) ** 2))
        active_out, reactive_out = active_out + times(at_bus, p), reactive_out + times(at_bus, q)
    injected = _reactive_power(program, supply, case)
    program.require("balance", times(supply.at_bus, supply.power) - active_out, 0, 0)
    program.require("reactive_balance", times(supply.at_bus, injected) - reactive_out, 0, 0)


def end_flows(
    grid: Grid, voltage: Expression, across: Expression
) -> tuple[tuple[Expression, Expression], ...]:
    """The active and the reactive power into each branch at its start, and then at its end."""
    at_start, at_end = pick(voltage, grid.start), pick(voltage, grid.end)
    cos, sin = at_start * at_end * casadi.cos(across), at_start * at_end * casadi.sin(across)
    ends = (at_start**2, grid.ff, grid.ft, sin), (at_end**2, grid.tt, grid.tf, -sin)
    return tuple(
        (
            own.real * square + mutual.real * cos + mutual.imag * sine,
            -own.imag * square - mutual.imag * cos + mutual.real * sine,
        )
        for square, own, mutual, sine in ends
    )


def rating(
    grid: Grid, p: Expression, q: Expression, square: Expression
) -> tuple[Expression, float, Array]:
    """A constraint and its bounds for one end of the rated branches, whose voltage² is `square`."""
    rated, weight = np.flatnonzero(np.isfinite(grid.max_power)), rating_weights(grid)
    load = p**2 + q**2
    if grid.by_current.any():
        load = load / (square * grid.by_current.astype(float) + (~grid.by_current).astype(float))
    return pick(load * weight**2, rated), -np.inf, (grid.max_power * weight)[rated] ** 2


def rating_weights(grid: Grid) -> Array:
    """What each flow is multiplied by in its limit, so that a small line on a large base holds."""
    return np.asarray(np.maximum(_SMALL_RATING / grid.max_power, 1.0))


def flow_duals(grid: Grid, found: Solution, *, on_active: bool = False) -> Array:
    """∂objective/∂`max_power` of each branch, from the bounds on its flows and from its rating."""
    total, weight = np.zeros(len(grid.max_power)), rating_weights(grid)
    rated = np.isfinite(grid.max_power)
    for name, duals in found.duals.items():
        if name.startswith(("p_", "q_")):
            total -= abs(duals) * (weight if on_active else 1)
        elif name.startswith("rating_") and len(duals):
            total[rated] += 2 * (grid.max_power * weight**2)[rated] * duals
    return total


def _bounded(program: Program, name: str, flow: Expression, most: Array) -> Expression:
    variable = program.variable(name, -most, most)
    program.require(f"ohm_{name}", flow - variable, 0, 0)
    return variable


def _angle_differences(program: Program, case: Case, grid: Grid) -> Expression:
    """Each branch's start less its end, within its limits."""
    low, high = (np.where(grid.slack, grid.set_angle, free) for free in (-np.inf, np.inf))
    angle = program.variable("angle", low, high, grid.linear_angles(np.zeros(grid.size)))
    across = pick(angle, grid.start) - pick(angle, grid.end)
    limited, least, most = angle_limits(case)
    program.require("across", pick(across, limited), least, most)
    return across


def angle_limits(case: Case) -> tuple[Array, Array, Array]:
    """The places of the branches that have any, and their least and greatest angles."""
    limits = np.radians([(b.min_angle, b.max_angle) for b in case.branches]).reshape(-1, 2)
    limited = np.flatnonzero(np.isfinite(limits).any(axis=1))
    return limited, limits[limited, 0], limits[limited, 1]


def _reactive_power(program: Program, supply: Supply, case: Case) -> Expression:
    """Each unit's injection."""
    places, fixed, ratio = reactive_terms(case)
    spans = np.array([case.units[at].reactive_range for at in places], float).reshape(-1, 2)
    regulated = program.variable("reactive", *(spans.T / case.base_power))
    return times(incidence(places, len(case.units)), regulated) + fixed + ratio * supply.power


def reactive_terms(case: Case) -> tuple[Array, Array, Array]:
    """The places of the units that regulate, and the others' constant and ratio to power."""
    regulates = np.array([unit.reactive_range is not None for unit in case.units])
    fixed, ratio = np.array([(unit.reactive, unit.reactive_ratio) for unit in case.units]).T
    return np.flatnonzero(regulates), fixed * ~regulates / case.base_power, ratio * ~regulates
