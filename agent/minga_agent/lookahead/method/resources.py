"""Loads, renewables, ties and other devices that are never switched and store nothing."""

from dataclasses import replace

import numpy as np

from minga_agent.lookahead.method.bidder import Bidder
from minga_agent.lookahead.method.coupling import Coupling
from minga_agent.lookahead.method.curves import Array, Curve, clip
from minga_agent.lookahead.method.products import ENERGY, Products
from minga_agent.lookahead.method.response import Ask
from minga_agent.lookahead.method.result import DeviceSchedule
from minga_model.planning.problem import Resource

SHEDDING_SPAN = 0.05
"""A load is shed as the price rises this far over its shedding price, so loads share a lack."""
PREFERENCE = 5e-3
"""Usual prices by which a dump load comes before curtailing, and curtailing before spilling."""


class ResourceBidder(Bidder):
    device: Resource

    def __init__(self, device: Resource, products: Products) -> None:
        super().__init__(device, products)
        self.outputs[ENERGY] = clip(0.0, device.low, device.high)
        preferred = device.cost.marginal + device.is_dump * PREFERENCE * products.usual_price
        self._curve = Curve.of(replace(device.cost, marginal=preferred), device.low, device.high)
        band = 1 / (len(products.limits.outage_classes) + 1)
        rank = products.limits.rank(device.outage_cost)
        self._shed_price = products.lack_price * (1 + rank * band)
        if device.is_demand:
            span = min(SHEDDING_SPAN, band / 2) * products.lack_price
            slope = span / np.where(device.high < 0, -device.high, np.inf)
            marginal = self._shed_price - slope * device.high
            self._curve = self._curve.extended(np.maximum(device.high, 0.0), marginal, slope)

    def answer(self, ask: Ask) -> None:
        self.outputs = self._response.best(self._curve, ask)

    def costs(self) -> Array:
        return np.asarray(self._curve.at(self.outputs[ENERGY]).sum(axis=1))

    def schedule(self) -> DeviceSchedule:
        schedule = super().schedule()
        return replace(schedule, shed=np.maximum(schedule.power - self.device.high, 0.0))

    def unused(self) -> Array:
        return np.asarray(np.maximum(self.device.high - self.outputs[ENERGY, 0], 0.0))


class ShiftableBidder(ResourceBidder):
    """Its rows are its power in each step, then in each window. What it misses counts as shed."""

    coupling: Coupling

    def __init__(self, device: Resource, products: Products) -> None:
        time, needs = np.arange(products.problem.periods), device.energy_needs
        self._windows = np.array([(it.first <= time) & (time <= it.last) for it in needs])
        is_open = self._windows.any(axis=0)
        super().__init__(
            replace(device, low=device.low * is_open, high=device.high * is_open), products
        )
        self._due = np.array([-it.least / self._hours for it in needs])
        self._full = np.array([-it.most / self._hours for it in needs])
        self._lengths = np.maximum(self._windows.sum(axis=1), 1)
        matrix = np.vstack([np.eye(len(time)), self._windows])
        weights = np.append(np.ones(len(time)), 1 / self._lengths)
        self.coupling = Coupling(matrix, np.zeros(len(matrix)), weights)

    def answer(self, ask: Ask) -> None:
        steps = self._windows.shape[1]

        def nearest(targets: Array, stiffness: Array) -> Array:
            tied = ask.tied(ENERGY, targets[:, :steps], stiffness)
            self.outputs = self._response.best(self._curve, tied)
            forgone = targets[:, steps:] - self._shed_price * self._lengths / stiffness
            drawn = clip(targets[:, steps:], self._full, np.maximum(forgone, self._due))
            return np.hstack([self.outputs[ENERGY], drawn])

        self.coupling.advance(nearest, ask.stiffness[ENERGY])

    def costs(self) -> Array:
        return np.asarray(super().costs() + self._shed_price * self._missed().sum(axis=1))

    def schedule(self) -> DeviceSchedule:
        """What it misses is spread over the steps in which it could have drawn more."""
        schedule, missed = super().schedule(), self._missed()[0]
        room = self._windows * (schedule.power - self.device.low)
        shares = np.minimum(missed / np.maximum(room.sum(axis=1), 1e-100), 1.0)
        return replace(schedule, shed=schedule.shed + shares @ room)

    def _missed(self) -> Array:
        drawn = self.coupling.rows[:, self._windows.shape[1] :]
        return np.asarray(np.maximum(drawn - self._due, 0.0))
