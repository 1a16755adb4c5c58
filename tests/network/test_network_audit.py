"""The audit of a market on its network, and what it says that each limit cost."""

import csv
import json
import math
import random
import shutil
import sqlite3

import pytest

import minga
from minga.audit import optima
from minga.audit.sampling import shared_out, strata
from minga.results.files import SCENARIO_NAME
from minga_agent.negotiation.adaptive import TOLERANCE
from minga_dispatch.failures import UnsolvedError
from support.feeders import three_bus
from support.markets import generator, load, pv


def chain(head, tail, ratings=(40, 60), **market):
    """a – b – c with no losses. `head` are the devices at a, and `tail` those at c."""
    lines = [
        {"from": ends[0], "to": ends[1], "name": ends, "x": 0.01, "max_power": rating}
        for ends, rating in zip(("ab", "bc"), ratings, strict=True)
    ]
    buses = {"a": {"slack": True, "voltage": 1.0}, "b": {}, "c": {}}
    return {
        "power_unit": "kW",
        "market": {"interval": "30min", "network": "dc", "price_cap": 1000, **market},
        "network": {"base_power": 100, "buses": buses, "lines": lines},
        "participants": {
            "head": {"bus": "a", "devices": head},
            "tail": {"bus": "c", "devices": tail},
        },
    }


def cheap_and_dear(demand, most=200, **options):
    tail = {"unit": generator(most, 30), "load": load(demand)}
    return chain({"unit": generator(200, 10)}, tail, **options)


def run(fields, folder):
    return minga.run(minga.parse_scenario(fields), folder, in_process=True)


def page(results):
    return results.report.read_text("utf-8")


@pytest.fixture(scope="module")
def congested_once(tmp_path_factory):
    return run(cheap_and_dear(100), tmp_path_factory.mktemp("congested")).directory


@pytest.fixture
def congested(congested_once, tmp_path):
    """The folder of a run of one interval in which line ab binds, for a test to change."""
    return shutil.copytree(congested_once, tmp_path / "run")


def test_the_gap_is_to_the_optimum_on_the_network_and_a_held_limit_is_not_broken(tmp_path):
    results = run(three_bus(), tmp_path)
    audit, right = results.audit, minga.solve_dispatch("three-bus")
    assert (audit.model, audit.violations, audit.warnings) == ("ac", (), ())
    assert audit.optimum == pytest.approx(right.cost, rel=1e-6)
    assert abs(audit.relative_gap) < TOLERANCE
    assert audit.intervals[0].max_loading == pytest.approx(results.network[0].loading, abs=1e-4)
    assert audit.worst.violations == ()

    unlimited = three_bus()
    del unlimited["network"]["lines"][1]["max_power"]
    free = minga.solve_dispatch(minga.parse_scenario(unlimited))
    (cost,) = results.limit_costs
    assert cost.saving == pytest.approx(right.cost - free.cost, rel=1e-4)
    assert f"line b1–b3 would have saved {cost.saving:.2f} USD" in page(results)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["audit"]["limits_cost"] == cost.saving


@pytest.mark.parametrize(("moved", "gap"), [(-10, 200), (0.01, 0)])
def test_a_line_left_unused_is_a_gap_and_one_passed_by_a_hair_is_no_gain(congested, moved, gap):
    with sqlite3.connect(congested / "ledger.sqlite") as database:
        for name, step in (("head", moved), ("tail", -moved)):
            where = "WHERE participant = ? AND device = 'unit'"
            database.execute(f"UPDATE dispatch SET power = power + ? {where}", (step, name))
    database.close()
    audit = minga.read_results(congested).audit
    assert audit.intervals[0].gap == pytest.approx(gap, abs=0.03)
    assert audit.violations == ()


def test_a_broken_limit_names_the_remedy(tmp_path):
    (blind,) = minga.run("three-bus", tmp_path / "blind", in_process=True).audit.warnings
    assert "Set market.network to ac, and the market keeps within" in blind
    linear = run(three_bus("dc"), tmp_path / "dc")
    assert linear.network[0].loading == pytest.approx(1, abs=1e-3)
    assert linear.audit.violations[0].value == pytest.approx(142.3, abs=0.1)
    assert "The model dc has no losses" in linear.audit.warnings[0]
    assert "Broken limits" in page(linear)


def test_a_limit_saves_only_as_far_as_the_next_in_series_and_not_its_rent(tmp_path):
    """Each kW more saves 20 an hour, for two half hours. The rent would be 40 · 20."""
    results = run(cheap_and_dear([100, 30, 100]), tmp_path)
    first, both = results.limit_costs
    assert (first.title, first.hours, first.next_limit) == ("line ab", 1, "line bc")
    assert (first.shadow_price, first.worth) == pytest.approx((20, 20), rel=1e-3)
    assert (first.saving, first.generation_saving) == pytest.approx((400, 400), rel=1e-5)
    assert (both.title, both.saving) == ("all limits", pytest.approx(1200, rel=1e-5))
    assert "Where limits lie in series" in page(results)
    with (tmp_path / "limit-costs.csv").open(encoding="utf-8-sig") as file:
        assert [float(row["saving"]) for row in csv.DictReader(file)] == [first.saving, both.saving]


