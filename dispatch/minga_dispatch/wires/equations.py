"""The one optimisation problem behind the network's step and the central optimum, as symbols.

Pieces of power, each at a bus and with a quadratic cost, flow over the wires within their limits.
Powers count in a `unit` that the caller chooses, voltages and angles in what that unit moves them,
and each limit in its own measure. So nothing depends on the case's base.
Each balance reads `supply − outflow = 0`.
"""

from typing import NamedTuple

import casadi
import numpy as np

from minga_dispatch.arrays import Array
from minga_dispatch.opf.formulations import end_flows
from minga_dispatch.opf.grid import incidence
from minga_dispatch.opf.program import Expression, pick, times
from minga_dispatch.wires.model import Wires

Parts = dict[str, Expression]


class Shape(NamedTuple):
    """What a solver is built for. All else is a parameter or a bound."""

    wires: Wires
    buses: tuple[int, ...]  # of the pieces
    is_pool: bool  # whether the pieces balance, losses included. If not, trades see to that
    is_soft: bool  # whether limits give way at a price

    @property
    def balanced(self) -> Array:
        """The buses whose active power must balance."""
        return np.flatnonzero(
            (np.arange(self.wires.grid.size) != self.wires.reference) | self.is_pool
        )

    @property
    def constrained(self) -> Array:
        """The wires' rows that are constraints. A firm limit of a voltage is a bound."""
        kinds = self.wires.kinds
        voltages = [kinds["voltage"].at] if self.is_soft else []
        return np.concatenate([kinds["flow"].at, kinds["angle"].at, *voltages])


class Equations(NamedTuple):
    variables: Parts
    parameters: Parts
    constraints: Parts
    cost: Expression


def equations(shape: Shape) -> Equations:
    """With a `spare` unknown, or IPOPT would drop the cost where the equations leave no choice."""
    wires, count, rows = shape.wires, len(shape.buses), shape.constrained
    size, soft = wires.grid.size, len(rows) * shape.is_soft
    carriers = {"voltage": size} if wires.model == "ac" else {"flow": len(wires.grid.start)}
    x = _symbols(pieces=count, losses=1, spare=1, angle=size, **carriers, breach=soft)
    p = _symbols(unit=1, price=count, slope=count, ratio=count, reactive=size, loss=2, give=soft)
    at_bus = incidence(np.array(shape.buses, int), size)
    angle, voltage = (x.get(it, 0) * p["unit"] * softness(wires) for it in ("angle", "voltage"))
    across = pick(angle, wires.grid.start) - pick(angle, wires.grid.end)
    if wires.model == "ac":
        outflow, reactive, ratings = _ac(wires, voltage, across)
        supplied = times(at_bus, p["ratio"] * x["pieces"]) + p["reactive"]
        g = {"reactive": pick(supplied - reactive / p["unit"], np.flatnonzero(~wires.grid.held))}
    else:
        outflow, ohm, ratings = _dc(wires, x["flow"] * p["unit"], across)
        g = {"ohm": ohm / p["unit"]}
    g["balance"] = pick(times(at_bus, x["pieces"]) - outflow / p["unit"], shape.balanced)
    g["losses"] = x["losses"] - casadi.sum1(outflow) / p["unit"]
    g["rows"] = casadi.vertcat(ratings, _angles(wires, across))
    cost = casadi.dot(p["price"] + p["slope"] / 2 * x["pieces"], x["pieces"]) + x["spare"] ** 2
    cost += (p["loss"][0] + p["loss"][1] / 2 * x["losses"]) * x["losses"]
    if soft:
        g["rows"] = casadi.vertcat(g["rows"], _voltages(wires, voltage)) - p["give"] * x["breach"]
        cost += casadi.sum1(x["breach"])
    return Equations(x, p, g, cost)


def softness(wires: Wires) -> Array:
    """About how far 1 per unit of power moves each bus's voltage against its neighbours'."""
    grid = wires.grid
    stiffness = (grid.at_start + grid.at_end) @ (1 / abs(grid.impedance))
    return np.asarray(1 / np.where(stiffness, stiffness, 1.0))


def _symbols(**sizes: int) -> Parts:
    return {name: casadi.MX.sym(name, size) for name, size in sizes.items()}


def _ac(wires: Wires, voltage: Expression, across: Expression) -> tuple[Expression, ...]:
    """What flows out of each bus, active and reactive, and the excess over the ratings.

    A rating's two rows are its two ends. Each is (loading² − 1)/2, which is smooth at no flow.
    """
    grid, (_, place, sign, _) = wires.grid, wires.kinds["flow"]
    active, reactive = grid.shunt.real * voltage**2, -grid.shunt.imag * voltage**2
    if not len(grid.start):
        return active, reactive, casadi.MX(0, 1)
    squares, follows = [], grid.by_current.astype(float)
    sides = (grid.at_start, grid.start), (grid.at_end, grid.end)
    for (p, q), (at_bus, buses) in zip(end_flows(grid, voltage, across), sides, strict=True):
        active, reactive = active + times(at_bus, p), reactive + times(at_bus, q)
        squares.append((p**2 + q**2) / (follows * pick(voltage, buses) ** 2 + 1 - follows))
    rated = pick(casadi.vertcat(*squares), place + len(grid.start) * (sign < 0))
    return active, reactive, (rated / _column(grid.max_power[place] ** 2) - 1) / 2


def _dc(wires: Wires, flow: Expression, across: Expression) -> tuple[Expression, ...]:
    """What flows out of each bus, each line's law, and the excess over the ratings."""
    grid, (_, place, sign, _) = wires.grid, wires.kinds["flow"]
    outflow = times(grid.at_start - grid.at_end, flow) + grid.shunt.real
    ohm = _column(grid.impedance.imag * grid.tap) * flow - across + _column(grid.shift)
    ohm /= _column(abs(grid.impedance))
    return outflow, ohm, pick(flow, place) * _column(sign / grid.max_power[place]) - 1


def _angles(wires: Wires, across: Expression) -> Expression:
    _, place, sign, limit = wires.kinds["angle"]
    return _column(sign) * (pick(across, place) - _column(np.radians(limit)))


def _voltages(wires: Wires, voltage: Expression) -> Expression:
    _, place, sign, limit = wires.kinds["voltage"]
    return sign * (pick(voltage, place) - limit) if len(place) else casadi.MX(0, 1)


def _column(numbers: Array) -> Expression:
    """A column even if it is empty."""
    return casadi.DM(numbers) if len(numbers) else casadi.DM(0, 1)
