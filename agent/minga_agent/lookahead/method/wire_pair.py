"""A participant's pair with the network's owner, on its own net power.

Each round the participant says what it would inject. The owner answers in the same round with the
nearest that the wires carry, and with the losses. The pair's value, charge and gain are all kept
here, so the owner hears no price and need know nothing of phases or of which lanes are kept.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from minga_agent.lookahead.method.curves import Array, clip
from minga_agent.lookahead.method.pairs import GAIN_RANGE, VOTE_BIAS, WARM_PRICES
from minga_agent.lookahead.method.terms import pack, unpack, wires_in
from minga_broker.messages.plan_terms import PlanTerms, WireAnswer, WireQuery, WireTerms

LOSS_FACTORS = -0.6, 0.6
"""A marginal loss beyond these comes from a round far from any dispatch that the wires carry."""
QUERY_BYTES = 12
"""For each lane and step. The reactive power takes less than one lane more."""


class SiteReactive(NamedTuple):
    """By step, a participant injects the reactive power `fixed + ratio · net power`.

    Where its devices differ in their ratios, each adds its own to `fixed`, times its power.
    """

    fixed: Array
    ratio: Array
    by_device: Mapping[str, Array]
    holds_voltage: bool


class _State(NamedTuple):
    """By lane and step. Powers are over the grid's size, and prices over its usual price."""

    power: Array  # own net power in the last round
    carried: Array  # the pair's value
    charge: Array  # for congestion, on each unit injected
    losses: Array  # its share of the grid's, at that power
    loss_factor: Array  # what one more unit of its power adds to the grid's losses