def test_twin_limits_save_nothing_one_by_one(tmp_path):
    *twins, both = run(cheap_and_dear(100, ratings=(40, 40)), tmp_path).limit_costs
    assert {(it.name, it.saving, it.next_limit) for it in twins} == {
        ("ab", 0, "line bc"),
        ("bc", 0, "line ab"),
    }
    assert sum(it.shadow_price for it in twins) == pytest.approx(20, rel=1e-3)
    assert both.saving == pytest.approx(600, rel=1e-5)


def test_a_fee_is_not_put_down_to_a_limit(tmp_path):
    results = run(cheap_and_dear(100, fee=2), tmp_path)
    assert results.limit_costs[0].saving == pytest.approx(200, rel=1e-5)


def test_the_energy_that_a_limit_leaves_unserved_or_curtailed(tmp_path):
    tail = {"load": load([70, 10]), "pv": pv(100, 0, available=[0, 80])}
    head = {"unit": generator(200, 10), "load": load([0, 100])}
    results = run(chain(head, tail, ratings=(40, 500)), tmp_path)
    (cost,) = results.limit_costs
    assert (cost.unserved, cost.curtailed) == pytest.approx((15, 15), rel=1e-4)
    assert cost.generation_saving == pytest.approx(0, abs=0.01)
    assert 15 * 900 < cost.saving < 15 * 1000
    assert "so the saving depends on that cap" in page(results)


def test_a_saving_under_a_lookahead_is_said_to_be_the_least(tmp_path):
    bank = {"type": "battery", "max_charge": 30, "max_discharge": 30, "capacity": 40, "soc": 0}
    tail = {"load": load([10, 55]), "bank": bank | {"efficiency": 0.8}}
    results = run(chain({"unit": generator(200, 10)}, tail, lookahead="1h"), tmp_path)
    cost = results.limit_costs[0]
    assert (cost.at_least, cost.saving) == (True, pytest.approx(0, abs=0.5))
    assert cost.worth > 0.5
    assert "a limit that a battery works around can show a saving of 0" in page(results)


def test_a_ledger_alone_gives_the_drawing_and_the_shadow_prices(tmp_path):
    run(cheap_and_dear([30, 100]), tmp_path)
    (tmp_path / SCENARIO_NAME).unlink()
    results = minga.write_results(tmp_path)
    (cost,) = results.limit_costs
    assert (cost.saving, cost.hours, cost.worth) == (None, 0.5, pytest.approx(10, rel=1e-3))
    text = page(results)
    for told in ("would save is not known", "The worst, interval 1", "ab at 100", "c: 30.00"):
        assert told in text
    assert "If a limit were lifted" not in text


def test_a_long_run_solves_few_optima_and_says_so(tmp_path, monkeypatch):
    demands = [41 + 7 * n % 12 for n in range(12)]
    exact = run(cheap_and_dear(demands, ratings=(40, 500)), tmp_path).limit_costs[0].saving
    assert exact == pytest.approx(sum(10 * (it - 40) for it in demands), rel=1e-5)
    calls, solve = [], optima.optimum
    monkeypatch.setattr(optima, "optimum", lambda *it: calls.append(it) or solve(*it))
    monkeypatch.setattr(optima, "MOST_SOLVED", 8)
    results = minga.write_results(tmp_path)
    audit, (cost,) = results.audit, results.limit_costs
    assert len(calls) <= 3 * 8
    assert (len(audit.compared), len(audit.intervals)) == (8, 12)
    assert all(row.max_loading for row in audit.intervals)
    assert sum(math.isnan(row.gap) for row in audit.intervals) == 4
    assert (cost.solved, cost.saving) == (4, pytest.approx(exact, rel=0.1))
    assert "for 8 of the 12 intervals" in page(results)
    assert "estimates from some of the intervals: 4 of 12" in page(results)


def test_an_optimum_that_is_not_found_is_left_out_and_named(congested, monkeypatch):
    def fail(*_):
        raise UnsolvedError("Maximum_Iterations_Exceeded")

    monkeypatch.setattr(optima, "optimum", fail)
    results = minga.write_results(congested)
    assert results.audit.warnings[0].startswith("The gap leaves out interval 0, for which no")
    assert results.audit.warnings[1].startswith("The cost of line ab leaves out interval 0")
    assert results.limit_costs[0].saving is None
    assert "would save is not known" in page(results)


def test_a_sample_stands_for_every_interval_and_keeps_the_rare_dear_ones():
    draw = random.Random(1)
    sizes = {n: draw.random() for n in range(5000)} | {77: 900.0, 4000: 2500.0}
    sample = strata(sizes, 50)
    assert len(sample) <= 50
    assert sorted(n for alike in sample.values() for n in alike) == list(range(5000))
    assert (sample[77], sample[4000]) == ([77], [4000])
    estimate = sum(sizes[n] * len(alike) for n, alike in sample.items())
    assert estimate == pytest.approx(sum(sizes.values()), rel=0.005)
    assert (shared_out([2, 90, 500], 100), shared_out([2, 9], 100)) == (49, 9)
