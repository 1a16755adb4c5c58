"""A plan on a network, by successive linearisation until power flows confirm it.

The relaxation gathers the first tangents. Then each search chooses the commitments, and with those
fixed the dispatch is refined. The tangents from that may show other commitments to be better, so
the search is repeated until it can promise no more.

The tangents do not know that a unit, once on, holds the voltage of its bus. So where such units are
switched, the plan that keeps them on is tried too, and no bound is claimed.
"""

import math
import time
from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from minga_dispatch.arrays import Array
from minga_dispatch.commitment.conflicts import NoPlanError, find_conflicts
from minga_dispatch.commitment.cuts import Cuts
from minga_dispatch.commitment.solve import (
    GRACE,
    Attempt,
    OutOfTimeError,
    Schedule,
    burns_energy,
    schedule_of,
)
from minga_dispatch.commitment.solver import Listener, SearchResult, Solver, Termination
from minga_dispatch.commitment.system import System, formulate, peak_of
from minga_dispatch.failures import SolveError, UnsolvedError
from minga_dispatch.wires.devices import DeviceWires
from minga_dispatch.wires.linear import Linear
from minga_model.planning.problem import Problem

MOST_SEARCHES = 8
MOST_REFINEMENTS = 60
ROUGH = 1000.0
"""Tolerances. A relaxation is refined only so far, and a plan that gets no nearer is not taken."""
SEARCH_SHARE = 0.6
"""Of the time left, for each search."""


class UnconfirmedError(SolveError):
    """The power flows agreed with no plan."""


def solve_on_wires(
    problem: Problem, wires: DeviceWires, segments: int, gap: float, seconds: float, tell: Listener
) -> tuple[Schedule, list[Linear]]:
    """The schedule, and its power flow in each period."""
    search = _Search(problem, wires, segments, time.monotonic() + seconds)
    attempt, flows = search.run(gap, tell)
    return schedule_of(problem, attempt, segments), flows


