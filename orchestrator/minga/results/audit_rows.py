"""What an audit finds. Money is for an hour, and powers are in the run's `power_unit`."""

import math
from dataclasses import dataclass
from typing import Literal

from minga.results.limit_costs import LimitCost
from minga.results.operating_point import OperatingPoint
from minga_dispatch.failures import Limit, LimitedQuantity, LimitKind

HELD_WITHIN = 1e-3
"""Of a limit. A market that clears at a limit may pass it by its own tolerance."""


@dataclass(slots=True)
class AuditedInterval:
    """One cleared interval. The fields from `losses` on are None with no power flow.

    Those before are NaN where a long run under `market.network` was not compared with its optimum.
    """

    interval: int
    cost: float  # of the market's dispatch, with its imbalance made up at `optimal_price`
    optimum: float
    gap: float
    relative_gap: float | None  # of the devices' costs and values, each taken as positive
    optimal_price: float
    imbalance: float  # what the market's powers add up to, less any losses that it bought
    losses: float | None = None
    max_loading: float | None = None
    lowest_voltage: float | None = None
    highest_voltage: float | None = None
    violations: int | None = None
    redispatch_cost: float | None = None


@dataclass(frozen=True, slots=True)
class Violation(LimitedQuantity):
    """One line's or bus's limit, with its worst value over the run and the interval of that."""

    interval: int
    intervals: int  # in which it is broken
    max_amperes: float | None = None  # of a limit on current, whose `limit` is the power at 1 pu

    def as_limit(self) -> Limit:
        return Limit(
            self.kind, self.name, self.side, self.limit, self.value, None, self.max_amperes
        )


@dataclass(frozen=True, slots=True)
class Move:
    """How a redispatch changes a device's power, or the voltage that a bus holds."""

    interval: int
    kind: LimitKind
    name: str
    cleared: float
    redispatched: float


@dataclass(frozen=True, repr=False)
class Audit:
    """`warnings` names the worst broken limit, what was not checked, and why a part failed."""

    intervals: tuple[AuditedInterval, ...] = ()
    cost: float = 0.0  # this and the next two are for the whole run, not for an hour
    optimum: float = 0.0
    gap: float = 0.0
    relative_gap: float | None = None
    violations: tuple[Violation, ...] = ()
    redispatch: tuple[Move, ...] = ()
    worst: OperatingPoint | None = None  # the power flow of the most stressed interval
    mended: OperatingPoint | None = None  # its redispatch, if it needs and has one
    unsolved: tuple[int, ...] = ()  # intervals whose power flow has no solution
    warnings: tuple[str, ...] = ()
    frictions: tuple[str, ...] = ()  # what keeps the market from the optimum on purpose
    model: Literal["ac", "dc"] | None = None  # of the network in the optimum. None is one bus
    limit_costs: tuple[LimitCost, ...] = ()

    @property
    def compared(self) -> tuple[AuditedInterval, ...]:
        """The intervals that have an optimum, which `cost`, `optimum` and `gap` add up."""
        return tuple(row for row in self.intervals if not math.isnan(row.optimum))

    def __repr__(self) -> str:
        return f"<Audit: intervals: {len(self.intervals):,}, violations: {len(self.violations):,}>"
