"""First the most energy that can be given, then the least cost of giving it."""

import time
from collections import Counter
from collections.abc import Iterable

from minga_dispatch.demand_response.model import Call, Model
from minga_dispatch.demand_response.problem import Cover, Problem, cost_of, lacking, tidy

Powers = dict[Call, float]

_FEW = 30
"""Up to so many candidates, the solver soon proves the optimum, and needs no good start."""


def cheapest_cover(problem: Problem, gap: float | None, time_limit: float) -> Cover:
    """There is always an answer: at the time limit, the best one so far."""
    if gap is None:
        gap = 0.0 if len(problem.candidates) <= _FEW else 0.01
    deadline = time.monotonic() + time_limit
    powers = _fill(problem, _offered(problem))
    if not powers:
        return _cover(problem, powers, 0, False)
    model, timed_out = Model(problem), False
    if len(problem.candidates) > _FEW:
        price = _cover(problem, powers, 0, False).cost / sum(powers.values()) or 1.0
        powers = _better(problem, powers, model.rounded(price, gap, time_limit / 4))
    if model.is_rationed and (short := _shortfall(problem, powers)) > _beyond_reach(problem):
        # A tenth of the gap, of the energy. Under 1, it cannot stop short of a whole cover.
        allowed = min(gap / 10 * sum(problem.request) / short, 0.5)
        found = model.least_shortfall(powers, allowed, (deadline - time.monotonic()) / 2)
        powers, timed_out = _better(problem, powers, found.calls), found.timed_out
    found = model.least_cost(powers, _shortfall(problem, powers), gap, deadline - time.monotonic())
    powers = _better(problem, powers, found.calls)
    return _cover(problem, powers, found.bound, timed_out or found.timed_out)


def _offered(problem: Problem) -> Iterable[Call]:
    for place, candidate in enumerate(problem.candidates):
        yield from ((place, hour) for hour, limit in enumerate(candidate.limits) if limit > 0)


def _fill(problem: Problem, calls: Iterable[Call]) -> Powers:
    """Fill each hour in order of price, from these calls.

    Given the solver's calls this is optimal, and its powers are free of the solver's tolerances.
    Given every hour on offer, it is a first answer.
    """
    candidates, given = problem.candidates, [0.0] * len(problem.request)
    powers: Powers = {}
    counts: Counter[int] = Counter()
    for place, hour in sorted(calls, key=lambda call: (candidates[call[0]].prices[call[1]], call)):
        candidate = candidates[place]
        is_counted = hour not in candidate.uncounted
        power = min(candidate.limits[hour], lacking(problem.request[hour], given[hour]))
        if power and not (is_counted and counts[place] == candidate.max_calls):
            powers[place, hour] = power
            given[hour] += power
            counts[place] += is_counted
    return powers


def _better(problem: Problem, known: Powers, calls: set[Call] | None) -> Powers:
    """The one with less shortfall, and of two with the same, the cheaper."""
    found = _fill(problem, calls or ())
    gained = _shortfall(problem, known) - _shortfall(problem, found)
    if abs(gained) > 1e-7 * sum(problem.request):
        return found if gained > 0 else known
    return min(found, known, key=lambda powers: _cover(problem, powers, 0, False).cost)


def _shortfall(problem: Problem, powers: Powers) -> float:
    return max(sum(problem.request) - sum(powers.values()), 0.0)


def _beyond_reach(problem: Problem) -> float:
    """The energy that would be short even if everyone could be called in every hour offered."""
    offered = map(sum, zip(*(each.limits for each in problem.candidates), strict=True))
    return sum(map(lacking, problem.request, offered)) + 1e-9 * sum(problem.request)


def _cover(problem: Problem, powers: Powers, bound: float, timed_out: bool) -> Cover:
    hours, places = range(len(problem.request)), range(len(problem.candidates))
    reductions = tuple(tuple(powers.get((at, hour), 0.0) for hour in hours) for at in places)
    given = (sum(each[hour] for each in reductions) for hour in hours)
    cost = tidy(sum(map(cost_of, problem.candidates, reductions)))
    gap = round(max(1 - max(bound, 0) / cost, 0.0), 9) if cost else 0.0
    return Cover(reductions, tuple(map(lacking, problem.request, given)), cost, gap, timed_out)
