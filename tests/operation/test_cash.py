"""Litres, starts, cash results and make-whole, against sums done by hand."""

import json
import sqlite3
from contextlib import closing
from functools import partial
from types import SimpleNamespace

import pytest

import minga
from minga.results.summary import run_html
from minga.results.totals import add_up
from minga_agent.generators import Switches, generator_costs
from minga_agent.trading.accounting import CostAccounting
from minga_broker.messages.field import Meters
from minga_broker.messages.records import DevicePower, DeviceReading
from minga_model.prices import PriceLimits
from operation.grids import column, run, scenario_of
from support.markets import generator, load

near = partial(pytest.approx, abs=2e-3)

BY_RATE = generator(100, 0.25, fuel="diesel", fuel_rate=0.25, fixed_cost=8)
BY_CURVE = {"type": "generator", "max": 100, "fuel_curve": {"50%": 20.5, "100%": 33}}
BY_CURVE |= {"fuel_price": 1}
WHOLE = {"make_whole": True}


def island(folder, genset=BY_CURVE, demand=(40, 60), others=None, **fields):
    devices = {"plant": {"genset": genset}, "town": {"homes": load(list(demand))}}
    return run(folder, devices | (others or {}), power_unit="kW", **fields)


def summary(results):
    return json.loads((results.directory / "summary.json").read_text())


@pytest.mark.parametrize(("genset", "litres"), [(BY_RATE, [10, 15]), (BY_CURVE, [18, 23])])
def test_an_owner_sees_its_loss_and_its_litres(genset, litres, tmp_path):
    results = island(tmp_path, genset)
    plant = results.statement("plant")
    assert (plant.total, plant.cost, plant.cash) == near((25, 41, -16))
    assert column(results.generators, "plant.genset", "litres") == near(litres)
    burnt = sum(litres)
    diesel = {"energy": 100, "litres": burnt, "saved": -100, "saved_litres": -burnt}
    assert summary(results)["diesel"] == near(diesel)
    assert summary(results)["litres"] == near({"diesel": burnt})
    for page in (run_html(results), results.report.read_text(encoding="utf-8")):
        assert "plant lost 16.00 USD" in page
        assert "town lost" not in page


def test_the_statements_say_whose_costs_lag_behind_the_total(tmp_path):
    results, note = island(tmp_path), "For plant, the total covers more intervals than the costs"
    assert "the total covers" not in run_html(results)
    with closing(sqlite3.connect(results.ledger)) as database, database:
        database.execute("DELETE FROM costs WHERE participant = 'plant' AND interval = 1")
    lagging = minga.read_results(results.directory)
    assert (lagging.statement("plant").total, lagging.statement("plant").cash) == near((25, -8))
    assert note in run_html(lagging)


def test_private_costs_keep_their_litres_and_get_no_make_whole(tmp_path):
    results = island(tmp_path, private=["plant"], market=WHOLE)
    assert [(it.on, it.litres, it.cost) for it in results.generators] == [(True, None, None)] * 2
    plant = results.statement("plant")
    assert (plant.total, plant.cash, plant.make_whole_earned) == (near(25), None, 0)
    assert summary(results)["diesel"]["litres"] is None


def test_those_who_consumed_pay_a_needed_units_loss_by_their_energy(tmp_path):
    others = {
        "shop": {"till": load([10, 15])},
        "spare": {"idle": generator(50, 0.9, fixed_cost=2)},
        "standby": {"ready": generator(50, 0.9, fixed_cost=1, headroom=50)},
    }
    results = island(tmp_path, demand=(30, 45), others=others, market=WHOLE | {"fee": 0.01})
    plant, town, shop, spare, standby, _ = results.statements
    assert (plant.make_whole_earned, plant.cash) == near((16, 0))
    assert (spare.make_whole_earned, spare.cash) == near((0, -4))
    assert (standby.make_whole_earned, standby.cash) == near((2, 0))
    assert (town.make_whole_paid, shop.make_whole_paid) == near((-13.5, -4.5))


@pytest.mark.parametrize(
    ("start", "paid"), [("2025-03-14T18:00-05:00", 0), ("2025-03-14T23:00-05:00", 8)]
)
def test_a_profit_covers_a_loss_only_within_a_day_of_the_markets_clock(start, paid, tmp_path):
    """The first hour loses 8 USD, and the second earns 17."""
    dear = {"peaker": {"unit": generator(50, 0.5)}}
    results = island(tmp_path, demand=(40, 120), others=dear, market=WHOLE | {"start": start})
    assert results.statement("plant").make_whole_earned == near(paid)
    assert minga.read_results(tmp_path, end=1).statement("plant").make_whole_earned == near(8)


