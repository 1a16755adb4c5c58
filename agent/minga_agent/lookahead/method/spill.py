"""Power that generators cannot help giving, and that nobody takes."""

import numpy as np

from minga_agent.lookahead.method.curves import Array, clip
from minga_agent.lookahead.method.products import Products
from minga_agent.lookahead.method.resources import PREFERENCE


class Spill:
    """An owner's, by lane and step. Unless the problem allows it, it is a last resort."""

    def __init__(self, products: Products) -> None:
        problem = products.problem
        allowed = max(problem.spill_price, PREFERENCE * products.usual_price)
        self._price = allowed if problem.may_spill else products.lack_price
        self.power: Array = np.zeros((1, problem.periods))
        self.takes = np.zeros((products.count, 1, problem.periods))
        """What each unit spilled takes of each product: energy, and any downward reserve."""
        self.takes[0] = 1.0
        if problem.may_spill and (down := products.place("down")) is not None:
            self.takes[down] = problem.needs.down > 0

    def answer(self, gap: Array, stiffness: Array, generated: Array) -> Array:
        """Spill what pays at the prices `gap · stiffness`, and return the gap that is left."""
        weights = self.takes * stiffness
        gain = -(weights * gap).sum(axis=0) - self._price
        before = self.power
        self.power = clip(before + gain / weights.sum(axis=0), 0.0, generated)
        return np.asarray(gap + self.takes * (self.power - before))

    def costs(self) -> Array:
        return np.asarray(self._price * self.power.sum(axis=1))
