"""A participant's contracts with its neighbours: consensus + innovation, on arrays.

An offer is one number for each product, lane and step: the power offered, less the pair's price
over its gain. Half the difference of two offers is the contract, and half their sum gives the
price. Both ends compute them from the same two offers.
"""

import numpy as np

from minga_agent.lookahead.method.curves import Array, clip
from minga_agent.lookahead.method.products import ENERGY
from minga_agent.lookahead.method.terms import WIRE

VOTES = (2.0 ** (-np.arange(-256, 255) / 254)).astype(WIRE)
"""What the inverse of a gain is multiplied by, for each sum of two votes from −256 up."""
GAIN_RANGE = 300.0
VOTE_BIAS = 4.0
"""Votes lean to a high gain, which ends a mismatch sooner."""
WARM_PRICES = 3.0
"""The most usual prices that are carried over. A price of scarcity would take long to fall."""


class Pairs:
    """Arrays are by neighbour, product, lane and step. Powers are over the grid's size, and
    prices over its usual price, so they fit single precision in any units.
    """

    def __init__(self, inverse_gains: Array, products: int, steps: int, fee: float) -> None:
        shape = (len(inverse_gains), products, 1, steps)
        self._opening = (inverse_gains[:, None, None, None] + np.zeros(shape)).astype(WIRE)
        self._fee = fee
        self.inverse_gain: Array = self._opening
        self.positions, self.prices = np.zeros(shape, WIRE), np.zeros(shape, WIRE)
        self.prices[:, ENERGY] = 1.0
        self._powers, self._slack = self.positions, self.positions
        self._at_last_vote = self.positions, self.prices

    def keep(self, lanes: Array) -> None:
        self.inverse_gain, self.positions, self.prices = (
            each.take(lanes, axis=2) for each in (self.inverse_gain, self.positions, self.prices)
        )
        self._at_last_vote = self.positions, self.prices

    def set_gains(self, gains: Array) -> None:
        """To multiples of the opening gain, by lane."""
        self.inverse_gain = self._opening / gains[:, None].astype(WIRE)
        self._at_last_vote = self.positions, self.prices

    def grow(self, factor: float) -> None:
        """Multiply every gain."""
        self.inverse_gain = self.inverse_gain / factor

    def forget_scarcity(self, first_lane: int = 0) -> None:
        prices = self.prices[:, :, first_lane:]
        prices[:] = clip(prices, -WARM_PRICES, WARM_PRICES)

    def asked(self) -> tuple[Array, Array]:
        """What the neighbours would take at a price of 0, and how much less for each unit more."""
        self._powers = self.positions + self.prices * self.inverse_gain
        return self._powers.sum(axis=0, dtype=float), self.inverse_gain.sum(axis=0, dtype=float)

    def offers(self, price: Array, relaxation: float) -> Array:
        self._powers -= price.astype(WIRE) * self.inverse_gain
        moved = relaxation * (self._powers - self.positions)
        return np.asarray(self.positions + moved - self.prices * self.inverse_gain)

    def agree(self, mine: Array, theirs: Array, limits: Array) -> None:
        """At a limit of its price a pair leaves the rest short or in surplus, as `slack`."""
        inverse = self.inverse_gain
        contracts, excess = (mine - theirs) / 2, (mine + theirs) / 2
        if self._fee:
            toll = self._fee * inverse[:, ENERGY]
            contracts[:, ENERGY] -= clip(contracts[:, ENERGY], -toll, toll)
        self._slack = excess - clip(excess, -limits[1] * inverse, -limits[0] * inverse)
        self.positions = contracts + self._slack
        self.prices = (self.positions - mine) / inverse

    def mismatch(self) -> Array:
        """How far the own offers are from the contracts."""
        return np.asarray(self._powers - self.positions)

    def shortfall(self) -> Array:
        """By lane and step, what its pairs have given up at the limits of their prices."""
        return np.asarray(np.maximum(-self._slack, 0.0).sum(axis=(0, 1)))

    def costs(self) -> Array:
        """By lane: the fees, and the mismatch and what is left short at their prices."""
        lack = -(self.prices * (self.mismatch() + self._slack)).sum(axis=(0, 1, 3), dtype=float)
        traded = np.abs(self.positions[:, ENERGY]).sum(axis=(0, 2), dtype=float)
        return np.asarray(lack + self._fee * traded)

    def vote(self, moved_inside: Array) -> Array:
        """Raise a product's gain in a step if its prices moved more than its contracts did.

        `moved_inside` is the sum of the squares of what its own devices' powers moved.
        """
        (positions, prices), self._at_last_vote = self._at_last_vote, (self.positions, self.prices)
        noise = 1e-11 * self.inverse_gain.sum(axis=0)
        repriced = ((self.prices - prices) ** 2 * self.inverse_gain).sum(axis=0) + noise
        moved = ((self.positions - positions) ** 2 / self.inverse_gain).sum(axis=0) + noise
        moved[ENERGY] += moved_inside / self.inverse_gain[:, ENERGY].sum(axis=0)
        doublings = clip(np.log2(VOTE_BIAS * repriced / moved) / 4, -1.0, 1.0)
        return np.asarray(np.rint(127 * doublings), np.int8)

    def adapt(self, mine: Array, theirs: Array, least_gain: float) -> None:
        inverse = self.inverse_gain * VOTES[mine.astype(int) + theirs + 256]
        self.inverse_gain = clip(inverse, self._opening / GAIN_RANGE, self._opening / least_gain)
