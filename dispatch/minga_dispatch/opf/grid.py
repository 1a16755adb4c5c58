"""A case's network as sparse matrices, per unit and in radians, with its equations."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from minga_dispatch.arrays import Array
from minga_dispatch.opf.case import Case


class Grid:
    """A branch's currents are (ff·Vf + ft·Vt) into its start and (tf·Vf + tt·Vt) into its end."""

    def __init__(self, case: Case) -> None:
        buses, branches = case.buses, case.branches
        self.size = len(buses)
        self.start = np.array([each.start for each in branches], int)
        self.end = np.array([each.end for each in branches], int)
        self.impedance = np.array([each.impedance for each in branches], complex)
        self.tap = np.array([each.tap for each in branches], float)
        self.shift = np.radians([each.shift for each in branches])
        self.max_power = np.array([each.max_power for each in branches], float) / case.base_power
        self.by_current = np.array([each.max_amperes is not None for each in branches], bool)
        self.shunt = np.array([bus.shunt for bus in buses], complex) / case.base_power
        self.slack = np.array([bus.slack for bus in buses])
        self.held = np.array([bus.voltage is not None for bus in buses])
        self.set_voltage = np.array([bus.voltage or 1.0 for bus in buses])
        self.set_angle = np.radians([bus.angle for bus in buses])
        self.min_voltage = np.array([bus.min_voltage for bus in buses])
        self.max_voltage = np.array([bus.max_voltage for bus in buses])
        self.at_start = incidence(self.start, self.size)
        self.at_end = incidence(self.end, self.size)

        series, ratio = 1 / self.impedance, self.tap * np.exp(1j * self.shift)
        self.tt = series + np.array([each.shunt for each in branches], complex) / 2
        self.ff, self.ft, self.tf = self.tt / self.tap**2, -series / ratio.conj(), -series / ratio
        own = np.arange(self.size)
        rows = np.concatenate([self.start, self.start, self.end, self.end, own])
        columns = np.concatenate([self.start, self.end, self.start, self.end, own])
        values = np.concatenate([self.ff, self.ft, self.tf, self.tt, self.shunt])
        self.admittance = sparse.csr_array((values, (rows, columns)), (self.size, self.size))

    def injections(self, voltage: Array) -> Array:
        """The complex power that each bus feeds in. `voltage` may have a column for each moment."""
        return np.asarray(voltage * (self.admittance @ voltage).conj())

    def flows(self, voltage: Array) -> tuple[Array, Array]:
        """The complex power into each branch at its start and at its end, likewise."""
        start, end = voltage[self.start].T, voltage[self.end].T
        return (
            (start * (self.ff * start + self.ft * end).conj()).T,
            (end * (self.tf * start + self.tt * end).conj()).T,
        )

    def carried(self, voltage: Array) -> Array:
        """What counts against each branch's `max_power` at its fuller end, likewise.

        That is the current where the branch is rated in amperes, and else the apparent power.
        """
        at_start, at_end = (
            abs(flow) / np.where(self.by_current, abs(voltage[buses]).T, 1.0).T
            for flow, buses in zip(self.flows(voltage), (self.start, self.end), strict=True)
        )
        return np.asarray(np.maximum(at_start, at_end))

    def jacobian(self, voltage: Array) -> sparse.csr_array:
        """∂(P, Q)/∂(angle, magnitude), for every bus."""
        entries, own = self.admittance.tocoo(), np.arange(self.size)
        rows, columns = np.concatenate([entries.row, own]), np.concatenate([entries.col, own])
        terms = voltage[entries.row] * (entries.data * voltage[entries.col]).conj()
        injections = self.injections(voltage)
        by_angle = 1j * np.concatenate([-terms, injections])
        by_magnitude = np.concatenate([terms, injections]) / abs(voltage)[columns]
        values = [by_angle.real, by_magnitude.real, by_angle.imag, by_magnitude.imag]
        below, right = rows + self.size, columns + self.size
        places = np.concatenate([rows, rows, below, below]), np.concatenate([columns, right] * 2)
        return sparse.csr_array((np.concatenate(values), places), (2 * self.size, 2 * self.size))

    def unknowns(self, held: Array) -> Array:
        """The rows and columns of the Jacobian that count when these buses hold their voltage."""
        return np.flatnonzero(np.concatenate([~self.slack, ~(held | self.slack)]))

    def loss_factors(self, voltage: Array, held: Array) -> Array:
        """∂losses/∂injection at each bus, with the slack taking up the rest. NaN at collapse."""
        jacobian, free = self.jacobian(voltage), self.unknowns(held)
        slack_rows = jacobian[np.flatnonzero(self.slack)].sum(axis=0)
        slack_power = np.full(2 * self.size, -1.0)
        slack_power[free] = solve(jacobian[free][:, free].T, slack_rows[free])
        return np.asarray(1 + slack_power[: self.size])

    def linear_angles(self, power: Array) -> Array:
        """Rough angles for these injections. They carry the transformers' phase shifts."""
        weight = 1 / abs(self.impedance)
        across = self.at_start - self.at_end
        matrix = (across @ sparse.diags_array(weight) @ across.T).tocsr()
        angle, free = np.where(self.slack, self.set_angle, 0.0), np.flatnonzero(~self.slack)
        rest = power + across @ (weight * self.shift) - matrix @ angle
        angle[free] = solve(matrix[free][:, free], rest[free])
        return angle


def incidence(places: Array, size: int) -> sparse.csc_array:
    """The matrix that adds up items by the place that each belongs to."""
    count = len(places)
    return sparse.csc_array((np.ones(count), places, np.arange(count + 1)), (size, count))


def solve(matrix: sparse.sparray, known: Array) -> Array:
    """The solution of a sparse system, or NaN if it is singular."""
    try:
        return np.asarray(splu(sparse.csc_array(matrix)).solve(known)) if len(known) else known
    except RuntimeError:
        return np.full_like(known, np.nan)
