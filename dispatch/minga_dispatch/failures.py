"""Why a case has no answer, as data. The orchestrator puts each into words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

LimitKind = Literal["power", "reactive", "voltage", "flow", "angle"]


@dataclass(frozen=True, slots=True)
class LimitedQuantity:
    """A value beside its limit, of a device, a bus or a line as its `kind` implies."""

    kind: LimitKind
    name: str
    side: Literal["min", "max"]
    limit: float
    value: float


@dataclass(frozen=True, slots=True)
class Limit(LimitedQuantity):
    """A limit that binds or is broken."""

    multiplier: float | None = None  # rise of the cost an hour for each unit that `limit` rises
    max_amperes: float | None = None  # of a limit on current, whose `limit` is the power at 1 pu


class UnsuitableError(Exception):
    """The case lacks what the study needs. The message says what, and what to do."""


class SolveError(Exception):
    """The case is sound, but has no answer."""


@dataclass
class Island:
    """Buses that no line joins to a slack bus."""

    buses: Sequence[str]
    demand: float
    capacity: float


@dataclass
class IslandedError(SolveError):
    islands: Sequence[Island]


@dataclass
class DivergedError(SolveError):
    """`share` of every injection is the most that has a solution, with these `weakest` buses."""

    share: float
    demand: float
    weakest: Mapping[str, float]  # their voltages at that share


@dataclass
class InfeasibleError(SolveError):
    """The least demand to shed and surplus to spill, by bus, and the limits that force it."""

    short: Mapping[str, float]
    surplus: Mapping[str, float]
    limits: Sequence[Limit]


@dataclass
class ConflictError(SolveError):
    """No shedding helps. A dispatch exists only without the limits of one kind, breaking these."""

    broken: Sequence[Limit]


@dataclass
class UnboundedError(SolveError):
    """Units with no limit and no rising cost could trade without end."""

    units: Sequence[str]


@dataclass
class UnsolvedError(SolveError):
    """The solver stopped with this status, and no cause was found."""

    status: str
