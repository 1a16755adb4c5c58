"""The least-cost dispatch on the very model that the market negotiates over: its yardstick.

It differs from `opf.optimum`, which may also set voltages and reactive powers, and knows no breach.
"""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from minga_dispatch.arrays import Array
from minga_dispatch.failures import LimitKind
from minga_dispatch.opf.case import Case
from minga_dispatch.wires.equations import Shape
from minga_dispatch.wires.model import Wires, WiresModel, reactive_of
from minga_dispatch.wires.solver import Task, solve
from minga_dispatch.wires.state import WiresState, state_of
from minga_model.bids import BidSegment

_SEGMENTS = 3
"""Each unit gets at least so many pieces, so that a run's intervals can share one solver."""


@dataclass(frozen=True)
class Optimum:
    power: Array  # by unit
    cost: float  # of the devices, for an hour. Breaking a limit adds nothing to it
    state: WiresState


def optimum(
    case: Case, model: WiresModel, price_cap: float, lifted: Collection[tuple[LimitKind, str]] = ()
) -> Optimum:
    """`lifted` names limits to leave out. Raises `UnsolvedError` if there is no dispatch.

    With units made of `limited_offer`, demand is shed and a surplus spilled as in the market.
    """
    wires, units = Wires.of(case, model), case.units
    places = {name: place for place, name in enumerate(wires.participants)}
    owners = np.array([places[unit.participant] for unit in units], int)
    pieces = [(at, it) for at, unit in enumerate(units) for it in _padded(unit.segments)]
    of_unit = np.array([at for at, _ in pieces], int)
    low, high, price, slope = np.array([it for _, it in pieces], float).T
    buses = np.array(wires.places)[owners]
    sizes = abs(np.concatenate([low, high]))
    task = Task(
        *(low, high, price, slope),
        ratio=np.array([unit.reactive_ratio for unit in units])[of_unit],
        reactive=np.bincount(buses, [unit.reactive for unit in units], wires.grid.size),
        price_cap=price_cap,
        power_scale=_typical(sizes[np.isfinite(sizes) & (sizes > 0)], case.base_power),
        price_scale=price_cap / 4,  # any finer, and rounding parts the prices of tied limits
        lifted=[at for at, row in enumerate(wires.rows) if (row.kind, row.name) in lifted],
    )
    found = solve(Shape(wires, tuple(buses[of_unit].tolist()), is_pool=True, is_soft=False), task)
    power = np.bincount(of_unit, found.values["pieces"], len(units))
    net, ratio = np.bincount(owners, power), reactive_of(case, power).ratio
    cost = sum(unit.cost(own) for unit, own in zip(units, power.tolist(), strict=True))
    state = state_of(wires, found.point, found.duals, net, ratio, task.lifted)
    return Optimum(power, cost, state)


def _padded(segments: tuple[BidSegment, ...]) -> tuple[BidSegment, ...]:
    return segments + (BidSegment(0.0, 0.0),) * (_SEGMENTS - len(segments))


def _typical(sizes: Array, otherwise: float) -> float:
    """The median, since a tie to a large grid may be given any size."""
    return float(np.median(sizes)) if len(sizes) else otherwise
