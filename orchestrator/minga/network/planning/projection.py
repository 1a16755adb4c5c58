"""The nearest powers that keep linear limits, for every lane and step at once.

It is Lawson and Hanson's active set on the limits' multipliers. Few limits bind at a time, but
those of neighbouring buses are almost the same, which would stall a method of gradients.
"""

import numpy as np
from numpy.typing import NDArray

from minga_dispatch.arrays import Array

RIDGE = 1e-8
"""It keeps limits that repeat or contradict each other from making the equations singular."""
TOLERANCE = 1e-9
"""Of the largest wish. A limit that is broken by less is kept."""


def relief(wish: Array, inverse_gain: Array, factors: Array, bounds: Array) -> Array:
    """The change d that minimises Σ d²/inverse_gain, with `factors @ (wish + d) <= bounds`.

    Wishes are by step, lane and participant, and `factors` by step, limit and participant. One
    whose inverse gain is 0 does not move, and a limit that nobody can move is passed over.
    """
    change = np.zeros_like(wish)
    excess = wish @ factors.swapaxes(1, 2) - bounds[:, None]
    if (steps := (excess > 0).any(axis=(1, 2))).any():
        tolerance = TOLERANCE * np.abs(wish).max()
        change[steps] = _Search(inverse_gain[steps], factors[steps], excess[steps]).run(tolerance)
    return change


class _Search:
    """Each point is a lane in a step, and has a few slots for the limits that bind there."""

    def __init__(self, inverse_gain: Array, factors: Array, excess: Array) -> None:
        steps, lanes, self._count = inverse_gain.shape
        self._factors, self._step = factors, np.repeat(np.arange(steps), lanes)
        self._inverse_gain = inverse_gain.reshape(steps * lanes, -1)
        reach = np.sqrt(inverse_gain @ (factors**2).swapaxes(1, 2)).reshape(steps * lanes, -1)
        self._scale = np.divide(1.0, reach, out=np.zeros_like(reach), where=reach > 0)
        self._excess = excess.reshape(reach.shape)
        self._limits: Array = np.zeros((len(reach), 1), np.intp)
        self._binds: Array = np.zeros(self._limits.shape, bool)
        self._prices: Array = np.zeros(self._limits.shape)
        self._change = np.zeros(self._inverse_gain.shape)

    def run(self, tolerance: float) -> Array:
        is_solved = np.ones(len(self._change), bool)
        for _ in range(4 * self._count + 10):
            breach = self._breaches()
            is_broken = is_solved & (breach.max(axis=1) > tolerance)
            self._add(np.flatnonzero(is_broken), breach[is_broken].argmax(axis=1))
            points = np.flatnonzero(is_broken | ~is_solved)
            if not len(points):
                break
            is_solved[points] = self._solve(points)
        return self._change.reshape(len(self._factors), -1, self._count)

    def _breaches(self) -> Array:
        """By point and limit, the distance to each that does not bind yet."""
        change = self._change.reshape(len(self._factors), -1, self._count)
        moved = (change @ self._factors.swapaxes(1, 2)).reshape(self._excess.shape)
        breach: Array = (self._excess + moved) * self._scale
        breach[np.nonzero(self._binds)[0], self._limits[self._binds]] = 0.0
        return breach

    def _add(self, points: NDArray[np.intp], limits: NDArray[np.intp]) -> None:
        if self._binds[points].all(axis=1).any():
            self._limits, self._binds, self._prices = (
                np.hstack([it, np.zeros_like(it[:, :1])])
                for it in (self._limits, self._binds, self._prices)
            )
        slots = self._binds[points].argmin(axis=1)
        self._limits[points, slots], self._binds[points, slots] = limits, True

    def _solve(self, points: NDArray[np.intp]) -> NDArray[np.bool_]:
        """Meet the binding limits, or go as far as frees one. Tell at which points they are met."""
        limits, binds, prices = self._limits[points], self._binds[points], self._prices[points]
        scale = self._scale[points[:, None], limits] * binds
        rows = self._factors[self._step[points, None], limits] * scale[:, :, None]
        moves = rows * self._inverse_gain[points, None]
        matrix = moves @ rows.swapaxes(1, 2) + RIDGE * np.eye(limits.shape[1])
        excess = self._excess[points[:, None], limits] * scale
        aim = np.linalg.solve(matrix, excess[:, :, None])[:, :, 0]
        way = np.divide(prices, prices - aim, out=np.ones_like(aim), where=aim < 0)
        gone = way.min(axis=1, keepdims=True)
        is_freed = (aim < 0) & (way == gone)
        prices = np.where(is_freed, 0.0, prices + gone * (aim - prices))
        self._prices[points], self._binds[points] = prices, binds & ~is_freed
        self._change[points] = -(prices[:, None] @ moves)[:, 0]
        return np.asarray(~is_freed.any(axis=1))
