"""From a problem to its schedule: search the commitments, fix them, then dispatch and price."""

import math
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from minga_dispatch.arrays import Array
from minga_dispatch.commitment.conflicts import NoPlanError, find_conflicts
from minga_dispatch.commitment.prices import Prices, prices_of
from minga_dispatch.commitment.schedules import DeviceSchedule, schedules_of
from minga_dispatch.commitment.solver import Listener, SearchResult, Solver, Termination
from minga_dispatch.commitment.system import System, formulate
from minga_dispatch.failures import SolveError
from minga_model.planning.problem import Problem

GRACE = 30.0
"""Seconds past the time limit in which a plan's batteries may still be put right."""


class OutOfTimeError(SolveError):
    """The time limit came before any plan."""


@dataclass(frozen=True)
class Schedule:
    """`gap` is that of the piecewise-linear program, and `error` bounds what the pieces add."""

    termination: Termination
    schedules: dict[str, DeviceSchedule]
    prices: Prices
    gap: float | None
    bound: float | None  # under the true cost of any plan
    error: float


class Attempt(NamedTuple):
    system: System
    found: SearchResult
    values: Array
    duals: Array
    cost: float


def solve(
    problem: Problem, segments: int, gap: float, seconds: float = math.inf, tell: Listener = None
) -> Schedule:
    """Binaries that keep a battery from charging as it discharges are added only if it does."""
    end = time.monotonic() + seconds
    attempt = _attempt(formulate(problem, segments, False), gap, seconds, tell)
    if burns_energy(problem, attempt.system, attempt.values):
        left = end - time.monotonic() if attempt.found.termination == "optimal" else 0.0
        attempt = _strictly(formulate(problem, segments, True), attempt, gap, left, tell)
    return schedule_of(problem, attempt, segments)


def _attempt(
    system: System, gap: float, seconds: float, tell: Listener, held: Array | None = None
) -> Attempt:
    solver = Solver(system.program)
    found = solver.search(gap, seconds, tell, held)
    if found.termination == "infeasible" and held is None:
        raise NoPlanError(find_conflicts(system.program))
    if found.values is None:
        raise KeyboardInterrupt if found.termination == "interrupted" else OutOfTimeError
    values, duals = solver.settle(solver.holding(found.values))
    return Attempt(system, found, values, duals, solver.cost(values))


def _strictly(system: System, loose: Attempt, gap: float, left: float, tell: Listener) -> Attempt:
    """With no time left for that, the loose plan's units stay as they are."""
    if left > 0:
        with suppress(OutOfTimeError):
            return _attempt(system, gap, left, tell)
    # The generators' columns come first, so they are the same in both programs.
    held = Solver(system.program).holding(
        np.resize(loose.values, len(system.program.columns) * system.program.periods),
        [part.on for part in system.parts.values()],
    )
    mended = _attempt(system, gap, GRACE, tell, held)
    termination: Termination = (
        "interrupted" if loose.found.termination == "interrupted" else "time_limit"
    )
    return mended._replace(found=SearchResult(termination, mended.values, loose.found.bound))


def schedule_of(problem: Problem, attempt: Attempt, segments: int) -> Schedule:
    system, found, values, duals, cost = attempt
    is_bounded, error = found.bound > -math.inf, _error(problem, segments)
    schedules = schedules_of(problem, system, values)
    return Schedule(
        termination=found.termination,
        schedules=schedules,
        prices=prices_of(problem, system, (values, duals), schedules),
        gap=round(max(cost - found.bound, 0.0) / (abs(cost) or 1.0), 12) if is_bounded else None,
        bound=min(found.bound, cost) - error if is_bounded else None,
        error=error,
    )


def burns_energy(problem: Problem, system: System, values: Array) -> bool:
    """Whether a battery loses more than its power explains, by charging as it discharges."""
    for battery in problem.resources:
        part = system.parts[battery.name]
        if (store := battery.store) is not None and part.charge is not None:
            fall = -np.diff(part.charge.value(values), prepend=battery.soc * store.capacity)
            drains = [store.drain(power, problem.hours) for power in part.power.value(values)]
            if (fall - np.array(drains) * store.capacity).max() > 1e-6 * system.program.base:
                return True
    return False


def _error(problem: Problem, segments: int) -> float:
    errors = [it.cost.error(it.low, it.high, segments) * it.available for it in problem.units]
    errors += [it.cost.error(it.low, it.high, segments) for it in problem.resources]
    return float(np.sum(errors)) * problem.hours
