"""The best output of a device in each step by itself, in closed form."""

from typing import NamedTuple

import numpy as np

from minga_agent.lookahead.method.curves import Array, Curve, Profile, clip
from minga_agent.lookahead.method.products import ENERGY, Products
from minga_model.planning.problem import Resource, Unit


class Ask(NamedTuple):
    """A device adds stiffness·x²/2 − pull·x to its cost, by output, lane and step."""

    stiffness: Array
    pull: Array

    def value(self, outputs: Array) -> Array:
        return np.asarray(((self.stiffness * outputs / 2 - self.pull) * outputs).sum(axis=0))

    def tied(self, places: int | list[int], targets: Array, stiffness: Array) -> "Ask":
        """With some outputs also drawn towards targets."""
        tied = Ask(self.stiffness.copy(), self.pull.copy())
        tied.stiffness[places] += stiffness
        tied.pull[places] += stiffness * targets
        return tied


class Response:
    """Power and reserve share the room between a device's limits."""

    def __init__(self, device: Unit | Resource, products: Products) -> None:
        self._low, self._high = device.low, device.high
        self.most = products.most(device)[:, None]
        places = products.place("up"), products.place("down")
        self.up, self.down = (at if at and self.most[at].any() else None for at in places)

    def wishes(self, ask: Ask) -> Array:
        """What it would give of reserve and services if its power left room."""
        return clip(ask.pull / ask.stiffness, 0.0, self.most)

    def power(self, curve: Curve, ask: Ask, wishes: Array) -> Array:
        stiffness = ask.stiffness[ENERGY] + curve.slope[:, None]
        pull = ask.pull[ENERGY] - curve.marginal[:, None]
        return fill(curve.edges, self.balance(stiffness, pull, ask, wishes))

    def balance(self, stiffness: Array, pull: Array, ask: Ask, wishes: Array) -> Array:
        """The power that minimises a parabola plus the reserve that this power displaces."""
        free = self._under_reserve(stiffness, pull, ask, wishes)
        if (down := self.down) is None:
            return free
        pull = pull + ask.stiffness[down] * self._low + ask.pull[down]
        raised = self._under_reserve(stiffness + ask.stiffness[down], pull, ask, wishes)
        return np.asarray(np.maximum(free, np.minimum(raised, self._low + wishes[down])))

    def outputs(self, power: Array, wishes: Array) -> Array:
        outputs = wishes.copy()
        outputs[ENERGY] = power
        if self.up is not None:
            outputs[self.up] = clip(self._high - power, 0.0, wishes[self.up])
        if self.down is not None:
            outputs[self.down] = clip(power - self._low, 0.0, wishes[self.down])
        return outputs

    def best(self, curve: Curve, ask: Ask, low: Profile = -np.inf, high: Profile = np.inf) -> Array:
        wishes = self.wishes(ask)
        return self.outputs(clip(self.power(curve, ask, wishes), low, high), wishes)

    def _under_reserve(self, stiffness: Array, pull: Array, ask: Ask, wishes: Array) -> Array:
        free: Array = pull / stiffness
        if (up := self.up) is None:
            return free
        pull = pull + ask.stiffness[up] * self._high - ask.pull[up]
        lowered = pull / (stiffness + ask.stiffness[up])
        return np.asarray(np.minimum(free, np.maximum(lowered, self._high - wishes[up])))


def fill(edges: Array, powers: Array) -> Array:
    """One power from the best power of each piece. As a cost is convex, they fill in order."""
    filled = clip(powers, edges[:-1, None], edges[1:, None])
    return np.asarray(filled[0] if len(filled) == 1 else filled.sum(0) - edges[1:-1].sum(0))
