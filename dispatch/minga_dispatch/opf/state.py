"""What a power flow or a dispatch finds, as arrays in the order of the case's own lists."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from minga_dispatch.arrays import Array
from minga_dispatch.failures import Limit, LimitKind
from minga_dispatch.opf.case import Branch, Case

TOLERANCE = 1e-6
"""A limit counts as broken beyond this share of itself, or of its base if that is more."""


@dataclass(frozen=True)
class State:
    """In the case's units. What a model does not have is None."""

    case: Case
    power: Array  # of each unit
    reactive: Array | None = None
    voltage: Array | None = None  # of each bus
    angle: Array | None = None
    flows: tuple[Array, Array] | None = None  # complex power into each branch at its two ends
    loss_factors: Array | None = None  # by bus: rise of the losses for each unit injected
    unit_loss_factors: Array | None = None  # by unit, under a loss formula
    prices: Array | None = None  # by bus
    reactive_prices: Array | None = None
    binding: Sequence[Limit] = ()
    iterations: int = 0
    rates_active_power: bool = False  # whether line limits are on active, not apparent, power

    @property
    def losses(self) -> float:
        """What lines and shunts use up."""
        return float(self.power.sum())

    @property
    def carried(self) -> Array:
        """What counts against each branch's limit: the flow at its fuller end.

        On a line rated in amperes it is the power that the current would carry at 1 per unit.
        """
        if self.flows is None:
            return np.zeros(0)
        ends = np.array(self.flows)
        if self.rates_active_power:
            return np.asarray(abs(ends.real).max(axis=0))
        for place, branch in enumerate(self.case.branches):
            if branch.max_amperes is not None and self.voltage is not None:
                ends[:, place] /= self.voltage[[branch.start, branch.end]]
        return np.asarray(abs(ends).max(axis=0))

    def of_branch(self, limit: Limit, branch: Branch) -> Limit:
        """A limit on a branch's flow, which tells its amperes if it is on the current."""
        return limit if self.rates_active_power else replace(limit, max_amperes=branch.max_amperes)

    @property
    def unit_prices(self) -> Array | None:
        if self.prices is None:
            return None
        prices = self.prices[[unit.bus for unit in self.case.units]]
        return prices if self.unit_loss_factors is None else prices * (1 - self.unit_loss_factors)


def violations(state: State) -> list[Limit]:
    """Every limit of the case that the state breaks, whether or not its model knew of it."""
    case, found = state.case, list[Limit]()
    if state.flows is not None and state.angle is not None:
        for branch, carried in zip(case.branches, state.carried.tolist(), strict=True):
            overloads = _broken("flow", branch.name, carried, (0, branch.max_power), 0)
            found += (state.of_branch(limit, branch) for limit in overloads)
            across = float(state.angle[branch.start] - state.angle[branch.end])
            found += _broken("angle", branch.name, across, (branch.min_angle, branch.max_angle), 10)
    if state.voltage is not None:
        for bus, voltage in zip(case.buses, state.voltage.tolist(), strict=True):
            limits = bus.stated_limits or (bus.min_voltage, bus.max_voltage)
            found += _broken("voltage", bus.name, voltage, limits, 1)
    for unit, power in zip(case.units, state.power.tolist(), strict=True):
        found += _broken("power", unit.name, power, (unit.low, unit.high), case.base_power)
    if state.reactive is not None:
        for unit, reactive in zip(case.units, state.reactive.tolist(), strict=True):
            if span := unit.reactive_range:
                found += _broken("reactive", unit.name, reactive, span, case.base_power)
    return found


def _broken(
    kind: LimitKind, name: str, value: float, span: tuple[float, float], base: float
) -> Iterator[Limit]:
    low, high = span
    if value < low - TOLERANCE * max(abs(low), base):
        yield Limit(kind, name, "min", low, value)
    elif value > high + TOLERANCE * max(abs(high), base):
        yield Limit(kind, name, "max", high, value)
