"""Negotiated plans against the central optimum."""

from dataclasses import replace

import numpy as np
import pytest

from lookahead.method_harness import breaches, cost_of, negotiate, schedules_in
from minga.commitment.inputs import inputs_of
from minga.scenario.load import parse_scenario
from minga_dispatch.commitment.solve import solve
from support.islands import island


def problem_of(document):
    return inputs_of(parse_scenario({"format": 1, **document})).problem


def optimum(problem):
    schedules = solve(problem, 20, 1e-4).schedules.values()
    return sum(it.running_cost.sum() + it.start_cost.sum() for it in schedules)


def assert_near_optimum(problem, share, **options):
    results, rounds = negotiate(problem, **options)
    schedules = schedules_in(results)
    assert all(it.is_usable for it in results.values())
    assert max(breaches(problem, schedules).values()) < 2e-4
    assert cost_of(problem, schedules) == pytest.approx(optimum(problem), rel=share)
    return results, rounds


def unswitched(problem):
    units = (replace(it, is_switched=False, low=0 * it.low) for it in problem.units)
    return replace(problem, units=tuple(units))


@pytest.mark.parametrize(
    ("seed", "options"),
    [(1, {"shared": True, "ramps": True}), (2, {"fuel_curves": True, "new_kinds": True})],
)
def test_a_plan_and_a_quicker_replan_are_near_the_optimum(seed, options):
    problem = problem_of(island(seed, steps=12, **options))
    results, cold = assert_near_optimum(problem, 0.01)
    last = {name: it.warm_start.shifted(0, 12) for name, it in results.items()}
    _, warm = assert_near_optimum(problem, 0.01, last=last)
    assert 2 * warm <= cold <= 800


@pytest.mark.parametrize("seed", range(3))
def test_with_nothing_to_switch_the_plan_is_the_optimum(seed):
    document = island(seed, steps=12, shared=True, fuel_curves=True, new_kinds=True)
    assert_near_optimum(unswitched(problem_of(document)), 0.001)


def test_a_chain_of_neighbours_finds_the_same_plan():
    problem = unswitched(problem_of(island(3, steps=8)))
    owners = sorted(it.name.partition(".")[0] for it in problem.devices)
    graph = {
        name: owners[max(at - 1, 0) : at] + owners[at + 1 : at + 2]
        for at, name in enumerate(owners)
    }
    assert_near_optimum(problem, 0.001, graph=graph, diameter=len(owners) - 1)


def test_the_units_of_power_and_money_change_nothing():
    shares = []
    for any_units in (False, True):
        problem = problem_of(island(5, steps=6, any_units=any_units))
        schedules = schedules_in(negotiate(problem)[0])
        shares.append([schedules[it.name].power / problem.demand.max() for it in problem.units])
    assert problem.demand.max() != pytest.approx(1000)
    assert np.array(shares[0]) == pytest.approx(np.array(shares[1]), abs=2e-3)


def plan_of(devices, reserve=None, forms_grid=False, **market):
    """Each device has an owner of its own. Give the schedules by owner, and one owner's result."""
    participants = {name: {"devices": {"it": device}} for name, device in devices.items()}
    market = {"interval": "1h", "price_cap": 5, **market}
    problem = problem_of({"market": market, "reserve": reserve or {}, "participants": participants})
    results, _ = negotiate(replace(problem, needs=replace(problem.needs, forms_grid=forms_grid)))
    assert all(it.is_usable for it in results.values())
    return {name: it.schedules[f"{name}.it"] for name, it in results.items()}, results["town"]


def near(*values):
    return pytest.approx(np.array(values), abs=0.05)


def load(*power, **fields):
    return {"type": "load", "power": list(power), **fields}


DIESEL = {"type": "generator", "min": 30, "max": 100, "marginal_cost": 0.3, "fixed_cost": 5}
SWITCHED = DIESEL | {"commitment": {"start_cost": 1}}
SUN = {"type": "pv", "rating": 100, "available": 100}
BATTERY = {"type": "battery", "max_charge": 60, "max_discharge": 60, "capacity": 100}


def test_loads_are_shed_in_the_order_of_their_outage_costs():
    loads = {"town": load(50, 90, 90, outage_cost=1), "clinic": load(20, 20, 110, outage_cost=50)}
    plan, result = plan_of({"diesel": SWITCHED, **loads})
    assert plan["town"].shed == near(0, 10, 90)
    assert plan["clinic"].shed == near(0, 0, 10)
    assert result.short["energy"] == near(0, 10, 100)


def test_reserve_out_of_reach_is_left_short_and_nothing_is_shed_for_it():
    plan, result = plan_of({"diesel": SWITCHED, "town": load(50, 90)}, {"up": 40})
    assert plan["town"].shed == near(0, 0)
    assert result.short["up"] == near(0, 30)


@pytest.mark.parametrize(("market", "price"), [({}, -5), ({"price_floor": -0.1}, -0.1)])
def test_a_surplus_that_must_run_is_spilled_at_the_floor(market, price):
    plan, result = plan_of({"diesel": DIESEL, "sun": SUN, "town": load(20, 140)}, **market)
    assert plan["diesel"].spilled == near(10, 0)
    assert plan["diesel"].power == near(20, 40)
    assert result.prices["energy"] == pytest.approx([price, 0.3], rel=0.01)


def test_a_dump_load_takes_a_surplus_before_any_is_curtailed():
    dump = {"type": "dump_load", "max": 30}
    plan, _ = plan_of({"diesel": DIESEL, "sun": SUN, "dump": dump, "town": load(60, 120)})
    assert plan["dump"].power == near(-30, -10)


@pytest.mark.parametrize(("soc", "runs"), [(0.5, [False, False]), (0.0, [True, False])])
def test_a_battery_forms_the_grid_only_while_it_has_the_charge(soc, runs):
    battery = BATTERY | {"soc": soc, "grid_forming": {}}
    diesel = SWITCHED | {"machine": {"rating": 100, "inertia": "2s"}}
    devices = {"diesel": diesel, "sun": SUN, "bank": battery, "town": load(50, 50)}
    plan, result = plan_of(devices, forms_grid=True)
    assert plan["diesel"].on.tolist() == runs
    assert not result.short["forming"].any()


def test_an_owner_with_no_neighbour_plans_alone():
    devices = {"diesel": SWITCHED, "homes": load(50, 0)}
    problem = problem_of({"participants": {"town": {"devices": devices}}})
    assert schedules_in(negotiate(problem)[0])["town.diesel"].power == near(50, 0)
