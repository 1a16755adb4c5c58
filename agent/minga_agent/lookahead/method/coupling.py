"""Limits that tie steps together: ramps, stored energy and energy due within a window.

A device splits its problem in two (Douglas-Rachford): rows that each have a closed form, and the
linear relations between the rows. It takes a few passes in each round, from where it left off,
so this converges together with the negotiation. All lanes share one matrix.
"""

from collections.abc import Callable

import numpy as np

from minga_agent.lookahead.method.curves import Array

PASSES = 4
RELAXATION = 1.6
FIRMNESS = 1.3

Nearest = Callable[[Array, Array], Array]
"""From targets by lane and row, and a stiffness by lane, to the best rows within their limits."""


class Coupling:
    """Rows that must equal `matrix @ x + offset` for some x. `weights` scale their stiffness."""

    def __init__(self, matrix: Array, offset: Array, weights: Array) -> None:
        weighted = matrix.T * weights
        self._solve = np.linalg.solve(weighted @ matrix, weighted).T.copy()
        self._expand = matrix.T.copy()
        self._offset, self._weights = offset, weights
        self.rows = offset[None].copy()
        self.forces = np.zeros_like(self.rows)  # each row's multiplier, over its weight

    def keep(self, lanes: Array) -> None:
        self.rows, self.forces = self.rows[lanes], self.forces[lanes]

    def advance(self, nearest: Nearest, asked: Array) -> None:
        """`asked` is the stiffness that the device meets in the market, by lane and step."""
        stiffness = FIRMNESS * np.exp(np.log(asked).mean(axis=1, keepdims=True))
        rows, gaps = self.rows, self.forces / stiffness
        for _ in range(PASSES):
            targets = rows + gaps + RELAXATION * (self._related(rows - gaps) - rows)
            rows = nearest(targets, stiffness)
            gaps = targets - rows
        self.rows, self.forces = rows, gaps * stiffness

    def debt(self) -> Array:
        """What it would cost each lane to make its rows agree, to first order."""
        return np.asarray((self.forces * (self._related(self.rows) - self.rows)) @ self._weights)

    def slip(self) -> Array:
        """How far each lane's rows are from agreeing, summed."""
        return np.asarray(np.abs(self._related(self.rows) - self.rows) @ self._weights)

    def _related(self, rows: Array) -> Array:
        """The nearest rows that keep the relations."""
        return np.asarray((rows - self._offset) @ self._solve @ self._expand + self._offset)
