"""How a site with no plan keeps its network's limits in one interval.

It changes its dispatch in the order of load following: what is free first, then storage, then
generators, and it sheds load last. It never looks at a later interval.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from minga_dispatch.arrays import Array
from minga_dispatch.wires.linear import Linear
from minga_dispatch.wires.response import BREACH_PRICE

SHEDDING = 1000.0
"""The rank of the load that is shed last. Generators' ranks are about 1."""
MOST_STEPS = 25
FREE_STEPS = 3
"""After so many, each step pays more for moving, so that it cannot swing between two corners."""


class Step(NamedTuple):
    """A stretch of one device's power, and its place in the order. A lower rank is used first."""

    device: int
    low: float
    high: float
    rank: float


def excess_of(flow: Linear) -> float:
    """The worst breach of a limit, in the power of the device that moves it most."""
    return float((flow.excess[0] * _scale(flow)).max(initial=0.0))


def relieved(
    flow: Linear, steps: Sequence[Step], around: Callable[[Array], Linear], tolerance: float
) -> tuple[Linear, Array] | None:
    """The power flow within the limits, and the power of each step. None if nothing balances."""
    for count in range(MOST_STEPS):
        friction = min(1e-3 * 4.0 ** max(count - FREE_STEPS, 0), 2 * SHEDDING)
        if (found := _solve(flow, steps, friction)) is None:
            return None
        power = np.bincount([it.device for it in steps], found, flow.power.shape[1])
        moved, flow = abs(power - flow.power[0]).max(), around(power)
        is_balanced = abs(power.sum() - flow.losses[0]) <= tolerance
        if is_balanced and (excess_of(flow) <= tolerance or moved <= tolerance):
            return flow, found
    return None


def _scale(flow: Linear) -> Array:
    return flow.breach_prices(1.0) / BREACH_PRICE


def _solve(flow: Linear, steps: Sequence[Step], friction: float) -> Array | None:
    """The unknowns are the steps, each device's rise and fall, and each limit's breach."""
    power, scale = flow.power[0], _scale(flow)
    devices, lows, highs, ranks = map(np.array, zip(*steps, strict=True))
    count, rows, base = len(power), len(scale), float(abs(power).max()) or 1.0
    own = sparse.coo_array(
        (np.ones(len(steps)), (devices, np.arange(len(steps)))), (count, len(steps))
    ).toarray()
    moves, net = np.eye(count), 1 - flow.loss_factors[0]
    factors = flow.factors[0] * scale[:, None]
    balance = np.concatenate([np.zeros(len(steps)), net, -net, np.zeros(rows)])
    found = linprog(
        np.concatenate([ranks, [friction] * 2 * count, [BREACH_PRICE * SHEDDING] * rows]),
        A_ub=np.hstack([np.zeros((rows, len(steps))), factors, -factors, -np.eye(rows)]),
        b_ub=-flow.excess[0] * scale / base,
        A_eq=np.vstack([np.hstack([own, -moves, moves, np.zeros((count, rows))]), balance]),
        b_eq=np.append(power, flow.losses[0] - power.sum()) / base,
        bounds=[*zip(lows / base, highs / base, strict=True), *[(0, None)] * (2 * count + rows)],
    )
    return np.clip(found.x[: len(steps)] * base, lows, highs) if found.success else None
