"""The simulator's mishaps with profiles, and that it notices when their cure is taken away."""

import pytest

from minga_agent import staleness
from minga_model.clock import LocalClock
from simulation.mishaps import profiles
from simulation.schedules import run_schedule

QUIET = 6, 13, 27
"""Seeds in which one mishap is all that goes wrong."""


def run(fault):
    for seed in QUIET:
        assert run_schedule(seed, mishaps=[fault])[f"fault: {fault.__name__}"] == 1


@pytest.mark.parametrize("fault", profiles.FAULTS)
def test_the_promises_hold(fault):
    run(fault)


def test_it_catches_a_forecast_that_is_used_with_no_warning(monkeypatch):
    monkeypatch.setattr(staleness, "findings", lambda *_: ())
    with pytest.raises(AssertionError, match="does not name its stale forecast"):
        run(profiles.forecast_left_in_place)


def test_it_catches_a_profile_that_runs_an_hour_off(monkeypatch):
    monkeypatch.setattr(LocalClock, "row", lambda _, interval: interval)
    with pytest.raises(AssertionError, match="the homes drew"):
        run(profiles.clocks_change)
