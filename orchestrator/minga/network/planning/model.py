"""The wires through the steps of one plan: a linear model for each, which follows the plan.

All lanes share a step's model, which is taken at their mean. The losses keep their curvature, so
that a lane far from the mean is not favoured. A model stands while its step hardly moves, and so
the last rounds converge on fixed limits.
"""

from typing import NamedTuple

import numpy as np

from minga.network.planning.projection import relief
from minga_dispatch.arrays import Array
from minga_dispatch.wires.linear import linearise
from minga_dispatch.wires.model import Reactive, Wires

REVIEW_EVERY = 10
"""Rounds between two looks at which steps have moved. A power flow costs more than a round."""
COARSE, FINE = 5e-2, 2e-3
"""A step has moved by these shares of the largest flow: among many lanes, and in the last one."""


class Losses(NamedTuple):
    total: Array  # by step and lane
    factors: Array  # and by participant


class PlanModel:
    """Powers are by step, lane and participant, in the scenario's unit."""

    def __init__(self, wires: Wires, steps: int) -> None:
        self.wires, self._rounds = wires, 0
        nothing = np.zeros(len(wires.participants))
        idle = linearise(wires, nothing[None], Reactive(nothing, nothing))
        self._allowed = np.maximum(idle.excess[0], 0.0)
        """A limit that is broken even with no power is kept no worse, since nothing may meet it."""
        self._power, self._drawn = np.full((2, steps, len(nothing)), np.inf)
        self._losses, self._loss_factors, self._curvature, self._excess, self._factors = (
            np.repeat(each, steps, axis=0)
            for each in (
                idle.losses,
                idle.loss_factors,
                idle.loss_curvature,
                idle.excess,
                idle.factors,
            )
        )

    def follow(self, power: Array, reactive: Reactive, at_once: bool) -> None:
        """Take a new power flow of the steps that have moved, if it is time to look."""
        self._rounds += 1
        if not at_once and self._rounds % REVIEW_EVERY != 1:
            return
        mean = power.mean(axis=1)
        drawn = reactive.fixed + reactive.ratio * mean
        moved = (np.abs(mean - self._power) + np.abs(drawn - self._drawn)).sum(axis=1)
        share = FINE if power.shape[1] == 1 else COARSE
        steps = moved > share * np.abs(mean).sum(axis=1).max() / 2
        if not steps.any():
            return
        found = linearise(self.wires, mean[steps], Reactive(*(it[steps] for it in reactive)))
        self._power[steps], self._drawn[steps] = mean[steps], drawn[steps]
        self._losses[steps], self._loss_factors[steps] = found.losses, found.loss_factors
        self._curvature[steps] = found.loss_curvature
        self._excess[steps], self._factors[steps] = found.excess, found.factors

    def losses(self, power: Array) -> Losses:
        away = power - self._power[:, None]
        rise, at_mean = away @ self._curvature, self._loss_factors[:, None]
        total = self._losses[:, None] + ((at_mean + rise / 2) * away).sum(axis=2)
        return Losses(total, at_mean + rise)

    def curvature(self, shares: Array) -> Array:
        """By step and participant: how its loss factor rises if all move by their shares."""
        return np.asarray(np.abs(self._curvature) @ shares / np.where(shares > 0, shares, np.inf))

    def relief(self, wish: Array, inverse_gain: Array) -> Array:
        """The least change with which the wishes keep every limit."""
        at_mean = (self._factors @ self._power[:, :, None])[:, :, 0]
        return relief(wish, inverse_gain, self._factors, at_mean - self._excess + self._allowed)
