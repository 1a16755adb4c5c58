"""The wires as a linear model around a power flow, for each step of a plan."""

from dataclasses import dataclass

import numpy as np

from minga_dispatch.arrays import Array
from minga_dispatch.wires.model import Reactive, Row, Wires
from minga_dispatch.wires.response import (
    Point,
    breach_weights,
    flow_at,
    limit_rows,
    loadings,
    respond,
    unloaded,
)

_HALVINGS = 12


@dataclass(frozen=True)
class Linear:
    """Each array has a step on its first axis, and each factor a participant on its last.

    At net powers P, the limits of a step read `excess + factors @ (P − power) ≤ 0`. A row is in
    per unit, in shares of a rating, or in radians, as its kind implies.
    """

    wires: Wires
    power: Array
    solved: Array  # if not, the step is carried on from the part of its powers that has a flow
    losses: Array
    loss_factors: Array
    loss_curvature: Array  # close to the losses' second derivatives, and never negative
    voltage: Array
    voltage_factors: Array
    loading: Array  # by branch: 1 at its rating, and NaN if it has none
    excess: Array
    factors: Array

    @property
    def rows(self) -> tuple[Row, ...]:
        return self.wires.rows

    def breach_prices(self, price_cap: float) -> Array:
        """What exceeding each row by 1 costs an hour, as the market has it."""
        return breach_weights(self.wires) * price_cap * self.wires.case.base_power


def linearise(wires: Wires, power: Array, reactive: Reactive) -> Linear:
    """`power` has a row for each step. `reactive` has one too, or is the same in all."""
    power = np.nan_to_num(np.array(power, float, ndmin=2), posinf=0.0, neginf=0.0)
    fixed, ratio = (np.broadcast_to(each, power.shape) for each in reactive)
    steps, point = [], unloaded(wires)
    for own, constant, slope in zip(power, fixed, ratio, strict=True):
        injected = (own + 1j * (constant + slope * own)) / wires.case.base_power
        point, share = _nearest_flow(wires, wires.at_bus @ injected, point)
        steps.append(_around(wires, point, share, injected, slope))
    return Linear(wires, power, *(np.array(each) for each in zip(*steps, strict=True)))


def _nearest_flow(wires: Wires, wanted: Array, near: Point) -> tuple[Point, float]:
    """The power flow of all the injections, or else of a half of them, a quarter, and so on."""
    for share in 0.5 ** np.arange(_HALVINGS):
        if found := flow_at(wires, share * wanted, near if share == 1 else None):
            return found, float(share)
    return unloaded(wires), 0.0


def _around(
    wires: Wires, point: Point, share: float, injected: Array, ratio: Array
) -> tuple[Array | float, ...]:
    """One step's fields. The last cause is the rest of the injections, if only a share flows."""
    base, wanted = wires.case.base_power, wires.at_bus @ injected
    more = np.column_stack([wires.at_bus * (1 + 1j * ratio) / base, (1 - share) * wanted])
    change = respond(wires, point, more)
    excess, factors = limit_rows(wires, point, change)
    at, place, sign, _ = wires.kinds["power"]
    excess[at] -= sign * share * wanted.real[place]
    factors[at] -= sign[:, None] * more.real[place]
    losses = change.fed.sum(axis=0) * base
    reached = Point(*(own + each[..., -1] for own, each in zip(point, change, strict=True)))
    return (
        share == 1,
        point.fed.sum() * base + losses[-1],
        losses[:-1],
        _loss_curvature(wires, point, change)[:-1, :-1] * base,
        reached.voltage,
        change.voltage[:, :-1],
        loadings(wires, reached._replace(voltage=point.voltage)),
        excess + factors[:, -1],
        factors[:, :-1],
    )


def _loss_curvature(wires: Wires, point: Point, change: Point) -> Array:
    """Each line loses r·|I|². This leaves out that the currents themselves are not linear."""
    grid = wires.grid
    if wires.model == "dc":
        return np.zeros((change.fed.shape[1],) * 2)
    moved = point.phasors[:, None] * (change.voltage / point.voltage[:, None] + 1j * change.angle)
    ratio = grid.tap * np.exp(1j * grid.shift)
    current = (moved[grid.start] / ratio[:, None] - moved[grid.end]) / grid.impedance[:, None]
    return np.asarray(2 * ((current.conj().T * np.maximum(grid.impedance.real, 0)) @ current).real)
