"""Grid-forming batteries, against closed forms and ANDES, and at their limits."""

import csv
import math
from pathlib import Path

import pytest

from plant.islands import bank, final_powers, genset, roof, town
from plant.rig import Live, diesel, load_step, run_study, steam, trip

DATA = Path(__file__).parents[1] / "data"
AS_IN_ANDES = {"droop": 0.05, "inertia": "5s"}


def deviations(result):
    return {time: hertz - 60 for time, hertz in zip(result.times, result.frequencies, strict=True)}


def andes(name):
    with (DATA / f"andes-grid-forming-{name}.csv").open() as file:
        return {float(row["t_s"]): float(row["df_hz"]) for row in csv.DictReader(file)}


@pytest.mark.parametrize("step", ["1ms", "10ms"])
@pytest.mark.parametrize(
    ("forming", "droop", "lag"),
    [({}, 0.02, 0.01), (AS_IN_ANDES, 0.05, 0.5), ({"droop": 0.01, "inertia": "5ms"}, 0.01, 1e-4)],
)
def test_alone_it_is_a_first_order_lag_at_any_step(forming, droop, lag, step):
    case = town(bank=(bank(2, forming), 0.5))
    result = run_study(case, load_step(0.4, "2s"), "none", step=step)
    for time, deviation in deviations(result).items():
        expected = 60 * droop * 0.2 * math.expm1(-max(time - 1, 0) / lag)
        assert deviation == pytest.approx(expected, abs=1e-9)
    assert final_powers(result)["bank"] == pytest.approx(0.9)


@pytest.mark.parametrize("law", ["none", "droop", "price", "damped"])
def test_batteries_and_machines_share_a_step_by_their_droops_under_every_law(law):
    engine = genset(diesel(governor={"feedback": "power"}))
    case = town(a=(bank(1), 0.1), b=(bank(2, {"droop": 0.05}), -0.2), set=(engine, 1.0))
    result = run_study(case, load_step(0.26, "20s"), law)
    assert result.ended.final_deviation == pytest.approx(-60 * 0.26 / (50 + 40 + 40), rel=1e-3)
    expected = {"a": 0.2, "b": -0.12, "set": 1.08, "load": -1.16}
    assert final_powers(result) == pytest.approx(expected, abs=1e-3)


def test_alone_it_matches_andes():
    case = town(bank=(bank(1, AS_IN_ANDES), 0.5))
    ours, theirs = deviations(run_study(case, load_step(0.1, "6s"), "none")), andes("alone")
    worst = max(abs(ours[time] - theirs[time]) for time in theirs)
    print(f"{worst * 1e3:.3f} mHz")
    assert len(theirs) == 61
    assert worst < 0.06e-3


def test_beside_steam_its_nadir_and_final_value_match_andes():
    case = town(bank=(bank(1, AS_IN_ANDES), 0.5), mill=(genset(steam(1)), 0.5))
    ours, theirs = deviations(run_study(case, load_step(0.1), "none")), andes("beside-steam")
    nadir = abs(min(ours[time] for time in theirs) - min(theirs.values()))
    print(f"{nadir * 1e3:.3f} and {abs(ours[60] - theirs[60]) * 1e3:.3f} mHz")
    assert nadir < 1.2e-3
    assert ours[60] == pytest.approx(theirs[60], abs=0.06e-3)


@pytest.mark.parametrize(
    ("governor", "settings"), [({"droop": 0}, {}), ({}, {"secondary": {"time_constant": "2s"}})]
)
def test_a_machine_that_restores_the_frequency_relieves_it(governor, settings):
    case = town(bank=(bank(), 0.2), set=(genset(diesel(governor=governor)), 1.0))
    result = run_study(case, load_step(0.3, "30s"), "none", **settings)
    assert result.ended.final_deviation == pytest.approx(0, abs=1e-4)
    assert final_powers(result) == pytest.approx({"bank": 0.2, "set": 1.3, "load": -1.5}, abs=1e-3)


def test_with_no_machine_it_follows_secondary_control():
    secondary = {"time_constant": "2s"}
    result = run_study(town(bank=(bank(), 0.2)), load_step(0.3, "5s"), "none", secondary=secondary)
    assert result.ended.final_deviation == pytest.approx(-0.36 * math.exp(-2), rel=0.01)


def test_beside_a_machine_it_stops_at_its_limits_of_power_and_charge():
    engine = genset(diesel(governor={"feedback": "power"}))
    case = town(bank=(bank(0.5, capacity=5 / 3600, soc=1), 0.45), set=(engine, 0.5))
    result = run_study(case, load_step(0.25, "20s"), "none")
    assert max(result.powers["town.bank"]) == 0.5
    assert deviations(result)[9] == pytest.approx(-60 * 0.2 / 40, abs=1e-3)
    assert sum(result.powers["town.bank"][1:]) * 0.01 == pytest.approx(5, abs=0.5 * 0.01)
    assert final_powers(result) == pytest.approx({"bank": 0, "set": 1.2, "load": -1.2}, abs=1e-3)