def test_a_plan_keeps_its_start_costs_and_a_unit_that_is_off_burns_nothing(tmp_path):
    sun = {"type": "pv", "rating": 80, "available": [0, 80, 0]}
    genset = BY_CURVE | {"commitment": {"start_cost": 3}}
    devices = {"plant": {"genset": genset}, "town": {"homes": load(40), "pv": sun}}
    scenario = scenario_of(devices, power_unit="kW", market=WHOLE)
    plan = minga.solve_commitment(scenario)
    results = minga.run(minga.follow_plan(scenario, plan), tmp_path, in_process=True)
    runs = [(it.on, it.started, round(it.litres, 2), it.start_cost) for it in results.generators]
    assert runs == [(True, True, 18, 3), (False, False, 0, 0), (True, True, 18, 3)]
    plant = results.statement("plant")
    assert (plant.cost, plant.start_cost, plant.make_whole_earned) == near((36, 6, 22))
    assert summary(results)["starts"] == 2


def test_the_set_point_says_whether_an_available_unit_is_on():
    genset = BY_CURVE | {"commitment": {"start_cost": 3}}
    scenario = scenario_of({"plant": {"genset": genset}, "town": {"homes": load(1)}})
    devices, found = scenario.participants["plant"].devices, []
    switches = Switches(devices, 3600)
    for step, on in enumerate((False, True, True)):
        switches.run(step, points := [DevicePower("genset", 0.0, on=on)])
        (unit,) = generator_costs(devices, step, 1.0, points, points)
        found += unit.cost, unit.litres, unit.start_cost
    assert found == near([0, 0, 0, 8, 8, 3, 8, 8, 0])


def test_a_unit_that_the_plant_keeps_running_is_not_started_again():
    genset = BY_CURVE | {"commitment": {"start_cost": 3}}
    owner = scenario_of({"plant": {"genset": genset}, "town": {"homes": load(1)}}).participants[
        "plant"
    ]
    accounting, starts = CostAccounting(owner, 1.0, PriceLimits(5), metered=True), []
    for step, (on, power) in enumerate([(True, 40), (False, 30), (False, 0), (False, 30)]):
        point = DevicePower("genset", 0.0, on=on, started=not step)
        accounting.expect(SimpleNamespace(interval=step, price=0.3, devices=[point], modes={}))
        (costs,) = accounting.read(Meters(step, [DeviceReading("genset", power)]))
        starts.append(costs.generators[0].start_cost)
    assert starts == [3, 0, 0, 3]


@pytest.mark.parametrize(("floor", "bill"), [(None, -80.83), (0, 12.5)])
def test_a_spilled_surplus_warns_and_names_the_floor(floor, bill, tmp_path):
    results = island(tmp_path, BY_RATE | {"min": 30}, (20, 50), market={"price_floor": floor})
    assert results.statement("town").total == pytest.approx(-bill, abs=0.01)
    (warning,) = results.warnings
    assert all(it in warning for it in ("interval 0", "market.price_floor", "dump_load"))
    assert ("paid to consume" in warning) == (floor is None)


def test_shedding_warns_and_names_the_cap(tmp_path):
    (warning,) = island(tmp_path, demand=(100, 120)).warnings
    assert "shed in interval 1," in warning
    assert "market.price_cap" in warning


def test_exports_are_no_negative_generation_and_dumping_is_no_use(tmp_path):
    tie = {"type": "grid_tie", "max_import": 50, "max_export": 20}
    devices = {
        "utility": {
            "tie": tie | {"import_price": 0.2, "export_price": 0.05},
            "dump": {"type": "dump_load", "max": 50, "marginal_value": 0.01},
        },
        "farm": {
            "mill": {"type": "wind", "rating": 80, "available": [80, 0]},
            "river": {"type": "hydro", "rating": 10},
        },
        "town": {"homes": load(40)},
    }
    results = run(tmp_path, devices, power_unit="kW")
    totals = add_up(results)
    assert (totals.imported, totals.exported, totals.dumped) == near((30, 20, 30))
    assert totals.energy_by_source == near({"wind": 80, "grid": 30, "hydro": 20})
    assert (totals.served, totals.renewable_share) == near((80, 70 / 100))
    assert results.statement("utility").cost == near(30 * 0.2 - 20 * 0.05)
    assert not results.warnings
