"""Thousands of power flows of one network at once, for the audit of a long run.

Moments of like demand share one factorised Jacobian, and take their steps together. The few that
do not converge that way get Newton's method to themselves.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import splu

from minga_dispatch.arrays import Array
from minga_dispatch.opf.newton import Voltages, mismatches, tolerances
from minga_dispatch.opf.power_flow import Flow

_BATCH_VALUES = 20_000
_SHARED_STEPS = 40
MOST_FAILURES = 50
"""After so many moments with no solution, the rest get no second try, and count as unsolved."""


class Batch(NamedTuple):
    """Solved moments, one to a column, in the case's units."""

    moments: Array
    voltage: Array  # by bus
    carried: Array  # by branch: what counts against its limit
    losses: Array


def power_flows(flow: Flow, power: Array, reactive: Array) -> Iterator[Batch]:
    """The arrays have a row for each unit and a column for each moment."""
    order = np.argsort(abs(power).sum(axis=0))
    size, failures = max(_BATCH_VALUES // flow.grid.size, 20), 0
    for moments in np.split(order, range(size, len(order), size)):
        wanted = flow.wanted(power[:, moments], reactive[:, moments])
        phasors = _together(flow, wanted)
        for column in np.flatnonzero(np.isnan(phasors[0])):
            if failures < MOST_FAILURES and (found := flow.solve(wanted[:, column])):
                phasors[:, column] = found[0].phasors
            else:
                failures += 1
        solved = ~np.isnan(phasors[0])
        phasors, base = phasors[:, solved], flow.case.base_power
        carried = flow.grid.carried(phasors) * base
        losses = flow.grid.injections(phasors).real.sum(axis=0) * base
        yield Batch(moments[solved], abs(phasors), carried, losses)


@np.errstate(all="ignore")
def _together(flow: Flow, wanted: Array) -> Array:
    """Complex voltages, from the solution for the mean injections. NaN where none was reached."""
    grid, phasors = flow.grid, np.full_like(wanted, np.nan)
    free = grid.unknowns(grid.held)
    if (middle := flow.solve(wanted.mean(axis=1))) is None:
        return phasors
    if not len(free):
        return np.tile(middle[0].phasors[:, None], wanted.shape[1])
    start, allowed = middle[0], 100 * tolerances(grid)[free, None]
    factors = splu(grid.jacobian(start.phasors)[free][:, free].tocsc())
    left = np.arange(wanted.shape[1])
    points = np.tile(np.concatenate([start.angle, start.magnitude])[:, None], len(left))
    for _ in range(_SHARED_STEPS):
        found = Voltages(points[grid.size :], points[: grid.size])
        excess = mismatches(grid, found, wanted[:, left])[free]
        done = (abs(excess) <= allowed).all(axis=0)
        phasors[:, left[done]] = Voltages(found.magnitude[:, done], found.angle[:, done]).phasors
        left, points = left[~done], points[:, ~done]
        if not len(left):
            break
        points[free] -= factors.solve(excess[:, ~done])
    return phasors
