"""Economic dispatch under a model, and the search for the cause when there is none."""

from collections import defaultdict
from dataclasses import replace
from math import inf

from minga_dispatch.failures import (
    ConflictError,
    InfeasibleError,
    LimitKind,
    SolveError,
    UnboundedError,
    UnsolvedError,
    UnsuitableError,
)
from minga_dispatch.opf import ModelName
from minga_dispatch.opf.case import Case, Unit
from minga_dispatch.opf.models import constrained, physical, without
from minga_dispatch.opf.optimum import optimise
from minga_dispatch.opf.state import TOLERANCE, State, violations
from minga_model.bids import BidSegment

_SUSPECTS: tuple[LimitKind, ...] = ("flow", "angle", "reactive", "voltage")


def economic_dispatch(case: Case, model: ModelName) -> State:
    """The least-cost dispatch. Raises a `SolveError` that holds the cause if there is none."""
    if case.obstacles:
        raise UnsuitableError("\n".join(case.obstacles))
    whole = physical(case, model)
    problem = constrained(whole, model)
    if all(unit.low == unit.high for unit in problem.units):
        raise UnsuitableError(
            "No device can change its power, so there is nothing to dispatch and no price. "
            "Add a generator whose max is above its min."
        )
    if model in ("basic", "limits") and (endless := _endless(problem)):
        raise UnboundedError(endless)
    try:
        return replace(optimise(problem, model), case=whole)
    except UnsolvedError as error:
        raise _cause(problem, model) or error from None


def shared_out(case: Case) -> tuple[Unit, ...]:
    """The units, with the least-cost dispatch on one bus as the set-points that they lack."""
    held = (
        unit
        if unit.power is None
        else unit._replace(segments=(BidSegment(unit.power, unit.power),))
        for unit in case.units
    )
    powers = economic_dispatch(replace(case, units=tuple(held)), "limits").power.tolist()
    return tuple(u._replace(power=power) for u, power in zip(case.units, powers, strict=True))


def _endless(case: Case) -> list[str]:
    """A unit that gives any power at one price, and one that takes any at a higher one."""
    flat = [(s, unit.name) for unit in case.units for s in unit.segments if not s.slope]
    cheapest = min(((s.price, name) for s, name in flat if s.high == inf), default=(inf, ""))
    dearest = max(((s.price, name) for s, name in flat if s.low == -inf), default=(-inf, ""))
    return [cheapest[1], dearest[1]] if cheapest[0] < dearest[0] else []


def _cause(case: Case, model: ModelName) -> SolveError | None:
    """Shed and spill as little as will do. If no amount does, lift one kind of limit at a time."""
    relieved = replace(case, units=tuple(map(_relieved, case.units)))
    if (state := _attempt(relieved, model)) is not None:
        endless = _endless(case)
        return _shortfall(case, state) or (UnboundedError(endless) if endless else None)
    for kind in _SUSPECTS if case.buses else ():
        if (state := _attempt(without(relieved, kind), model)) is not None:
            broken = violations(replace(state, case=case))
            return ConflictError([limit for limit in broken if limit.kind == kind])
    return None


def _attempt(case: Case, model: ModelName) -> State | None:
    try:
        return optimise(case, model)
    except UnsolvedError:
        return None


def _relieved(unit: Unit) -> Unit:
    """Free within its limits, and able to go on to 0 at a cost of 1 for each unit of power."""
    segments = [BidSegment(unit.low, unit.high)]
    if unit.high < 0:
        segments.append(BidSegment(0.0, -unit.high, 1.0))
    if unit.low > 0:
        segments.append(BidSegment(-unit.low, 0.0, -1.0))
    return unit._replace(segments=tuple(segments), fixed_cost=0.0)


def _shortfall(case: Case, state: State) -> InfeasibleError | None:
    short, surplus = defaultdict[str, float](float), defaultdict[str, float](float)
    noise, spilling = TOLERANCE * case.base_power, []
    for unit, power in zip(case.units, state.power.tolist(), strict=True):
        if power > unit.high + noise:
            short[case.bus_name(unit.bus)] += power - unit.high
        elif power < unit.low - noise:
            surplus[case.bus_name(unit.bus)] += unit.low - power
            spilling.append(unit.name)
    if not (short or surplus):
        return None
    own = {limit.name: limit for limit in violations(replace(state, case=case))}
    blamed = [limit for limit in state.binding if limit.kind != "power" or limit.limit]
    blamed.sort(key=lambda limit: (limit.kind != "flow", -abs(limit.multiplier or 0.0)))
    return InfeasibleError(short, surplus, [*blamed, *(own[n] for n in spilling if n in own)])