class _Search:
    def __init__(self, problem: Problem, wires: DeviceWires, segments: int, end: float) -> None:
        self._problem, self._segments, self._end = problem, segments, end
        self._cuts = Cuts(wires, problem.periods, peak_of(problem))
        self._is_strict = False
        holders = [wires.holders(period) for period in range(problem.periods)]
        self._holding = {  # by switched unit: when it would hold a voltage
            unit.name: when
            for unit in problem.units
            if unit.is_switched and (when := np.array([unit.name in it for it in holders])).any()
        }
        self._best: tuple[Attempt, list[Linear]] | None = None

    def run(self, gap: float, tell: Listener) -> tuple[Attempt, list[Linear]]:
        try:
            found = self._alternate(gap, tell)
            if self._holding:
                found = found._replace(bound=-math.inf)
                self._keep_holding(gap, tell, found)
        except KeyboardInterrupt:
            if self._best is None:
                raise
            found = self._best[0].found._replace(termination="interrupted")
        if self._best is None:
            if found.termination == "interrupted":
                raise KeyboardInterrupt
            raise OutOfTimeError if found.termination == "time_limit" else UnconfirmedError
        return self._best[0]._replace(found=found), self._best[1]

    def _alternate(self, gap: float, tell: Listener) -> SearchResult:
        """The last search, whose bound is the best informed."""
        with suppress(UnsolvedError):  # then the search says why there is no plan
            self._dispatch(np.zeros(0), ROUGH, time.monotonic() + self._left() / 3)
        tried: list[Array] = []
        for _ in range(MOST_SEARCHES):
            found, held = self._search(gap, tell)
            if held is None or self._is_settled(found.bound, gap):
                break
            if any(np.array_equal(held, each, equal_nan=True) for each in tried):
                break
            tried.append(held)
            was_strict = self._is_strict
            self._refine(held, found)
            is_over = found.termination != "optimal" or time.monotonic() > self._end
            if self._is_settled(found.bound, gap):
                break
            if is_over and (self._best or was_strict == self._is_strict):
                return found._replace(termination=_stopped(found))
        return found

    def _keep_holding(self, gap: float, tell: Listener, last: SearchResult) -> None:
        """First only where demand was rationed, and then throughout."""
        attempt = self._best[0] if self._best else None
        short = (
            attempt.system.given_up.value(attempt.values) > self._cuts.tolerance
            if attempt
            else True
        )
        for when in (short, True) if np.any(short) and last.termination == "optimal" else ():
            kept = {name: it & when for name, it in self._holding.items()}
            with suppress(UnsolvedError, NoPlanError):
                self._dispatch(np.zeros(0), ROUGH, self._end)
                found, held = self._search(gap, tell, kept)
                if held is not None:
                    self._refine(held, found)

    def _search(
        self, gap: float, tell: Listener, kept_on: Mapping[str, Array] | None = None
    ) -> tuple[SearchResult, Array | None]:
        """What it found, with the values of the integers, and NaN between them."""
        for cuts in self._cuts.periods:
            cuts.start_afresh()
        system = self._formulate()
        program = system.program
        for unit in self._problem.units:
            if kept_on and unit.name in kept_on:
                least = program.constant((kept_on[unit.name] & unit.available) * 1.0)
                program.at_most(least, system.parts[unit.name].on, size=1)
        solver, grace = Solver(program), GRACE * (self._is_strict and not self._best)
        found = solver.search(gap, max(SEARCH_SHARE * self._left(), grace), tell)
        if found.values is None and found.termination == "time_limit" and not self._best:
            found = solver.search(gap, self._left(), tell)
        if found.termination == "infeasible" and not self._best:
            raise NoPlanError(find_conflicts(program))
        if found.values is None:
            return found, None
        held = solver.holding(found.values)
        return found, held[: np.flatnonzero(~np.isnan(held)).max(initial=-1) + 1]

    def _refine(self, held: Array, found: SearchResult) -> None:
        """Commitments that cannot cover their losses still leave tangents for the next search."""
        with suppress(UnsolvedError):
            attempt, error = self._dispatch(held, 1.0, math.inf)
            if not self._is_strict and burns_energy(self._problem, attempt.system, attempt.values):
                self._is_strict = True
            elif error <= ROUGH and (self._best is None or attempt.cost < self._best[0].cost):
                self._best = attempt._replace(found=found), self._cuts.flows

    def _dispatch(self, held: Array, enough: float, end: float) -> tuple[Attempt, float]:
        """The solution that its power flows confirm, and its error in tolerances."""
        for _ in range(MOST_REFINEMENTS):
            system = self._formulate()
            solver, width = Solver(system.program), len(system.program.columns)
            free = np.full(width * self._problem.periods - len(held), np.nan)
            values, duals = solver.settle(np.append(held, free))
            if (
                error := self._check(system, values, is_relaxed=not len(held))
            ) <= enough or time.monotonic() > end:
                break
        found = SearchResult("optimal", values, -math.inf)
        return Attempt(system, found, values, duals, solver.cost(values)), error

    def _check(self, system: System, values: Array, is_relaxed: bool) -> float:
        """In a relaxation every switched unit counts as on."""
        injected = system.siting.injected if system.siting else {}
        powers = np.array([injected[name].value(values) for name in self._cuts.names]).T
        units = (it for it in self._problem.units if not (is_relaxed and it.is_switched))
        on = {it.name: system.parts[it.name].on.value(values) > 0.5 for it in units}
        return self._cuts.check(powers, on)

    def _formulate(self) -> System:
        return formulate(self._problem, self._segments, self._is_strict, self._cuts)

    def _is_settled(self, bound: float, gap: float) -> bool:
        cost = self._best[0].cost if self._best else math.nan
        return cost - bound <= gap * abs(cost)

    def _left(self) -> float:
        return max(self._end - time.monotonic(), 0.0)


def _stopped(found: SearchResult) -> Termination:
    return "interrupted" if found.termination == "interrupted" else "time_limit"
