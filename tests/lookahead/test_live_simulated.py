"""Planning on the simulated network, under faults."""

import math
from collections import Counter

import pytest

from minga_agent.generators import Switches
from minga_agent.trading.looking_ahead import LookingAhead
from simulation.schedules import run_schedule


def test_ten_schedules_of_faults_break_no_promise():
    counts = sum((run_schedule(seed, mode="lookahead") for seed in range(10)), Counter())
    seen = ("plan: current", "plan: kept", "plan: none", "outcome: held", "unit: stop")
    assert all(counts[each] for each in seen), counts


def follow_without_journalling(patch):
    prepare = LookingAhead.prepare
    patch.setattr(LookingAhead, "prepare", lambda self, interval: prepare(self, interval)[:0])


def forget_least_times(patch):
    states = Switches.states

    def since_ever(self, step):
        return {name: it._replace(lasted=math.inf) for name, it in states(self, step).items()}

    patch.setattr(Switches, "states", since_ever)


@pytest.mark.parametrize(
    ("plant_bug", "seeds", "caught_as"),
    [
        (follow_without_journalling, [0], "holds no plan"),
        (forget_least_times, [76, 77, 53, 54, 82, 104], "breaks its least time"),
    ],
)
def test_a_planted_bug_is_caught(plant_bug, seeds, caught_as, monkeypatch):
    plant_bug(monkeypatch)
    with pytest.raises(AssertionError, match=caught_as):
        any(not run_schedule(seed, mode="lookahead") for seed in seeds)
