"""The wires at one operating point, and their first-order response to more injection.

All is per unit and in radians, and the slack buses take up what is left over.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from minga_dispatch.arrays import Array
from minga_dispatch.opf.grid import solve
from minga_dispatch.opf.newton import Voltages, newton
from minga_dispatch.wires.model import Wires

BREACH_PRICE = 20.0
"""A limit gives way once it adds this many price caps for the participant that moves it most.

So whoever has a twentieth of that effect is shed first, and prices stay finite if nothing helps.
"""


class Point(NamedTuple):
    """A state of the wires. Its changes have the same form, with one more axis for their causes."""

    voltage: Array  # by bus
    angle: Array
    ends: Array  # complex power into each branch: a row for the starts, and one for the ends
    fed: Array  # active power that each bus feeds in

    @property
    def phasors(self) -> Array:
        return np.asarray(self.voltage * np.exp(1j * self.angle))


def ac_point(wires: Wires, voltage: Array, angle: Array) -> Point:
    grid, phasors = wires.grid, voltage * np.exp(1j * angle)
    return Point(voltage, angle, np.array(grid.flows(phasors)), grid.injections(phasors).real)


def dc_point(wires: Wires, angle: Array, flow: Array) -> Point:
    grid = wires.grid
    fed = (grid.at_start - grid.at_end) @ flow + grid.shunt.real
    return Point(np.ones(grid.size), angle, np.array([flow, -flow], complex), fed)


def flow_at(wires: Wires, wanted: Array, near: Point | None = None) -> Point | None:
    """The power flow for a complex injection at each bus. None if it has no solution."""
    grid = wires.grid
    if wires.model == "dc":
        fixed = np.where(grid.slack, grid.set_angle, 0.0)
        twist = (grid.at_start - grid.at_end).T @ fixed - grid.shift
        angle, flow = _dc_flows(wires, wanted.real - grid.shunt.real, twist)
        return dc_point(wires, angle + fixed, flow) if np.isfinite(flow).all() else None
    found = near and newton(grid, wanted, grid.held, Voltages(near.voltage, near.angle))
    if not found:
        start = Voltages(np.ones(grid.size), grid.linear_angles(wanted.real))
        found = newton(grid, wanted, grid.held, start)
    return ac_point(wires, found.magnitude, found.angle) if found else None


@lru_cache(maxsize=8)
def unloaded(wires: Wires) -> Point:
    """With no injection, or flat if even that has no power flow."""
    grid, nothing = wires.grid, np.zeros(wires.grid.size)
    if found := flow_at(wires, nothing + 0j):
        return found
    if wires.model == "dc":
        return dc_point(wires, nothing, np.zeros(len(grid.start)))
    return ac_point(wires, grid.set_voltage, grid.linear_angles(nothing))


def respond(wires: Wires, point: Point, more: Array) -> Point:
    """The change for each column of complex injections by bus. It is 0 where there is none."""
    grid = wires.grid
    if wires.model == "dc":
        twist = np.zeros((len(grid.start), more.shape[1]))
        angle, flow = map(np.nan_to_num, _dc_flows(wires, more.real, twist))
        fed = (grid.at_start - grid.at_end) @ flow
        return Point(np.zeros_like(angle), angle, np.array([flow, -flow], complex), fed)
    free, phasors = grid.unknowns(grid.held), point.phasors
    jacobian, moved = grid.jacobian(phasors), np.zeros((2 * grid.size, more.shape[1]))
    known = np.concatenate([more.real, more.imag])[free]
    moved[free] = np.nan_to_num(solve(jacobian[free][:, free], known))
    angle, voltage = moved[: grid.size], moved[grid.size :]
    relative = voltage / point.voltage[:, None] + 1j * angle
    start, end = (phasors[buses, None] for buses in (grid.start, grid.end))
    at_start, at_end = start * relative[grid.start], end * relative[grid.end]
    ends = (
        start * (grid.ff[:, None] * at_start + grid.ft[:, None] * at_end).conj(),
        end * (grid.tf[:, None] * at_start + grid.tt[:, None] * at_end).conj(),
    )
    own = point.ends[:, :, None] * relative[[grid.start, grid.end]]
    return Point(voltage, angle, own + ends, (jacobian @ moved)[: grid.size])


def _dc_flows(wires: Wires, power: Array, twist: Array) -> tuple[Array, Array]:
    """The angles and flows. Both are unknowns, so that a line may have no reactance."""
    grid, free = wires.grid, np.flatnonzero(~wires.grid.slack)
    angle = np.zeros(power.shape)
    if not len(free):
        return angle, np.asarray((twist.T / (grid.impedance.imag * grid.tap)).T)
    across = (grid.at_start - grid.at_end).tocsr()[free]
    reactance = sparse.diags_array(grid.impedance.imag * grid.tap)
    matrix = sparse.block_array([[None, across], [-across.T, reactance]])
    found = solve(matrix, np.concatenate([power[free], twist]))
    angle[free] = found[: len(free)]
    return angle, found[len(free) :]


def loadings(wires: Wires, point: Point) -> Array:
    """By branch, at its fuller end: 1 at its rating, and NaN if it has none."""
    rating = wires.grid.max_power
    return np.where(np.isfinite(rating), abs(_shares(wires, point)).max(axis=0), np.nan)


def _shares(wires: Wires, point: Point) -> Array:
    """The complex flows at both ends, as shares of what each may carry at its voltage."""
    grid = wires.grid
    voltage = np.where(grid.by_current, point.voltage[[grid.start, grid.end]], 1.0)
    return np.asarray(point.ends * (1 / (voltage * grid.max_power)))


def limit_rows(wires: Wires, point: Point, change: Point) -> tuple[Array, Array]:
    """How far each of the wires' rows is exceeded, and how that changes with each cause.

    A row of the kind `power` holds only what its bus feeds in: the caller takes off the injection.
    """
    grid, count = wires.grid, len(wires.rows)
    excess, factors = np.zeros(count), np.zeros((count, change.fed.shape[1]))
    at, place, sign, limit = wires.kinds["voltage"]
    excess[at] = sign * (point.voltage[place] - limit)
    factors[at] = sign[:, None] * change.voltage[place]
    at, place, sign, limit = wires.kinds["angle"]
    start, end = grid.start[place], grid.end[place]
    excess[at] = sign * (point.angle[start] - point.angle[end] - np.radians(limit))
    factors[at] = sign[:, None] * (change.angle[start] - change.angle[end])
    at, place, sign, _ = wires.kinds["power"]
    excess[at], factors[at] = sign * point.fed[place], sign[:, None] * change.fed[place]
    at = wires.kinds["flow"].at
    excess[at], factors[at] = _rating_rows(wires, point, change)
    return excess, factors


def _rating_rows(wires: Wires, point: Point, change: Point) -> tuple[Array, Array]:
    """A rating is a circle. Each row is its tangent where the flow would leave it in one direction.

    So a row is exact for a line at or over its rating, and still holds when the flow reverses.
    """
    grid, (_, place, sign, _) = wires.grid, wires.kinds["flow"]
    shares = _shares(wires, point)[:, place]
    sine = shares.imag / np.maximum(abs(shares), 1.0)
    normal = np.sqrt(np.maximum(1 - sine**2, 0.0)) * [sign, -sign] - 1j * sine
    reached = (normal * shares).real
    end, own = reached.argmax(axis=0), np.arange(len(place))
    normal, reached = normal[end, own, None], reached[end, own]
    bus = np.where(end, grid.end[place], grid.start[place])
    follows = grid.by_current[place, None]
    voltage = np.where(follows, point.voltage[bus, None], 1.0)
    by_flow = (normal * change.ends[end, place]).real / grid.max_power[place, None]
    return reached - 1, (by_flow - follows * reached[:, None] * change.voltage[bus]) / voltage


@lru_cache(maxsize=8)
def breach_weights(wires: Wires) -> Array:
    """What exceeding each row by 1 costs an hour, in price caps times the base power."""
    point, count = unloaded(wires), len(wires.places)
    change = respond(wires, point, np.hstack([wires.at_bus, 1j * wires.at_bus]))
    factors = limit_rows(wires, point, change)[1]
    reach = np.hypot(factors[:, :count], factors[:, count:]).max(axis=1, initial=0.0)
    for kind, rows in wires.kinds.items():
        own = reach[rows.at]
        full = 1 / wires.grid.max_power[rows.place] if kind == "flow" else own.max(initial=0) or 1
        # Nobody moves some rows. They get the least weight, so that nobody is shed for them.
        reach[rows.at] = 1.0 if kind == "power" else np.where(own > 1e-6 * full, own, full)
    return np.asarray(BREACH_PRICE / reach)
