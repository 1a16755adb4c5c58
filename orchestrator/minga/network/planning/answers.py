"""What the network's owner answers in each round of one plan. It hears powers, and no price."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from minga.network.planning.model import PlanModel
from minga_agent.lookahead.method.terms import WIRE, pack, unpack, wires_in
from minga_agent.market.lookahead import MOST_STEPS
from minga_broker.messages.plan_terms import PlanTerms, WireAnswer, WireQuery, WireTerms
from minga_broker.wording import some_of
from minga_dispatch.arrays import Array
from minga_dispatch.wires.model import Reactive, Wires


class Answers:
    """`wires_for` takes those who can hold a voltage.

    A participant that sends no terms has no power in the plan, on the wires as in the balance.
    """

    def __init__(self, wires_for: Callable[[Sequence[str]], Wires]) -> None:
        self._wires_for = wires_for
        self._model: PlanModel | None = None
        self._steps = 0

    def to(self, heard: Mapping[str, PlanTerms]) -> dict[str, PlanTerms]:
        """Terms that make no sense raise `ValueError`."""
        said = {name: wires_in(it) for name, it in heard.items()}
        queries = {name: it for name, it in said.items() if isinstance(it, WireQuery)}
        if not queries:  # the participants are adding something up among themselves
            return dict.fromkeys(heard, PlanTerms())
        if len(queries) < len(heard) or not all(it.size > 0 for it in heard.values()):
            raise ValueError("Not every participant has asked what the wires carry.")
        if self._model is None:
            holders = [name for name, it in queries.items() if it.holds_voltage]
            self._steps = len(next(iter(queries.values())).reactive) // WIRE.itemsize
            if not 0 < self._steps <= MOST_STEPS:
                raise ValueError(f"A plan cannot have {self._steps} steps.")
            self._model = PlanModel(self._wires_for(holders), self._steps)
        names = self._model.wires.participants
        if strangers := sorted(heard.keys() - names):
            raise ValueError(f"It does not know the bus of {some_of(strangers)}.")
        sizes = np.array([heard[it].size if it in heard else 0.0 for it in names])
        found = self._answer(self._model, [queries.get(it) for it in names], sizes / sizes.sum())
        return {name: WireTerms(wires=found[names.index(name)]) for name in heard}

    def _answer(
        self, model: PlanModel, queries: list[WireQuery | None], shares: Array
    ) -> list[WireAnswer]:
        first = next(it for it in queries if it)
        shape = max(len(first.power) // (WIRE.itemsize * self._steps), 1), self._steps
        power = _gather([it.power if it else None for it in queries], shape)
        fixed = _gather([it.reactive if it else None for it in queries], (1, self._steps))[:, 0]
        ratio = _gather([it.ratio if it else None for it in queries], (1, self._steps))[:, 0]
        wish, inverse_gain = power, shares + 0 * power
        if first.wish:
            wish = _gather([it.wish if it else None for it in queries], shape)
            inverse_gain = np.abs(
                _gather([it.inverse_gain if it else None for it in queries], shape)
            )
        model.follow(power, Reactive(fixed, ratio), at_once=not first.wish)
        losses = model.losses(power)
        fields = (
            model.relief(wish, inverse_gain),
            losses.total[:, :, None] * shares,
            losses.factors,
            model.curvature(shares),
        )
        return [WireAnswer(*map(pack, own)) for own in zip(*(it.T for it in fields), strict=True)]


def _gather(packed: Sequence[bytes | None], shape: tuple[int, int]) -> Array:
    """From each participant's lanes and steps, to steps, lanes and participants."""
    each = [np.zeros(shape) if it is None else unpack(it, shape) for it in packed]
    return np.ascontiguousarray(np.transpose(each))
