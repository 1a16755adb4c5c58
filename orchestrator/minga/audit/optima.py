"""The central optimum of a cleared interval on the market's own network, with any limits lifted."""

from collections import defaultdict
from typing import NamedTuple, cast

from minga.audit.replay import Replay
from minga.audit.screen import cleared_case
from minga_dispatch.failures import Limit, LimitKind, SolveError, UnsuitableError
from minga_dispatch.opf.case import Case
from minga_dispatch.wires.central import optimum
from minga_dispatch.wires.model import WiresModel

MOST_SOLVED = 400
SOLVED_SIZE = 20_000
"""Buses and devices in all the optima of one question together, so a large grid gets fewer."""
LEAST_SOLVED = 8

Lifted = frozenset[tuple[str, str]]
"""The kind and the name of each limit."""


class Solved(NamedTuple):
    """Money is for an hour."""

    power: list[float]  # of each device
    cost: float
    size: float  # of all costs and values, each taken as positive
    generation_cost: float
    curtailed: float
    unserved: float
    energy_price: float
    binding: tuple[Limit, ...]


class Optima:
    """Nothing is solved twice. `budget` is how many optima one question may ask for."""

    def __init__(self, replay: Replay, model: WiresModel) -> None:
        self.replay, self.model = replay, model
        self.budget = max(min(SOLVED_SIZE // replay.size, MOST_SOLVED), LEAST_SOLVED)
        self._cases: dict[int, Case] = {}
        self._known: dict[int, dict[Lifted, Solved | None]] = defaultdict(dict)

    def case(self, interval: int) -> Case:
        if interval not in self._cases:
            self._cases[interval] = cleared_case(self.replay, interval)
        return self._cases[interval]

    def solve(self, interval: int, lifted: Lifted = frozenset()) -> Solved | None:
        """None if the solver finds none. Lifting a limit that does not bind changes nothing."""
        known = self._known[interval]
        for fewer, found in known.items():
            if (
                fewer <= lifted
                and found
                and not lifted & {(it.kind, it.name) for it in found.binding}
            ):
                return found
        if lifted not in known:
            known[lifted] = self._solved(interval, lifted)
        return known[lifted]

    def _solved(self, interval: int, lifted: Lifted) -> Solved | None:
        case = self.case(interval)
        try:
            names = cast("frozenset[tuple[LimitKind, str]]", lifted)
            found = optimum(case, self.model, self.replay.limits.cap, names)
        except (SolveError, UnsuitableError):
            return None
        power = found.power.tolist()
        costs = [unit.cost(own) for unit, own in zip(case.units, power, strict=True)]
        spent = (it for unit, it in zip(case.units, costs, strict=True) if unit.traits.costs_money)
        bids = list(zip(self.replay.bids(interval), power, strict=True))
        return Solved(
            power=power,
            cost=sum(costs),
            size=sum(map(abs, costs)),
            generation_cost=sum(spent),
            curtailed=sum(bid.high - own for bid, own in bids if bid.curtails),
            unserved=sum(max(own - bid.high, 0.0) for bid, own in bids if not bid.curtails),
            energy_price=found.state.energy,
            binding=found.state.binding,
        )