def test_with_no_machine_one_at_its_limit_leaves_the_rest_to_another():
    case = town(a=(bank(), 0.9), b=(bank(), 0.0))
    result = run_study(case, load_step(0.5, "6s"), "none")
    assert final_powers(result) == pytest.approx({"a": 1, "b": 0.4, "load": -1.4}, abs=1e-6)
    assert result.ended.final_deviation == pytest.approx(-60 * 0.02 * 0.4, abs=1e-6)


@pytest.mark.parametrize(
    ("fields", "change", "cause", "time"),
    [
        ({}, 0.8, "is overloaded past its max_discharge of 1 MW", 1.01),
        ({}, 0.6, "is overloaded past its max_discharge of 1 MW", 1 + (0.1 - 0.012) * 5 / 0.1),
        (
            {"max_charge": 0.3},
            -1.2,
            "is overloaded past its max_charge of 0.3 MW",
            1 + 0.076 * 5 / 0.4,
        ),
        ({"capacity": 2 / 3600}, 0, "is empty, at its soc_min", 2 + 0.1 * 5 / 0.5),
        ({"capacity": 2 / 3600}, -1, "is full, at its soc_max", 4 + 0.08 * 5 / 0.5),
    ],
)
def test_overloaded_and_alone_it_blacks_out_and_says_why(fields, change, cause, time):
    case = town(bank=(bank(**fields), 0.5), sun=(roof(), 1.0))
    ended = run_study(case, load_step(change, "8s"), "none").ended
    (action,) = ended.actions
    assert (action.cause, action.device) == (f"town.bank {cause}", "town.bank")
    assert ended.blackout_time == pytest.approx(time, abs=0.03)


def test_load_shedding_saves_it_from_a_small_overload():
    result = run_study(town(bank=(bank(), 0.9)), load_step(0.2, "9s"), "none", load_shedding={})
    assert [action.action for action in result.ended.actions] == ["shed"]
    assert final_powers(result)["bank"] == pytest.approx(0.99)


def test_when_it_is_full_the_frequency_rises_until_pv_is_curtailed():
    case = town(bank=(bank(capacity=1, soc=1), 0.0), sun=(roof(), 1.0))
    result = run_study(case, load_step(-0.3, "6s"), "damped")
    assert final_powers(result) == pytest.approx({"bank": 0, "sun": 0.7, "load": -0.7}, abs=1e-3)
    assert result.ended.final_deviation == pytest.approx(0.241 + 0.3 * 4 / 3, abs=1e-3)


@pytest.mark.parametrize("law", ["droop", "price", "damped"])
@pytest.mark.parametrize(("forming", "sun"), [({}, 2), ({}, 5), ({"inertia": "2s"}, 5)])
def test_the_laws_settle_with_much_more_pv_than_battery(law, forming, sun):
    case = town(bank=(bank(1, forming), -0.3), sun=(roof(sun), sun))
    ended = run_study(case, load_step(-0.4, "4s"), law).ended
    assert ended.blackout_time is None
    assert ended.curtailed_kwh > 0
    assert ended.ripple < 1e-3


def test_constants_that_the_scenario_sets_are_not_softened():
    case = town(bank=(bank(), 0.0), sun=(roof(5), 5.0))
    control = case.config(control={"pv_lead": "50ms"}).control_config().control
    assert (control.pv_lead, control.virtual_inertia) == (0.05, 0)


def test_it_carries_the_grid_when_the_last_machine_trips_and_its_own_trip_is_a_blackout():
    case = town(bank=(bank(), 0.0), set=(genset(diesel()), 0.5))
    assert run_study(case, trip("town.set"), "damped").ended.final_deviation == pytest.approx(-0.6)
    (action,) = run_study(town(bank=(bank(), 0.5)), trip("town.bank"), "damped").ended.actions
    assert action.cause == "nothing on line forms the grid"


def test_live_it_energises_the_grid_and_the_status_names_its_overload():
    live = Live(town(bank=(bank(capacity=1), 0.5), sun=(roof(), 0.5)))
    live.run(2)
    assert "last device that forms the grid" in live.event("town.bank", "trip").reason
    live.event("mg3.load", "change", 0.25)
    live.run(1)
    assert (live.power("town.bank"), live.deviations[-1]) == pytest.approx((0.75, -0.3))
    live.event("mg3.load", "change", 1)
    live.run(1)
    assert "town.bank is overloaded past its max_discharge of 1 MW" in live.status.problems[-1]
    live.event("mg3.load", "restore")
    live.run(1)
    assert (live.status.frequency, live.status.problems) == (pytest.approx(60), [])