class WirePair:
    """`share` is the participant's share of the grid's `size`, and its opening inverse gain."""

    def __init__(self, share: float, size: float, steps: int, reactive: SiteReactive) -> None:
        self._share, self._size, self._steps = 2.0 ** round(np.log2(share)), size, steps
        self._reactive, self._opening = reactive, share
        self._now = _State(*np.zeros((len(_State._fields), 1, steps)))
        self._before = self._at_last_vote = self._now
        self._inverse_gain: Array = np.full((1, steps), self._opening)
        self._curvature: Array = np.zeros(steps)
        self._damping: Array = np.zeros((1, steps))

    @property
    def losses(self) -> Array:
        """What it gives towards the grid's losses, by lane and step."""
        return self._now.losses

    def keep(self, lanes: Array) -> None:
        self._now = self._at_last_vote = _State(*(each[lanes] for each in self._now))
        self._inverse_gain = self._inverse_gain[lanes]

    def set_gains(self, gains: Array) -> None:
        self._inverse_gain = np.zeros(self._steps) + self._opening / gains[:, None]
        self._at_last_vote = self._now

    def grow(self, factor: float) -> None:
        self._inverse_gain = self._inverse_gain / factor

    def forget_scarcity(self, first_lane: int = 0) -> None:
        charge = self._now.charge[first_lane:]
        charge[:] = clip(charge, -WARM_PRICES, WARM_PRICES)

    def fold(self, asked: Array, inverse_gain: Array, price: Array) -> tuple[Array, Array]:
        """From what the neighbours ask of its trades, to what all ask of its net power.

        It trades its net power less its losses, which are taken as linear round the last power.
        Their curvature at the last `price` holds it near there, or it would swing between steps.
        """
        now, kept = self._now, 1 - self._now.loss_factor
        self._damping = np.maximum(price, 0.0) * self._curvature
        traded = asked + now.losses - now.loss_factor * now.power
        pull = kept * traded / inverse_gain + now.carried / self._inverse_gain + now.charge
        stiffness = kept**2 / inverse_gain + 1 / self._inverse_gain + self._damping
        return (pull + self._damping * now.power) / stiffness, 1 / stiffness

    def traded(self, power: Array) -> Array:
        """What is left of a net power to sell to the neighbours."""
        now = self._now
        return np.asarray(power - now.losses - now.loss_factor * (power - now.power))

    def query(self, power: Array, devices: Mapping[str, Array], relaxation: float) -> PlanTerms:
        """`devices` are the powers that make up `power`, in the scenario's unit."""
        wish = pack(self._wish(power, relaxation) * self._size)
        return self._terms(power, devices, wish, pack(self._inverse_gain))

    def agree(self, power: Array, relaxation: float, terms: PlanTerms) -> None:
        relief, losses, loss_factor = self._read(terms)
        carried, charge = self._wish(power, relaxation) + relief, relief / self._inverse_gain
        self._before, self._now = self._now, _State(power, carried, charge, losses, loss_factor)

    def check(self, power: Array, devices: Mapping[str, Array]) -> PlanTerms:
        """Asks whether the wires carry these very powers, and moves nothing."""
        return self._terms(power, devices, b"", b"")

    def verdict(self, terms: PlanTerms) -> tuple[Array, Array]:
        """From the answer to a check: how far its power would have to move, and its losses."""
        relief, losses, _ = self._read(terms)
        return np.abs(relief), losses

    def mismatch(self) -> Array:
        """How far its power is from what the wires carry."""
        return np.asarray(self._now.power - self._now.carried)

    def costs(self) -> Array:
        """By lane, the mismatch at its charge."""
        return np.asarray(-(self._now.charge * self.mismatch()).sum(axis=1))

    def unrest(self, price: Array) -> tuple[float, float]:
        """The most by which the last round missed in power, and in a share of its `price`."""
        now, before = self._now, self._before
        moved = now.power - before.power
        unforeseen = now.losses - before.losses - before.loss_factor * moved
        drift = (now.carried - before.carried) / self._inverse_gain + self._damping * moved
        in_price = np.abs(drift) / np.maximum(np.abs(price), 1.0)
        return float((np.abs(self.mismatch()) + np.abs(unforeseen)).max()), float(in_price.max())

    def adapt(self, least_gain: float) -> None:
        """Raise the gain where the charge has moved more than the value, as a pair votes."""
        then, now, inverse = self._at_last_vote, self._now, self._inverse_gain
        noise = 1e-11 * inverse
        repriced = (now.charge - then.charge) ** 2 * inverse + noise
        moved = (now.carried - then.carried) ** 2 / inverse + noise
        inverse = inverse / clip((VOTE_BIAS * repriced / moved) ** 0.25, 0.5, 2.0)
        self._inverse_gain = clip(inverse, self._opening / GAIN_RANGE, self._opening / least_gain)
        self._at_last_vote = now

    def remember(self, usual_price: float) -> dict[str, Array]:
        """The first lane, in the scenario's units."""
        scaled = np.array(self._now)[:, 0] * self._units(usual_price)
        return dict(zip(_State._fields, scaled, strict=True))

    def recall(self, last: Mapping[str, Array], usual_price: float) -> None:
        if all(np.shape(last.get(name, 0)) == (self._steps,) for name in _State._fields):
            known = np.array([last[name] for name in _State._fields]) / self._units(usual_price)
            self._now = self._at_last_vote = _State(*known[:, None])

    def _units(self, usual_price: float) -> Array:
        return np.array([self._size, self._size, usual_price, self._size, 1.0])[:, None]

    def _wish(self, power: Array, relaxation: float) -> Array:
        now = self._now
        moved = relaxation * (power - now.carried)
        return np.asarray(now.carried + moved - now.charge * self._inverse_gain)

    def _terms(
        self, power: Array, devices: Mapping[str, Array], wish: bytes, inverse_gain: bytes
    ) -> PlanTerms:
        """The lanes share a model of the wires, and so their reactive power is told as a mean."""
        own = self._reactive
        drawn = (ratio * devices[name].mean(axis=0) for name, ratio in own.by_device.items())
        reactive = pack(sum(drawn, own.fixed)), pack(own.ratio), own.holds_voltage
        query = WireQuery(pack(power * self._size), *reactive, wish, inverse_gain)
        return WireTerms(size=self._share, wires=query)

    def _read(self, terms: PlanTerms) -> tuple[Array, Array, Array]:
        answer, shape = wires_in(terms), self._inverse_gain.shape
        assert isinstance(answer, WireAnswer)
        relief, losses = (unpack(it, shape) / self._size for it in (answer.relief, answer.losses))
        self._curvature = np.maximum(unpack(answer.curvature, shape[1:]), 0.0) * self._size
        return relief, losses, clip(unpack(answer.loss_factor, shape), *LOSS_FACTORS)
