"""Plans whose search is apt to shed load, because the units' least powers and times are awkward."""

from dataclasses import replace

import numpy as np
import pytest

from lookahead.method_harness import breaches, negotiate, schedules_in
from lookahead.test_method import load, problem_of
from minga_agent.lookahead.method import planner, proving
from simulation.schedules import run_schedule
from support.islands import island
from support.lookahead import Negotiated, with_lookahead


def diesel(most, min_down=1):
    terms = {"min_down": f"{min_down}h", "initial": {"running": True}}
    return {
        **{"type": "generator", "min": 0.3 * most, "max": most, "marginal_cost": 0.3},
        **{"fixed_cost": 0.07 * most, "commitment": terms},
    }


def problem_with(devices, **reserve):
    participants = {name: {"devices": {"it": device}} for name, device in devices.items()}
    market = {"interval": "1h", "price_cap": 8}
    return problem_of({"market": market, "reserve": reserve, "participants": participants})


def leave_lanes(patch, *lanes):
    """In place of the search. Each lane gives the steps in which each unit runs."""

    def search(rounds):
        rounds.keep([0] * len(lanes))
        for unit in rounds.portfolio.units:
            runs = [lane[unit.device.name.partition(".")[0]] for lane in lanes]
            unit.on = np.array([[step == "1" for step in it] for it in runs])
        yield from rounds.adapt(200)

    patch.setattr(planner, "search", search)


def runs_in(problem):
    results, _ = negotiate(problem)
    schedules = schedules_in(results)
    assert all(it.is_usable for it in results.values())
    worst = breaches(problem, schedules)
    assert max(worst[kind] for kind in ("balance", "shed", "limit", "times")) < 2e-4
    return {it.name[0]: "".join(map(str, schedules[it.name].on * 1)) for it in problem.units}


def test_a_lane_that_spills_is_no_safer_than_one_a_little_short_of_reserve(monkeypatch):
    leave_lanes(monkeypatch, {"a": "111", "b": "100"}, {"a": "111", "b": "111"})
    devices = {"a": diesel(82, 3), "b": diesel(62, 3), "town": load(110, 31, 75)}
    assert runs_in(problem_with(devices, up=8)) == {"a": "111", "b": "100"}


def test_one_unit_is_enough_to_end_the_shedding_that_a_search_left(monkeypatch):
    leave_lanes(monkeypatch, {"a": "100", "b": "101"})
    devices = {"a": diesel(60), "b": diesel(80), "town": load(110, 20, 40)}
    assert runs_in(problem_with(devices)) == {"a": "110", "b": "101"}


def test_a_unit_spills_through_its_least_time_rather_than_leave_load_shed(monkeypatch):
    leave_lanes(monkeypatch, {"a": "1000", "b": "1111"})
    devices = {"a": diesel(77, 3), "b": diesel(80), "town": load(110, 31, 31, 86)}
    assert runs_in(problem_with(devices)) == {"a": "1111", "b": "1111"}


@pytest.mark.parametrize("seed", [288, 956, 1268])
def test_schedules_with_awkward_units_end_on_a_current_plan(seed):
    assert run_schedule(seed, mode="lookahead", mishaps=())["plan: current"]


@pytest.mark.parametrize("seed", range(4))
def test_noise_in_place_of_a_summand_ends_the_plan_at_that_sum(seed):
    def garble(_, heard):
        noise = np.random.default_rng(seed).bytes(len(heard[0].summand))
        heard[0] = replace(heard[0], summand=noise)

    with pytest.raises(ValueError, match="does not add up"):
        negotiate(problem_with({"a": diesel(80), "town": load(40, 60)}), garble)


def test_all_units_run_where_nothing_else_ended_the_shedding(monkeypatch):
    leave_lanes(monkeypatch, {"a": "100", "b": "101"})
    monkeypatch.setattr(proving, "MENDED_LANES", 0)
    devices = {"a": diesel(60), "b": diesel(80), "town": load(110, 50, 40)}
    assert runs_in(problem_with(devices)) == {"a": "110", "b": "111"}


@pytest.mark.parametrize("seed", [6020, 6095])
def test_a_unit_starts_for_a_few_kilowatts_of_reserve_that_a_central_plan_sheds_for(seed):
    run = Negotiated(with_lookahead(island(seed, any_units=True, shared=seed % 2)))
    run.check()
    assert not any(run.unserved())


def test_a_battery_charges_for_the_next_interval_s_reserve_though_the_plan_s_price_is_low():
    Negotiated(with_lookahead(island(6025, any_units=True, shared=True))).check()


def test_what_a_shiftable_load_goes_without_counts_among_the_grid_s_shed():
    pump = {"type": "shiftable_load", "max": 50, "energy": 90, "window": "00:00-02:00"}
    devices = {"a": diesel(60), "farm": pump, "town": load(40, 40)}
    results, _ = negotiate(problem_with(devices))
    assert results["a"].short["energy"].sum() == pytest.approx(90 + 80 - 120, abs=0.5)
