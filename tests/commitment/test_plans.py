"""Known answers, one rule at a time. Every plan also passes the independent checker."""

import math

import pytest

from commitment.checker import check
from commitment.grids import battery, document, generator, grid, planned, powers, states
from minga.commitment import solve_commitment
from minga.commitment.intervals import resampled
from minga.errors import InputError, RunError
from minga.scenario import ScenarioError, load_scenario, parse_scenario

DEAR = generator(200, 100)


@pytest.fixture(scope="module")
def colombia():
    scenario = load_scenario("colombia-day")
    return scenario, check(scenario, solve_commitment("colombia-day"))


def test_the_colombian_day_in_quarter_hours(colombia):
    _, plan = colombia
    assert plan.cost == pytest.approx(22_092_445_086.50, rel=1e-9)
    ramp = [5.15, 28.7, 52.25, 75.8, 99.35, 122.9, 146.45]
    assert plan.devices["tasajero2.unit"].power == pytest.approx([0] * 22 + ramp + [170] * 67)
    assert not any(plan.devices["gecelca3.unit"].on + plan.devices["candelaria1.unit"].on)
    assert (plan.termination, plan.gap, plan.linearisation_error) == ("optimal", 0, 0)
    assert [plan.intervals[t].price for t in (0, 76)] == pytest.approx([130_000, 175_000])


def test_the_colombian_day_from_every_fourth_demand(colombia):
    plan = solve_commitment("colombia-day", interval="1h", resample="points")
    check(resampled(colombia[0], 3600, "points"), plan)
    assert plan.cost == pytest.approx(22_063_839_436.00, rel=1e-9)
    assert plan.devices["tasajero2.unit"].power == pytest.approx([0] * 6 + [75.8] + [170] * 17)


def test_the_hourly_comparison_serves_the_same_energy(colombia):
    scenario, plan = colombia
    hourly = check(resampled(scenario, 3600, "energy"), plan.comparisons["1h"])
    energies = [sum(row.demand for row in it.intervals) * it.hours for it in (plan, hourly)]
    assert energies[0] == pytest.approx(energies[1], rel=1e-12)


@pytest.mark.parametrize(
    ("change", "rule"),
    [
        ({"power": (0.0,) * 22 + (170.0,) * 74}, "start"),
        ({"on": (False,) * 22 + (True,) * 73 + (False,)}, "times"),
        ({"power": (0.0,) * 22 + (5.0,) * 74}, "balance"),
    ],
)
def test_the_checker_refuses_a_broken_plan(colombia, change, rule):
    scenario, plan = colombia
    unit = plan.devices["tasajero2.unit"].model_copy(update=change)
    broken = plan.model_copy(update={"devices": plan.devices | {"tasajero2.unit": unit}})
    with pytest.raises(AssertionError, match=rule):
        check(scenario, broken)


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        ({}, "#.#.."),
        ({"start_cost": 2000}, "###.."),
        ({"min_down": "2h"}, "###.."),
        ({"min_up": "210min"}, "####."),
        ({"must_run": True}, "#####"),
        ({"min_down": "3h", "initial": {"duration": "1h"}}, "..#.."),
        ({"min_up": "5h", "initial": {"running": True, "duration": "1h"}}, "####."),
    ],
)
def test_starts_and_least_times(terms, expected):
    unit = generator(100, 10, fixed_cost=1500, commitment=terms)
    assert states(planned(grid([100, 1, 100, 1, 1], a=unit, dear=DEAR)), "a") == expected


def test_a_unit_whose_minimum_exceeds_its_ramp_starts_and_stops_at_its_minimum():
    unit = generator(100, 10, min=50, commitment={"ramp_up": 20, "ramp_down": 20})
    plan = planned(grid([100] * 4 + [0], "15min", a=unit, dear=DEAR))
    assert powers(plan, "a") == pytest.approx([50, 55, 55, 50, 0])


def test_what_cannot_be_served_is_rationed_at_the_cap():
    plan = planned(grid([150, 260], dear=DEAR))
    assert [(row.unserved, row.price) for row in plan.intervals] == [(0, 100), (60, 1000)]
    assert plan.cost == 350 * 100 + 60 * 1000


@pytest.mark.parametrize("segments", [2, 10, 80])
def test_straight_pieces_stay_within_their_stated_error(segments):
    units = {"a": generator(400, 20, cost_slope=0.05), "b": generator(300, 25, cost_slope=0.1)}
    plan = planned(grid([517], **units), segments=segments)
    a = (5 + 0.1 * 517) / 0.15  # where the marginal costs meet
    optimum = 20 * a + 0.025 * a**2 + 25 * (517 - a) + 0.05 * (517 - a) ** 2
    assert plan.linearisation_error == pytest.approx(
        (0.05 * 400**2 + 0.1 * 300**2) / 8 / segments**2
    )
    assert plan.bound <= optimum <= plan.cost <= optimum + plan.linearisation_error
    assert plan.intervals[0].price == pytest.approx(20 + 0.05 * a, abs=30 / segments)


