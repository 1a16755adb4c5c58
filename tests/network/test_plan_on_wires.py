"""The central plan under `market.network`."""

import csv
import json

import numpy as np
import pytest
from scipy.optimize import minimize

import minga
from support import lanes
from support.feeders import three_bus
from support.islands import island
from support.lanes import BATTERY, GENSET, HOMES, PANELS, SHOPS, STANDBY, lane, sweep
from support.wire_yardsticks import central

pytestmark = pytest.mark.central_plan


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    return minga.solve_commitment(lane(), tmp_path_factory.mktemp("lane") / "plan")


def flows(plan):
    """By the independent power flow, with what the head is planned to give."""
    powers = {name: np.array(it.power) for name, it in plan.devices.items()}
    own = [it for name, it in powers.items() if name.startswith("hamlet.")]
    found = sweep(-powers["shops.all"], -own[0], sum(own[1:]))
    assert found[0] == pytest.approx(powers["utility.genset"], abs=2e-4)
    return found


def least_cost(homes=HOMES):
    """All four hours at once, on the exact equations. The unknowns are charge, discharge and PV."""

    def flow(x):
        return sweep(SHOPS, homes, x[4:8] - x[:4] + x[8:])

    def rooms(x):
        (head, carried, voltage), stored = flow(x), np.cumsum(0.9 * x[:4] - x[4:8] / 0.9)
        voltages = 100 * (lanes.HIGHEST - voltage), 100 * (voltage - lanes.LOWEST)
        return np.concatenate([head, lanes.RATING - carried, *voltages, stored, 40 - stored])

    found = minimize(
        lambda x: 0.3 * flow(x)[0].sum() + 0.02 * x[4:8].sum(),
        np.zeros(12),
        method="SLSQP",
        bounds=[*[(0, 8)] * 4, *[(0, 20)] * 4, *((0, it) for it in lanes.SUN)],
        constraints={"type": "ineq", "fun": rooms},
        options={"ftol": 1e-10},
    )
    assert found.success
    return found.fun


def test_the_plan_is_the_optimum_of_the_exact_equations(plan):
    assert plan.cost == pytest.approx(least_cost(), rel=1e-5)
    assert plan.bound <= plan.objective
    assert plan.warnings == ()


def test_the_battery_charges_from_the_generator_ahead_of_the_bottleneck(plan):
    _, carried, voltage = flows(plan)
    assert plan.devices["hamlet.battery"].power[0] < -1
    assert carried[3] == pytest.approx(lanes.RATING, rel=1e-5)
    assert voltage[1] == pytest.approx(lanes.HIGHEST, abs=1e-6)
    assert (plan.network.binding, plan.network.broken) == ((1, 3), ())
    assert plan.network.loading == pytest.approx(carried / lanes.RATING)


def test_a_price_is_what_more_demand_there_would_cost():
    plan = minga.solve_commitment(lane({"panels": PANELS, "standby": STANDBY}))
    cost = 0.3 * (sweep(SHOPS[0], HOMES[0], -1e-3)[0] - sweep(SHOPS[0], HOMES[0], 0)[0]) / 1e-3
    assert plan.intervals[0].price == pytest.approx(0.3)
    assert plan.network.prices["hamlet"][0] == pytest.approx(cost, rel=0.01)
    assert plan.network.prices["hamlet"][3] == pytest.approx(0.5, rel=0.1)
    assert plan.devices["hamlet.standby"].on == (False, False, False, True)


@pytest.mark.parametrize("model", ["ac", "dc"])
def test_one_interval_is_the_central_optimum(model):
    scenario = minga.parse_scenario(three_bus(model))
    plan, best = minga.solve_commitment(scenario, segments=100), central(scenario)
    assert plan.cost == pytest.approx(best.cost, rel=1e-5)
    assert [it.power[0] for it in plan.devices.values()] == pytest.approx(best.power, abs=0.01)


def test_wires_with_no_losses_and_no_limits_change_nothing():
    fields = island(3, steps=6)
    bare = minga.solve_commitment(minga.parse_scenario(fields), compare="none")
    lines = [{"from": "a", "to": "b", "x": 0.01}]
    fields["network"] = {"base_power": 1000, "buses": {"a": {}, "b": {}}, "lines": lines}
    fields["market"]["network"] = "dc"
    for place, member in enumerate(fields["participants"].values()):
        member["bus"] = "ab"[place % 2]
    wired = minga.solve_commitment(minga.parse_scenario(fields), compare="none")
    assert wired.objective == pytest.approx(bare.objective, rel=2e-4)


def test_only_the_load_behind_a_bottleneck_is_rationed_and_the_limit_is_named():
    plan = minga.solve_commitment(lane({}))
    assert flows(plan)[1][3] == pytest.approx(lanes.RATING, rel=1e-5)
    assert not any(plan.devices["shops.all"].unserved)
    assert np.flatnonzero(plan.devices["hamlet.homes"].unserved).tolist() == [3]
    assert "The limit of line thin holds back demand in interval 3." in plan.warnings


