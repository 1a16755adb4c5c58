"""Statements, costs and gains, against sums done by hand."""

import json
import shutil

import pytest

from minga.report.writing import write_results
from minga_broker.core import PLANT
from minga_broker.messages.records import DeviceReading, Metered
from operation.grids import run
from results.journals import ended, held, recorded, run_info, verdict
from support.markets import battery, generator, load

pytestmark = pytest.mark.central_plan


def near(value):
    return pytest.approx(value, abs=2e-3)


def village(**town):
    diesel = generator(2, 5, fuel="Diésel", fuel_rate=270)
    return {
        "mill": {"steam": generator(9, 1, 0.5, min=1, fixed_cost=0.25, fuel="biomass")},
        "clinic": {"load": load(3), "diesel": diesel},
        "town": {"load": load(1) | town},
    }


def test_fees_go_to_the_operator_and_each_gain_is_over_going_alone(tmp_path):
    results = run(tmp_path, village(), market={"fee": 0.1})
    mill, clinic, town, operator = results.statements
    assert (mill.sold, mill.sales, mill.fees, mill.total) == near((4, 12.4, -0.4, 12))
    assert (mill.cost, mill.cost_alone, mill.gain) == near((8.25, 0.25, 4))
    assert (clinic.total, clinic.cost_alone, clinic.unserved_alone) == near((-9.6, 10, 1))
    assert clinic.gain == near(2 * (5 - 3.2))
    assert (town.gain, town.unserved_alone) == near((0, 1))
    assert (operator.participant, operator.total, operator.gain) == ("@operator", near(0.8), None)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["diesel"] == near({"energy": 0, "litres": 0, "saved": 2, "saved_litres": 540})
    assert (summary["renewable_share"], summary["cost"]) == near((1, 8.25))


def test_an_outage_cost_values_the_demand_that_only_trading_serves(tmp_path):
    assert run(tmp_path, village(outage_cost=10)).statement("town").gain == near(10 - 3)


def test_an_owner_that_opts_out_tells_the_recorder_nothing_of_its_costs(tmp_path):
    results = run(tmp_path, village(), private=["clinic"])
    assert {row.participant for row in results.costs} == {"mill", "town"}
    assert (results.statement("clinic").total, results.statement("clinic").gain) == (near(-9), None)
    assert "270" not in results.info.model_dump_json(exclude={"rules"})
    assert "There are no figures from clinic." in results.report.read_text(encoding="utf-8")


def test_imbalance_is_paid_at_the_intervals_price_to_whoever_met_it(tmp_path):
    mill, clinic, town, operator = run(tmp_path, village(actual=1.5)).statements
    assert (town.imbalance_energy, town.imbalance, mill.imbalance) == near((-0.5, -1.5, 1.5))
    assert (clinic.imbalance, operator.total) == near((0, 0))
    assert mill.cost == near(0.25 + 4.5 + 0.25 * 4.5**2)


def test_power_passed_on_is_shown_apart_from_what_an_owner_sells_of_its_own(tmp_path):
    devices = {
        "mill": {"unit": generator(9, 1, 0.5)},
        "hub": {"cells": battery(1, 1, 0.5)},
        "town": {"load": load(3)},
    }
    hub = run(tmp_path, devices, market={"graph": [["mill", "hub"], ["hub", "town"]]}).statement(
        "hub"
    )
    assert (hub.sold, hub.bought, hub.passed_on) == near((3, 2.4, 2.4))


def test_void_unconfirmed_and_held(tmp_path):
    def sides(interval, status):
        mill = [ended(interval, {"unit": 2.0}, {"town": (2.0, 10.0 + interval)})]
        town = [ended(interval, {"load": -2.0}, {"mill": (-2.0, 10.0 + interval)})]
        return mill + ([verdict("town", status, interval)] if status else []), town

    mill, town = zip(sides(0, "confirmed"), sides(1, None), sides(2, "void"), strict=True)
    journals = {
        "mill": [*(entry for each in mill for entry in each), held(3, devices={"unit": 2.0})],
        "town": [*(entry for each in town for entry in each), held(3, devices={"load": -3.0})],
    }
    mill, town, operator = recorded(
        tmp_path, run_info(interval=3600, live=True), journals
    ).statements
    assert (mill.sales, mill.unconfirmed, mill.imbalance) == (42, 22, 44)
    assert (town.purchases, town.unconfirmed, town.imbalance) == (-42, -22, -55)
    assert (operator.imbalance_energy, operator.total) == (1, 11)


def test_regulation_is_paid_by_those_who_erred_the_way_that_the_grid_did(tmp_path):
    errors = {"a": -3.0, "b": -1.0, "c": 2.0}
    readings = {name: [DeviceReading("it", error)] for name, error in errors.items()}
    readings["store"] = [DeviceReading("it", 2.0, regulation=2.0, owed=8.0)]
    info = run_info(participants={name: {"it": "other"} for name in readings}, metered=True)
    journals = {name: [ended(0, {"it": 0.0})] for name in readings}
    results = recorded(tmp_path, info, journals | {PLANT: [Metered("j", 0, 0, -0.1, readings)]})
    assert [row.total for row in results.statements] == [-6, -2, 0, 8, 0]


def test_every_file_comes_again_from_the_ledger_and_the_stored_scenario(tmp_path):
    first = run(tmp_path / "run", village(noise=0.1)).directory
    (second := tmp_path / "copy").mkdir()
    for name in ("ledger.sqlite", "audit-scenario.json", "central-plan.json"):
        shutil.copy(first / name, second)
    write_results(second)
    made = {path.name: path.read_bytes() for path in first.iterdir()}
    assert {"statements.csv", "delivery.csv", "report.html"} <= made.keys()
    assert {path.name: path.read_bytes() for path in second.iterdir()} == made