@pytest.mark.parametrize("scale", [1e-3, 1e6])
def test_the_unit_of_power_changes_no_plan(scale):
    unit = generator(100 * scale, 10 / scale, min=20 * scale, commitment={"start_cost": 50})
    given = document([90 * scale, 5 * scale], a=unit, dear=generator(200 * scale, 100 / scale))
    given["market"]["price_cap"] /= scale
    plan = planned(parse_scenario(given))
    assert plan.cost == pytest.approx(900 + 50 + 500)
    assert [row.price * scale for row in plan.intervals] == pytest.approx([10, 100])


def test_a_battery_moves_energy_at_its_losses_and_ends_as_it_began():
    store = battery(50, 40, soc=0.1, efficiency=0.81)
    plan = planned(grid([10, 100], a=generator(70, 10), dear=DEAR, store=store))
    assert powers(plan, "store") == pytest.approx([-30 / 0.81, 30])
    assert plan.intervals[1].price == pytest.approx(10 / 0.81, rel=1e-5)
    assert plan.devices["store.it"].soc[-1] == pytest.approx(0.1)


def test_a_battery_cannot_burn_a_surplus():
    unit = generator(100, 1, min=12, commitment={})
    store = battery(50, 10, soc=1, efficiency=0.5)
    plan = planned(grid([10], a=unit, dear=DEAR, store=store))
    assert (states(plan, "a"), powers(plan, "store")) == (".", [0])


def test_no_demand_is_rationed_to_recharge_a_battery():
    plan = planned(grid([200, 220], dear=DEAR, store=battery(50, 100)))
    assert not any(row.unserved for row in plan.intervals)
    assert "store.it ends at a state of charge of 0.3" in plan.warnings[0]


def test_flexible_demand_and_a_battery_with_no_capacity_bid_as_in_the_market():
    pump = {"type": "flexible_load", "max": 100, "marginal_value": 70, "value_slope": 1}
    plan = planned(grid([50], a=generator(200, 30), pump=pump, store=battery(50, None)))
    assert powers(plan, "pump") + powers(plan, "store") == pytest.approx([-40, 10])
    assert plan.objective == pytest.approx(plan.cost - (70 * 40 - 800) + (200 + 50))


def diesel(cost):
    machine = {"rating": 100, "inertia": "2s"}
    return generator(100, cost, min=10, fixed_cost=50, machine=machine, commitment={})


@pytest.mark.parametrize(
    ("reserve", "second"),
    [
        ({"up": 20}, ".."),
        ({"up": [20, 70]}, ".#"),
        ({"up": 45, "batteries": False}, "##"),
        ({"up": 45}, ".."),
        ({"up": 45, "duration": "4h"}, "##"),
        ({"load_share": 0.9}, "##"),
        ({"inertia": 201}, "##"),
        ({"largest_unit": True}, "##"),
    ],
)
def test_reserve_and_inertia_keep_a_second_diesel_on(reserve, second):
    plan = planned(grid([70, 70], "1h", reserve, a=diesel(10), b=diesel(20), store=battery(20, 20)))
    assert states(plan, "b") == second


def test_the_price_of_reserve_is_what_holding_it_back_costs():
    slow = generator(100, 30, ramp_up=60)
    plan = planned(grid([120], "1h", {"up": 25}, a=generator(100, 10), slow=slow))
    assert powers(plan, "a") == [85]
    assert plan.intervals[0].reserve_up_price == pytest.approx(20, rel=1e-5)


STUCK = {"ramp_down": 10, "initial": {"running": True, "power": 100}}


@pytest.mark.parametrize(
    ("reserve", "unit", "message"),
    [
        (
            {"up": [0, 0, 130]},
            diesel(1),
            r"upward reserve is short by up to 40.00 MW in interval 2",
        ),
        ({"down": 15}, diesel(1), r"downward reserve is short by up to 5.00 MW in interval 1\."),
        ({"inertia": 150}, diesel(1) | {"available": [1, 0, 0]}, "Inertia: .* in intervals 1–2"),
        (None, generator([100, 5, 5], 1, commitment=STUCK), "Ramp: a.it .* in interval"),
        (
            None,
            generator(
                99,
                1,
                commitment={"must_run": True, "min_down": "1h", "initial": {"duration": "0s"}},
            ),
            r"Must run: a.it cannot be on in interval 0\.",
        ),
    ],
)
def test_an_impossible_case_names_its_constraint_and_interval(reserve, unit, message):
    with pytest.raises(RunError, match=message):
        solve_commitment(grid([95, 20, 50], "1h", reserve, a=unit))


@pytest.mark.parametrize(
    ("reserve", "terms", "message"),
    [
        ({"up": [1, 2, 3]}, {}, r"reserve.up: this profile's length is 3"),
        ({"inertia": 5}, {}, "reserve.inertia: 5 MW·s is asked for, but all machines"),
        (None, {"initial": {"power": 3}}, "a unit that is off cannot give 3"),
        (None, {"initial": {"running": True, "power": 30}}, r"initial power \(30\) is above max"),
    ],
)
def test_faults_of_the_scenario(reserve, terms, message):
    with pytest.raises(ScenarioError, match=message):
        grid([1, 2], "1h", reserve, a=generator([9, 9], 1, commitment=terms))


