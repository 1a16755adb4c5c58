"""One participant cannot go on with a plan, while its neighbours could."""

import itertools

import pytest

from minga_agent.lookahead import negotiator
from minga_broker.messages.records import IntervalEnded
from support.islands import island
from support.lookahead import Negotiated, with_lookahead, without_switching

DOCUMENT = without_switching(island(1, steps=4))
OWNERS = list(DOCUMENT["participants"])
CHAIN = {"graph": [list(pair) for pair in itertools.pairwise(OWNERS)], "pass_on": True}


def break_the_planner(patch, interval, after_rounds):
    """That of the first owner, in one attempt. Give whether each of its attempts began warm."""
    are_warm = []

    class Breaking(negotiator.Planner):
        def __init__(self, name, problem, *others, reactive):
            super().__init__(name, problem, *others, reactive)
            self.breaks = name == OWNERS[0] and problem.periods == 4 - interval
            are_warm.extend([others[-1] is not None] * (name == OWNERS[0]))
            self.break_in_time()

        def agree(self, heard):
            super().agree(heard)
            self.break_in_time()

        def break_in_time(self):
            if self.breaks and self._round == after_rounds:
                raise ValueError("Singular matrix")

    patch.setattr(negotiator, "Planner", Breaking)
    return are_warm


def statuses(run):
    return sorted({(it.interval, it.plan) for it in run.of(IntervalEnded)})


@pytest.mark.timeout(30)
@pytest.mark.parametrize(("after_rounds", "market"), [(0, {}), (20, {}), (20, CHAIN)])
def test_a_study_goes_on_and_plans_in_the_next_interval(after_rounds, market, monkeypatch):
    break_the_planner(monkeypatch, 0, after_rounds)
    run = Negotiated(with_lookahead(DOCUMENT, **market))
    assert statuses(run) == [(0, "none"), (1, "current"), (2, "current"), (3, "current")]
    assert not any(run.unserved())


@pytest.mark.timeout(30)
def test_the_attempt_after_one_that_went_wrong_starts_cold(monkeypatch):
    are_warm = break_the_planner(monkeypatch, 1, 20)
    monkeypatch.setattr("minga_agent.trading.looking_ahead.DRIFT", -1.0)  # a plan each interval
    run = Negotiated(with_lookahead(DOCUMENT))
    assert statuses(run) == [(0, "current"), (1, "kept"), (2, "current"), (3, "current")]
    assert are_warm[:3] == [False, True, False]
