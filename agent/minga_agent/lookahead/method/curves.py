"""A device's limits and its convex cost, in pieces that each have a closed form."""

from dataclasses import dataclass

import numpy as np

from minga_model.planning.costs import Array, Costs

__all__ = ["Array", "Curve", "Profile", "clip"]

Profile = float | Array


@dataclass(frozen=True)
class Curve:
    """Pieces of power, in rising order. In each the marginal cost is `marginal + slope·power`.

    Arrays are by piece and step. Injection is positive, and costs are for an hour.
    """

    edges: Array  # has one row more than there are pieces
    marginal: Array
    slope: Array
    base: Array  # the cost at the least power

    @classmethod
    def of(cls, cost: Costs, low: Array, high: Array) -> "Curve":
        edges = np.array(cost.corners(low, high, 1), float)
        middles = (edges[:-1] + edges[1:]) / 2
        marginal = cost.of_last(middles) - cost.slope * middles
        return cls(edges, marginal, np.zeros_like(marginal) + cost.slope, cost.at(low))

    @property
    def low(self) -> Array:
        return np.asarray(self.edges[0])

    @property
    def high(self) -> Array:
        return np.asarray(self.edges[-1])

    def at(self, power: Array) -> Array:
        """The cost of powers by lane and step."""
        bottom, top = self.edges[:-1, None], self.edges[1:, None]
        reached = clip(power, bottom, top)
        mean = self.marginal[:, None] + self.slope[:, None] / 2 * (reached + bottom)
        return np.asarray(self.base + (mean * (reached - bottom)).sum(axis=0))

    def extended(self, top: Array, marginal: Array, slope: Array) -> "Curve":
        """With one more piece above the others."""
        return Curve(
            np.vstack([self.edges, top]),
            np.vstack([self.marginal, marginal]),
            np.vstack([self.slope, slope]),
            self.base,
        )


def clip(values: Profile, low: Profile, high: Profile) -> Array:
    """As `np.clip`, in a third of its time on small arrays."""
    return np.asarray(np.minimum(np.maximum(values, low), high))
