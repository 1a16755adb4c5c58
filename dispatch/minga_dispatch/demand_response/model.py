"""The mixed-integer program. For customer i and hour h: reduction P, called Z, used that day Y.

    Σᵢ P + short = request      P ≤ limit·Z      Z ≤ Y      Σₕ Z ≤ max_calls·Y

P exists only in the hours offered, and is held as a share of its limit, so that the solver's
tolerances mean the same in any unit. Where max_calls cannot bind, Z is Y itself.
"""

from collections.abc import Mapping
from typing import NamedTuple

import highspy
import numpy as np

from minga_dispatch.arrays import Array
from minga_dispatch.demand_response.problem import Candidate, Problem
from minga_dispatch.highs.linear import Builder
from minga_dispatch.highs.running import Status, has_solution, run

Call = tuple[int, int]
"""A candidate's place, and an hour."""

_PENALTY = 1000
"""While a start is sought, energy that is short costs so many times the mean."""


class SearchResult(NamedTuple):
    calls: set[Call] | None  # None if the time ran out before there was any answer
    bound: float  # on the objective
    timed_out: bool


class Model:
    def __init__(self, problem: Problem) -> None:
        self.is_rationed = False  # whether anyone's max_calls can bind
        self._request = problem.request
        self._costs: list[float] = []
        self._builder = Builder()
        self._columns: dict[Call, tuple[int, int, int, float]] = {}  # P, Z, Y and the limit
        self._short = {h: self._column(0) for h, asked in enumerate(problem.request) if asked}
        self._supply = {hour: {column: 1.0} for hour, column in self._short.items()}
        for place, candidate in enumerate(problem.candidates):
            self._add(place, candidate)
        for terms in self._supply.values():
            self._builder.add_row(terms, 1, 1)

    def rounded(self, price: float, gap: float, seconds: float) -> set[Call] | None:
        """A good start: solve with fractions of calls, then choose only where they leave doubt."""
        costs = np.array(self._costs) / (price * max(self._request))
        for column, weight in self._shortfall().items():
            costs[column] = _PENALTY * weight
        program = self._builder.build()
        solver = program.load(costs, time_limit=max(seconds, 0.0))
        if not _search(solver, is_mixed=False):
            return None
        values = np.array(solver.getSolution().col_value)
        binaries = np.flatnonzero(program.is_integer).astype(np.int32)
        whole = binaries[abs(values[binaries] - 0.5) > 0.5 - 1e-6]
        solver.changeColsBounds(len(whole), whole, values[whole].round(), values[whole].round())
        solver.changeColsIntegrality(len(binaries), binaries, np.ones(len(binaries), np.uint8))
        _set_tolerances(solver, gap / 10)
        solver.setOptionValue("mip_max_nodes", 200)
        _search(solver, is_mixed=True)
        return self._calls(solver)

    def least_shortfall(
        self, start: Mapping[Call, float], gap: float, seconds: float
    ) -> SearchResult:
        costs = np.zeros(len(self._costs))
        for column, weight in self._shortfall().items():
            costs[column] = weight
        return self._solve(self._builder, costs, start, gap, seconds)

    def least_cost(
        self, start: Mapping[Call, float], shortfall: float, gap: float, seconds: float
    ) -> SearchResult:
        """Among the covers that fall short by no more energy than this."""
        limited = self._builder.copy()
        limited.add_row(self._shortfall(), -np.inf, shortfall / max(self._request))
        return self._solve(limited, np.array(self._costs), start, gap, seconds)

    def _shortfall(self) -> dict[int, float]:
        largest = max(self._request)
        return {column: self._request[hour] / largest for hour, column in self._short.items()}

    def _add(self, place: int, candidate: Candidate) -> None:
        hours = [hour for hour in self._short if candidate.limits[hour] > 0]
        counted = set(hours) - candidate.uncounted
        used, calls = self._column(candidate.fixed_cost, is_binary=True), {}
        if candidate.max_calls is not None and candidate.max_calls < len(counted):
            self.is_rationed = True
            calls = {hour: self._column(0, is_binary=True) for hour in sorted(counted)}
            self._at_most_zero(dict.fromkeys(calls.values(), 1.0) | {used: -candidate.max_calls})
            for called in calls.values():
                self._at_most_zero({called: 1, used: -1})
        for hour in hours:
            limit = min(candidate.limits[hour], self._request[hour])
            share, called = self._column(candidate.prices[hour] * limit), calls.get(hour, used)
            self._at_most_zero({share: 1, called: -1})
            self._supply[hour][share] = limit / self._request[hour]
            self._columns[place, hour] = share, called, used, limit

    def _column(self, cost: float, is_binary: bool = False) -> int:
        self._costs.append(cost)
        return self._builder.add_columns([0.0], [1.0], is_binary)

    def _at_most_zero(self, terms: Mapping[int, float]) -> None:
        self._builder.add_row(terms, -np.inf, 0)

    def _values(self, powers: Mapping[Call, float]) -> Array:
        """The columns of a known cover, for the solver to start from."""
        values = np.zeros(len(self._costs))
        values[list(self._short.values())] = 1
        for (place, hour), power in powers.items():
            share, called, used, limit = self._columns[place, hour]
            values[[share, called, used]] = power / limit, 1, 1
            values[self._short[hour]] -= power / self._request[hour]
        return np.asarray(values.clip(0, 1))

    def _solve(
        self,
        builder: Builder,
        costs: Array,
        start: Mapping[Call, float],
        gap: float,
        seconds: float,
    ) -> SearchResult:
        values = self._values(start)
        unit = float(costs @ values) / 1000 or 1.0  # so that the start costs 1,000
        solver = builder.build().load(costs / unit, is_mixed=True, time_limit=max(seconds, 0.0))
        _set_tolerances(solver, gap)
        solver.setSolution(len(values), np.arange(len(values), dtype=np.int32), values)
        is_done = _search(solver, is_mixed=True)
        return SearchResult(
            self._calls(solver), solver.getInfo().mip_dual_bound * unit, not is_done
        )

    def _calls(self, solver: highspy.Highs) -> set[Call] | None:
        if not has_solution(solver):
            return None
        answer = solver.getSolution().col_value
        return {call for call, (_, called, _, _) in self._columns.items() if answer[called] > 0.5}


def _set_tolerances(solver: highspy.Highs, gap: float) -> None:
    solver.setOptionValue("mip_rel_gap", float(gap))
    solver.setOptionValue("mip_feasibility_tolerance", 1e-8)


def _search(solver: highspy.Highs, *, is_mixed: bool) -> bool:
    """Whether it reached the optimum, or its gap."""
    if run(solver, is_mixed=is_mixed):
        raise KeyboardInterrupt
    return solver.getModelStatus() == Status.kOptimal
