"""Made-up problems, a checker and an exhaustive search. None shares code with the optimiser."""

import itertools
import random

import pytest

from minga_dispatch.demand_response.problem import Candidate, Problem


def crowd(size, share, seed=0):
    """Customers who offer 8 hours each, and a request for a share of the mean power on offer."""
    draw, candidates = random.Random(seed), []
    for _ in range(size):
        power, hours = round(draw.lognormvariate(4, 0.9), 1), draw.sample(range(24), 8)
        bands = [draw.randint(40, 100) for _ in range(4)]
        limits = tuple(power * (hour in hours) for hour in range(24))
        prices = tuple(bands[hour // 6] for hour in range(24))
        candidates.append(Candidate(limits, prices, draw.randint(500, 8000), draw.randint(2, 8)))
    mean = sum(sum(each.limits) for each in candidates) / 24
    request = tuple(round(share * mean * draw.uniform(0.25, 1.6)) for _ in range(24))
    return Problem(request, tuple(candidates))


def check(problem, cover):
    """Every constraint, and the cost and the shortfall that the cover claims."""
    cost = 0
    for candidate, powers in zip(problem.candidates, cover.reductions, strict=True):
        assert all(0 <= p <= most for p, most in zip(powers, candidate.limits, strict=True))
        called = {hour for hour, power in enumerate(powers) if power}
        if candidate.max_calls is not None:
            assert len(called - candidate.uncounted) <= candidate.max_calls
        if called:
            cost += candidate.fixed_cost + sum(candidate.prices[h] * powers[h] for h in called)
    assert cover.cost == pytest.approx(cost)
    for hour, asked in enumerate(problem.request):
        given = sum(powers[hour] for powers in cover.reductions)
        assert cover.shortfall[hour] >= 0
        assert given + cover.shortfall[hour] == pytest.approx(asked)


def search(problem):
    """The least shortfall and its least cost, over every choice of who is called when."""
    best = None
    for choice in itertools.product(*map(_choices, problem.candidates)):
        pairs = list(zip(problem.candidates, choice, strict=True))
        short, cost = 0, sum(candidate.fixed_cost for candidate, hours in pairs if hours)
        for hour, left in enumerate(problem.request):
            offers = [(c.prices[hour], c.limits[hour]) for c, hours in pairs if hour in hours]
            for price, limit in sorted(offers):
                cost += price * min(limit, left)
                left -= min(limit, left)
            short += left
        best = min(best or (short, cost), (short, cost))
    return best


def _choices(candidate):
    offered = [hour for hour, limit in enumerate(candidate.limits) if limit]
    most = len(offered) if candidate.max_calls is None else candidate.max_calls
    every = (itertools.combinations(offered, size) for size in range(len(offered) + 1))
    return [each for each in itertools.chain(*every) if len({*each} - candidate.uncounted) <= most]
