"""The optimiser, against exhaustive search and an independent checker."""

import random
import threading
from dataclasses import replace
from types import SimpleNamespace

import pytest

from demand_response.covers import check, crowd, search
from minga_dispatch.demand_response.cover import cheapest_cover
from minga_dispatch.demand_response.problem import Candidate, Problem


def solved(problem, gap=0.0, time_limit=100):
    cover = cheapest_cover(problem, gap, time_limit)
    check(problem, cover)
    return cover


def small(seed):
    draw = random.Random(seed)
    hours = range(draw.randint(2, 3))
    candidates = (
        Candidate(
            limits=tuple(draw.choice([0, 3, 5, 5, 9]) for _ in hours),
            prices=tuple(draw.randint(0, 9) for _ in hours),
            fixed_cost=draw.choice([0, 4, 25]),
            max_calls=draw.choice([None, 0, 1, 1, 2, 2]),
            uncounted=frozenset(hour for hour in hours if draw.random() < 0.15),
        )
        for _ in range(4)
    )
    return Problem(tuple(draw.randint(0, 12) for _ in hours), tuple(candidates))


def test_small_cases_match_exhaustive_search():
    partial = 0
    for seed in range(150):
        cover = solved(problem := small(seed))
        assert (sum(cover.shortfall), cover.cost) == pytest.approx(search(problem)), seed
        assert (cover.gap, cover.timed_out) == (pytest.approx(0, abs=1e-6), False)
        partial += any(cover.shortfall)
    assert 30 < partial < 120


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_the_unit_of_power_changes_nothing(factor):
    for seed in range(15):
        problem = small(seed)
        scaled = (
            replace(
                each,
                limits=tuple(limit * factor for limit in each.limits),
                prices=tuple(price / factor for price in each.prices),
            )
            for each in problem.candidates
        )
        cover = solved(Problem(tuple(factor * p for p in problem.request), tuple(scaled)))
        assert (sum(cover.shortfall) / factor, cover.cost) == pytest.approx(search(problem))


def test_the_fixed_cost_counts_once_and_only_for_those_used():
    cheap_by_the_hour = Candidate((10, 10), (1, 1), fixed_cost=30)
    dear_by_the_hour = Candidate((10, 10), (3, 3))
    both = cheap_by_the_hour, dear_by_the_hour
    assert solved(Problem((10, 10), both)).cost == 50
    assert solved(Problem((10, 0), both)).cost == 30


def test_nobody_and_nothing_asked():
    assert solved(Problem((5, 0), ())).shortfall == (5, 0)
    assert solved(Problem((0, 0), (Candidate((1, 1), (1, 1), 9),))).cost == 0


def test_a_crowd_is_covered_within_the_gap():
    cover = solved(crowd(60, 0.3), gap=0.01)
    assert not any(cover.shortfall)
    assert cover.gap <= 0.01


@pytest.mark.parametrize("share", [0.3, 0.9])
def test_a_rounded_start_does_not_change_the_optimum(monkeypatch, share):
    problem = crowd(12, share)
    plain = solved(problem)
    monkeypatch.setattr("minga_dispatch.demand_response.cover._FEW", 0)
    helped = solved(problem)
    assert (sum(helped.shortfall), helped.cost) == pytest.approx((sum(plain.shortfall), plain.cost))


def test_ctrl_c_ends_a_search(monkeypatch):
    class Impatient(threading.Event):
        def wait(self, timeout=None):
            if timeout:
                raise KeyboardInterrupt
            return super().wait()

    fake = SimpleNamespace(Event=Impatient, Thread=threading.Thread)
    monkeypatch.setattr("minga_dispatch.highs.running.threading", fake)
    with pytest.raises(KeyboardInterrupt):
        solved(crowd(60, 0.3))


def test_with_no_time_there_is_still_a_sound_answer():
    cover = solved(crowd(150, 0.3), time_limit=0)
    assert cover.timed_out
    assert cover.cost > 0
    assert cover.gap > 0