@pytest.mark.parametrize("floor", [None, 0, -1])
def test_a_surplus_is_spilled_and_never_passed_off_as_losses(floor):
    plan = minga.solve_commitment(lane(head={"genset": GENSET | {"min": 60}}, price_floor=floor))
    assert flows(plan)[1].max() <= lanes.RATING * (1 + 1e-5)
    assert plan.intervals[0].spilled > 5


def test_a_limit_that_nothing_can_keep_is_named():
    plan = minga.solve_commitment(lane({}, network={"min_voltage": 1.01}))
    assert plan.network.broken == (0, 1, 2, 3)
    assert any("breaks the min voltage at " in it for it in plan.warnings)


def test_demand_past_the_collapse_of_the_voltage_is_rationed():
    plan = minga.solve_commitment(lane({}, network={"base_power": 10}))
    assert min(plan.network.lowest_voltage) == pytest.approx(lanes.LOWEST, abs=1e-5)
    assert plan.network.broken == ()


def test_the_slack_bus_stays_while_its_generator_is_off():
    battery = BATTERY | {"max_discharge": 70, "capacity": 200, "soc": 0.5, "grid_forming": {}}
    genset = GENSET | {"fixed_cost": 20, "commitment": {}}
    wide = {"base_power": 1000, "lines": [
        {"from": "head", "to": "middle", "r": 0.1, "x": 0.1},
        {"from": "middle", "to": "end", "r": 0.1, "x": 0.1},
    ]}  # fmt: skip
    plan = minga.solve_commitment(lane({"panels": PANELS, "b": battery}, {"genset": genset}, wide))
    assert not plan.devices["utility.genset"].on[1]
    assert plan.network.highest_voltage[1] > 1  # at the end, which feeds the others
    for at, losses in enumerate(plan.network.losses):
        assert sum(it.power[at] for it in plan.devices.values()) == pytest.approx(losses, abs=1e-4)


def test_no_bound_is_claimed_where_a_start_changes_which_buses_hold_their_voltage():
    buses = {"head": {"slack": True, "voltage": 1.0}, "middle": {}, "end": {"voltage": 0.99}}
    plan = minga.solve_commitment(lane({"standby": STANDBY}, network={"buses": buses}))
    assert plan.devices["hamlet.standby"].on[3]
    assert (plan.network.broken, plan.gap) == ((), None)
    assert any("a cheaper plan may exist" in it for it in plan.warnings)


def test_the_files_hold_the_network(plan):
    assert minga.read_plan(plan.directory).network == plan.network
    rows = list(csv.DictReader((plan.directory / "intervals.csv").open(encoding="utf-8-sig")))
    assert [float(it["losses"]) for it in rows] == pytest.approx(plan.network.losses)
    summary = json.loads((plan.directory / "summary.json").read_text())
    assert summary["losses"] == pytest.approx(sum(plan.network.losses))
    assert "Lost in the network" in plan.report.read_text()


def test_a_replan_goes_on_from_the_earlier_power_flows(plan):
    again = minga.solve_commitment(lane(), replan=plan, from_interval=2)
    assert again.cost == pytest.approx(plan.cost, rel=1e-5)
    assert again.network.losses[:2] == plan.network.losses[:2]
    assert again.network.binding == plan.network.binding
    flows(again)


def test_the_market_follows_the_plan_through_the_bottleneck(plan, tmp_path):
    results = minga.run(lane(), tmp_path, in_process=True, commitment=plan, plan_time_limit="off")
    run = results.alternatives.run
    assert (run.unserved, run.beyond_limits) == (pytest.approx(0, abs=1e-3), 0)
    assert run.cost == pytest.approx(plan.cost, rel=2e-3)


def test_a_plan_for_other_wires_is_refused(plan):
    with pytest.raises(minga.InputError, match="other data for 'network'"):
        minga.follow_plan(lane(network={"max_voltage": 1.02}), plan)
    one_bus = lane().model_copy(
        update={"market": lane().market.model_copy(update={"network": None})}
    )
    with pytest.raises(minga.InputError, match=r"has no market\.network"):
        minga.follow_plan(one_bus, plan)
    with pytest.raises(minga.InputError, match="takes the grid as one bus"):
        minga.solve_commitment(lane(), replan=minga.solve_commitment(one_bus), from_interval=1)


def test_a_run_is_compared_with_a_plan_on_the_same_network(plan, tmp_path):
    results = minga.run(lane(lookahead="4h"), tmp_path, in_process=True, plan_time_limit="10min")
    found = results.alternatives
    assert found.central_plan.cost == pytest.approx(plan.cost, rel=1e-3)
    assert found.central_plan.losses == pytest.approx(found.run.losses, rel=0.02)
    assert found.is_gap_proven
    assert abs(found.gap) < 0.02
