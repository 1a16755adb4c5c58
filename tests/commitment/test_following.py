"""The market and the plant under a plan."""

import json

import pytest

import minga
from commitment.checker import check
from commitment.grids import battery, document, generator, grid, planned
from minga.commitment import follow_plan, read_plan, solve_commitment
from minga.commitment.figures import totals_of
from minga.demand_response import apply_offer
from minga.errors import InputError
from minga.scenario import load_scenario, parse_scenario


def cleared(results, owner, device="it"):
    return [r.power for r in results.dispatch if (r.participant, r.device) == (owner, device)]


@pytest.fixture(scope="module")
def island():
    scenario = load_scenario("island-reserve")
    plan = check(scenario, solve_commitment(scenario, compare="no-battery-reserve"))
    return scenario, plan, minga.run(scenario, in_process=True, commitment=plan)


def test_batteries_that_carry_the_reserve_save_diesel(island):
    scenario, plan, _ = island
    reserve = scenario.reserve.model_copy(update={"batteries": False})
    without = plan.comparisons["no-battery-reserve"]
    check(scenario.model_copy(update={"reserve": reserve}), without)
    ours, theirs = totals_of(plan), totals_of(without)
    assert (ours.diesel_hours, theirs.diesel_hours) == (28, 33)
    assert (ours.cost, theirs.cost) == pytest.approx((4570, 5055), abs=1)


def test_the_market_keeps_the_plans_units_and_reserve(island):
    scenario, plan, results = island
    assert {row.outcome for row in results.intervals} == {"cleared"}
    assert max(row.unserved for row in results.intervals) < 0.01
    prices = [row.price for row in plan.intervals]
    assert [row.price for row in results.intervals] == pytest.approx(prices, rel=0.01)
    for owner, name, device in scenario.devices():
        own = plan.devices[f"{owner}.{name}"]
        for t, power in enumerate(cleared(results, owner, name)):
            if device.type == "battery":
                assert power == pytest.approx(own.power[t], abs=0.01)
            elif device.type == "generator":
                low = own.on[t] * device.min + own.reserve_down[t]
                assert low - 0.01 <= power <= own.on[t] * device.max - own.reserve_up[t] + 0.01


def test_the_plan_survives_a_feeder_trip_only_if_the_battery_answers(island):
    trips = {row.law: row for row in island[2].studies if row.study == "feeder-trip"}
    assert trips["none"].blackout_time is not None
    assert (trips["damped"].blackout_time, trips["damped"].unserved_kwh) == (None, 0)


def test_a_unit_that_is_off_gives_no_inertia():
    def unit(cost):
        return generator(100, cost, fixed_cost=9, commitment={}, machine=machine)

    machine = {"rating": 100, "inertia": "3s"}
    given = document([50, 50], a=unit(10), b=unit(20))
    step = {"at": "100ms", "device": "town.it", "change": 1}
    given["plant"] = {"laws": ["none"], "studies": {"step": {"duration": "1s", "events": [step]}}}
    scenario = parse_scenario(given)
    free, bound = (
        minga.run(scenario, in_process=True, commitment=plan).studies[0].max_rocof
        for plan in (None, planned(scenario))
    )
    assert (abs(free), abs(bound)) == pytest.approx((60 / 1200, 60 / 600), rel=0.02)


def test_the_governor_may_use_the_headroom_that_the_market_may_not():
    machine = {"rating": 100, "inertia": "3s", "governor": {"model": "degov1"}}
    unit = generator(100, 10, available=[1, 0], headroom=40, machine=machine)
    given = document([70, 5], a=unit, b=generator(20, 30))
    step = {"at": "100ms", "device": "town.it", "change": 10}
    given["plant"] = {"laws": ["none"], "studies": {"step": {"duration": "8s", "events": [step]}}}
    results = minga.run(parse_scenario(given), in_process=True)
    assert cleared(results, "a") == pytest.approx([60, 0], abs=0.01)
    assert results.studies[0].final_deviation == pytest.approx(-0.1 * 0.05 * 60, rel=0.1)


def test_the_market_ramps_early_where_the_plan_looked_ahead():
    slow = generator(100, 50, min=5, commitment={"ramp_up": 30, "ramp_down": 30})
    scenario = grid([60, 60, 60, 150], a=generator(60, 10), slow=slow)
    results = minga.run(scenario, in_process=True, commitment=planned(scenario))
    assert cleared(results, "slow") == pytest.approx([0, 30, 60, 90], abs=0.05)


def test_a_plan_in_quarter_hours_sets_the_markets_intervals():
    scenario = grid([40, 80], a=generator(100, 10), store=battery(10, None))
    followed = follow_plan(scenario, solve_commitment(scenario, interval="15min"))
    assert (followed.market.interval, followed.intervals) == (900, 8)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (grid([40, 81], a=generator(100, 10)), "other data for 'town.it'"),
        (grid([40, 80], "1h", {"up": 1}, a=generator(100, 10)), "other data for 'reserve'"),
        (grid([40, 80], b=generator(100, 10)), "do not both have 'a.it', 'b.it'"),
        (grid([40, 80, 1], a=generator(100, 10)), "it has 2 intervals, not 3"),
        (grid([40, 80], "15min", a=generator(100, 10)), "has as many of 15min"),
    ],
)
def test_a_plan_of_another_scenario_is_refused(other, message):
    with pytest.raises(InputError, match=message):
        follow_plan(other, planned(grid([40, 80], a=generator(100, 10))))


def test_an_accepted_offer_lowers_the_plan_and_the_run(tmp_path):
    cut = [0, 30] + [0] * 22
    offer = {"kind": "minga-offer", "status": "accepted", "name": "Peak", "power_unit": "MW"}
    offer |= {"currency": "USD", "cost": 1, "request": cut}
    offer["customers"] = [{"customer": "town", "reduction": cut}]
    (path := tmp_path / "offer.json").write_text(json.dumps(offer))
    scenario = grid([40, 80], a=generator(60, 10), peak=generator(60, 50, min=5, commitment={}))
    plan = check(apply_offer(scenario, path), solve_commitment(scenario, reduction=path))
    assert not any(plan.devices["peak.it"].on)
    assert plan.warnings == ("The offer 'Peak' lowers the demand by 30 MWh.",)
    results = minga.run(scenario, in_process=True, commitment=plan, reduction=path)
    assert cleared(results, "a") == pytest.approx([40, 50], abs=0.01)
    with pytest.raises(InputError, match="give both the same"):
        minga.run(scenario, in_process=True, commitment=plan)


def test_what_the_solver_never_reads_may_change():
    plan = planned(grid([40, 80], a=generator(100, 10)))
    given = document([40, 80], a=generator(100, 10, fuel="gas")) | {"name": "Renamed"}
    given["participants"]["town"]["devices"]["it"]["actual"] = [42, 77]
    assert follow_plan(parse_scenario(given), plan).name == "Renamed"


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text[:-20], "this is not JSON"),
        (lambda text: text.replace('"format":1', '"format":2'), "has format 2.*Upgrade"),
        (lambda text: text.replace('"on":[true,', '"on":['), "lacks one value for each interval"),
        (lambda text: json.dumps({"status": "done"}), "is not a sound plan"),
    ],
)
def test_a_plan_is_read_back_unless_it_is_damaged(spoil, message, tmp_path):
    plan = planned(grid([40, 80], a=generator(100, 10)))
    (path := tmp_path / "plan.json").write_text(plan.model_dump_json())
    assert read_plan(tmp_path).model_dump() == plan.model_dump()
    path.write_text(spoil(path.read_text()))
    with pytest.raises(InputError, match=message):
        read_plan(tmp_path)
