"""What the wires carry at a solution, and the parts of each price."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from minga_dispatch.arrays import Array
from minga_dispatch.failures import Limit
from minga_dispatch.wires.model import Wires
from minga_dispatch.wires.response import Point, limit_rows, loadings, respond
from minga_dispatch.wires.ties import untied

NOISE = 1e-6
"""Of the largest price. A smaller part of one is what an interior point leaves of a zero."""
BROKEN = 1e-4
"""A row is broken beyond this excess."""


class Duals(NamedTuple):
    """Prices in the case's units."""

    energy: float
    active: Array  # by bus: what an injection is paid on top of `energy`
    reactive: Array
    rows: Array  # what the hour would save if a row's excess might be 1


@dataclass(frozen=True)
class WiresState:
    """In the case's units, with angles in degrees. A charge is paid for each unit injected.

    A participant's charges differ from its bus's prices by the reactive power that goes with it.
    """

    energy: float
    losses: float
    voltage: Array  # by bus
    angle: Array
    loss_prices: Array
    congestion_prices: Array
    flow: Array  # by branch: active power into its start
    loading: Array  # 1 at its rating, and NaN if it has none
    ends: tuple[Array, Array]  # complex power into its start, and into its end
    power: Array  # by participant
    loss_charges: Array
    congestion_charges: Array
    binding: tuple[Limit, ...]
    broken: tuple[Limit, ...]  # those of `binding` that no shedding could meet
    shares: Array  # each binding limit's part of each participant's congestion charge

    @property
    def prices(self) -> Array:
        return np.asarray(self.energy + self.loss_prices + self.congestion_prices)


def state_of(
    wires: Wires,
    point: Point,
    duals: Duals,
    power: Array,
    ratio: Array,
    lifted: Collection[int] = (),
) -> WiresState:
    """`power` and the `ratio` of reactive power to it are by participant. `lifted` are rows."""
    base, size, places = wires.case.base_power, wires.grid.size, list(wires.places)
    change = respond(wires, point, np.hstack([np.eye(size), wires.at_bus * (1 + 1j * ratio)]))
    for_losses = 0.0 - duals.energy * change.fed.sum(axis=0)
    whole = np.concatenate([duals.active, duals.active[places] + ratio * duals.reactive[places]])
    noise = NOISE * (abs(duals.energy) + abs(whole).max())
    excess, factors = limit_rows(wires, point, change)
    solved = _by_direction(wires, duals.rows, excess)
    worth = untied(wires, solved, excess, factors, power, lifted)
    whole -= (worth - solved) @ factors / base
    shares = -worth[:, None] * factors / base
    is_limit = np.array([row.kind != "power" for row in wires.rows], bool)
    binds = (abs(shares).max(axis=1) > noise) & (excess > -BROKEN) & (worth > 0)
    at: list[int] = np.flatnonzero(is_limit & binds).tolist()
    binding = tuple(_limit(wires, row, float(excess[row]), float(worth[row])) for row in at)
    is_congested = bool(binding) or not is_limit.all()
    congestion = np.where(is_congested & (abs(whole - for_losses) > noise), whole - for_losses, 0.0)
    return WiresState(
        energy=duals.energy,
        losses=float(point.fed.sum() * base) if wires.model == "ac" else shunt_losses(wires),
        voltage=point.voltage,
        angle=np.degrees(point.angle),
        loss_prices=for_losses[:size],
        congestion_prices=congestion[:size],
        flow=point.ends[0].real * base,
        loading=loadings(wires, point),
        ends=(point.ends[0] * base, point.ends[1] * base),
        power=power,
        loss_charges=for_losses[size:],
        congestion_charges=congestion[size:],
        binding=binding,
        broken=tuple(it for it, row in zip(binding, at, strict=True) if excess[row] > BROKEN),
        shares=shares[at, size:],
    )


def shunt_losses(wires: Wires) -> float:
    """All that is lost under `dc`."""
    return float(wires.grid.shunt.real.sum() * wires.case.base_power)


def _by_direction(wires: Wires, worth: Array, excess: Array) -> Array:
    """Put the worth of both rows of each rating on the row of the direction that the flow has."""
    pairs, worth = wires.kinds["flow"].at.reshape(-1, 2), worth.copy()
    total, fuller = worth[pairs].sum(axis=1), excess[pairs].argmax(axis=1)
    rows = pairs[np.arange(len(pairs)), fuller]
    worth[pairs] = 0.0
    # Under `ac` the solver limits half the loading's square, which rises faster beyond the rating.
    worth[rows] = total * (np.maximum(1 + excess[rows], 1.0) if wires.model == "ac" else 1.0)
    return worth


def _limit(wires: Wires, at: int, excess: float, worth: float) -> Limit:
    """From a row's own measure to that of its limit."""
    row = wires.rows[at]
    if row.kind == "flow":
        value, amperes = row.limit * (1 + excess), wires.case.branches[row.place].max_amperes
        return Limit(row.kind, row.name, row.side, row.limit, value, -worth / row.limit, amperes)
    step = row.sign * (float(np.degrees(1)) if row.kind == "angle" else 1.0)
    return Limit(row.kind, row.name, row.side, row.limit, row.limit + step * excess, -worth / step)