def demand_of(scenario):
    return scenario.participants["town"].devices["it"].power


def test_hourly_demand_in_quarter_hours():
    hourly = grid([0, 40, 80, 20], a=generator(100, 1, available=[1, 0, 1, 1]))
    assert demand_of(resampled(hourly, 900, "points"))[:6] == (0, 10, 20, 30, 40, 50)
    assert demand_of(resampled(hourly, 900, "steps"))[3:6] == (0, 40, 40)
    smooth = resampled(hourly, 900, "energy")
    assert demand_of(smooth)[4:8] == (25, 35, 45, 55)
    assert demand_of(resampled(smooth, 3600, "energy")) == demand_of(hourly)
    assert states(check(smooth, solve_commitment(hourly, interval="15min")), "a") == (
        "####....########"
    )


def test_the_networks_profiles_are_resampled_too():
    given = document([10, 20, 30, 40] * 2, "15min", dear=DEAR)
    terminals = {"town.it": {"reactive": [1, 2, 3, 4, 5, 6, 7, 8]}}
    given["network"] = {"base_power": 100, "buses": {"b": {}}, "devices": terminals}
    for member in given["participants"].values():
        member["bus"] = "b"
    scenario = parse_scenario(given)
    assert resampled(scenario, 3600, "energy").network.devices["town.it"].reactive == (2.5, 6.5)
    assert list(check(scenario, solve_commitment(scenario)).comparisons) == ["1h"]


@pytest.mark.parametrize("minutes", [10, 40, 120])
def test_any_interval_keeps_the_energy(minutes):
    other = resampled(grid([0, 40, 80, 20], dear=DEAR), 60 * minutes, "energy")
    assert math.fsum(demand_of(other)) * minutes / 60 == pytest.approx(140)
    assert 0 <= min(demand_of(other)) <= max(demand_of(other)) <= 80


@pytest.fixture
def pair():
    a = generator(100, 10, min=20, commitment={"min_up": "6h", "min_down": "2h", "ramp_down": 30})
    b = generator(100, 20, min=20, commitment={"start_cost": 5, "ramp_up": 50})
    return grid([80] * 6, a=a, b=b, store=battery(20, 40))


def test_a_replan_keeps_the_past_and_goes_on_from_its_state(pair, tmp_path):
    first = planned(pair, tmp_path)
    again = planned(pair, replan=tmp_path, from_interval=2, outages="a.it:2")
    assert (states(first, "a"), states(again, "a"), states(again, "b")) == (
        *("######", "##..##", "..##.."),
    )
    assert again.intervals[:2] == first.intervals[:2]
    assert (powers(again, "b")[2], again.intervals[2].unserved) == pytest.approx((50, 10))
    third = planned(pair, replan=again, from_interval=3)
    assert (third.cost, third.outages) == (pytest.approx(again.cost), again.outages)


def test_a_unit_may_come_back_sooner_than_was_expected(pair):
    first = planned(pair, outages="b.it")
    again = planned(pair, replan=first, from_interval=2, outages="b.it:2-3")
    assert [(each.first, each.last) for each in again.outages] == [(0, 1), (2, 3)]


def test_a_replan_of_another_span_of_time_is_refused(pair):
    with pytest.raises(InputError, match="not made for this scenario: it lasts 6h, not 15min"):
        solve_commitment(grid(80, "15min", dear=DEAR), replan=planned(pair), from_interval=0)


def test_a_replan_with_no_news_changes_nothing(colombia):
    scenario, plan = colombia
    again = planned(scenario, replan=plan, from_interval=25)
    assert again.devices["tasajero2.unit"].power == plan.devices["tasajero2.unit"].power
    assert (again.cost, again.bound) == pytest.approx((plan.cost, plan.cost), rel=1e-12)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"outages": ["a.ti"]}, "no generator 'a.ti'. Did you mean 'a.it'"),
        ({"outages": ["a.it:4-9"]}, "intervals 0 to 5 are being planned"),
        ({"from_interval": 2}, "takes both the earlier plan"),
        ({"interval": "4h"}, "lasts 6h, which is not a whole number"),
        ({"interval": "15"}, "--interval: '15' is not a duration"),
        ({"interval": "1ms"}, "more than 100,000"),
        ({"gap": math.nan}, "out of range"),
        ({"time_limit": -1}, "no length of time"),
        ({"time_limit": "nan"}, "'nan' is no length of time"),
        ({"segments": 0}, "cannot have 0 segments"),
        ({"resample": "point"}, "Did you mean 'points'"),
        ({"compare": "hourly"}, "nothing called 'hourly'"),
        ({"compare": "no-battery-reserve"}, "batteries carry no reserve"),
    ],
)
def test_bad_options(pair, options, message):
    with pytest.raises(InputError, match=message):
        solve_commitment(pair, **options)
