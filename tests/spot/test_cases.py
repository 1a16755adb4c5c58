"""The published case, and one story for each thing that can happen at an instant."""

import csv
import json
from pathlib import Path

import pytest

import minga
from support.microgrids import microgrid, spot_scenario
from support.processes import minga as command

TABLE = {
    2: (55.85, [50.5613, 5.2887], [0.428137, 0.434527], 0.436371, 23.9452),
    3: (96.45, [78.2390, 18.2110], [0.432644, 0.439034], 0.445387, 41.8449),
}


@pytest.fixture
def run(tmp_path):
    return lambda *args, **market: minga.run(
        spot_scenario(*args, **market), tmp_path, in_process=True
    )


def trades(results, interval):
    rows = (row for row in results.trades if row.interval == interval)
    return {(row.seller, row.buyer): pytest.approx(row.power) for row in rows}


def log(results, interval):
    rows = (row for row in results.events if row.interval == interval)
    return [(row.participant, row.event, row.subject, pytest.approx(row.power)) for row in rows]


@pytest.mark.parametrize("in_process", [True, False])
def test_the_published_case(tmp_path, in_process):
    results = minga.run("three-microgrids-spot", tmp_path, in_process=in_process)
    spans = [(row.start.total_seconds() / 3600, row.length / 3600) for row in results.intervals]
    assert spans == [(0, 5), (5, 3), (8, 2), (10, 0.25)]
    assert {row.interval for row in results.trades} == set(TABLE)
    assert {row.status for row in results.trades} == {"confirmed"}
    for interval, (imports, powers, prices, marginal, cost) in TABLE.items():
        made = [row for row in results.trades if row.interval == interval]
        own = [row for row in results.microgrids if row.interval == interval][2]
        assert [(row.seller, row.buyer) for row in made] == [("mr1", "mr3"), ("mr2", "mr3")]
        found = [own.imports, own.marginal_cost, own.import_cost]
        found += [row.power for row in made] + [row.price for row in made]
        assert found == pytest.approx([imports, marginal, cost, *powers, *prices], rel=1e-4)
    account = results.statement("mr3")
    assert account.bought == pytest.approx(2 * 55.85 + 0.25 * 96.45)
    assert account.total == pytest.approx(-2 * 23.9452 - 0.25 * 41.8449, rel=1e-5)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["price"]["mean"] == pytest.approx(-account.total / account.bought)
    assert summary["energy"]["served"] == pytest.approx(1040 * 5 + 1090 * 5 + 1130 * 0.25)
    assert (summary["mechanism"], summary["comparison"]) == ("spot", None)


def test_a_purchase_stands_while_only_the_seller_changes(run):
    results = run({"a": microgrid(100, 20), "b": microgrid(0, 30)}, ("1h", "a.load", 40))
    first, second = results.trades
    assert (first.power, first.price) == (second.power, second.price)


def test_a_repair_cancels_imports(run):
    grids = {"a": microgrid(100, 20), "b": microgrid(50, 30)}
    results = run(grids, ("1h", "b.plant", -40), ("2h", "b.plant", 40))
    assert [trades(results, n) for n in range(3)] == [{}, {("a", "b"): 20}, {}]
    assert log(results, 2) == [("b", "repair", "plant", 40), ("b", "purchase", "a", 0)]


def test_buyers_at_one_instant_go_by_name_and_never_share_the_same_spare(run):
    grids = {"s": microgrid(100, 40), "z": microgrid(50, 50), "b": microgrid(50, 50)}
    results = run(grids, ("1h", "z.load", 40), ("1h", "b.load", 40))
    assert trades(results, 1) == {("s", "b"): 40, ("s", "z"): 20}
    assert [row.price for row in results.trades] == pytest.approx([0.49, 0.42 + 0.05 * 40 / 60])
    assert log(results, 1)[-1] == ("z", "abort", None, 20)


def test_spare_that_a_repair_frees_is_there_for_a_buyer_of_the_same_instant(run):
    grids = {"a": microgrid(50, 50), "s": microgrid(80, 40), "z": microgrid(10, 50)}
    results = run(grids, ("1h", "z.plant", 40), ("1h", "a.plant", -40))
    assert (trades(results, 1), results.intervals[1].unserved) == ({("s", "a"): 40}, 0)


def test_a_seller_that_loses_capacity_imports_to_honour_its_sale(run):
    grids = {"a": microgrid(100, 20), "b": microgrid(0, 50), "c": microgrid(90, 0, cost_high=2)}
    results = run(grids, ("1h", "a.plant", -60))
    assert trades(results, 1) == {("a", "b"): 50, ("c", "a"): 30}


def test_a_seller_that_nobody_can_help_sheds_and_only_then_defaults(run):
    grids = {"a": microgrid(100, 20), "b": microgrid(0, 50)}
    results = run(grids, ("1h", "a.plant", -40), ("2h", "a.plant", -30), ("3h", "a.plant", 70))
    assert [trades(results, n)["a", "b"] for n in range(4)] == [50, 50, 30, 50]
    assert [row.unserved for row in results.microgrids] == pytest.approx(
        [0, 0, 10, 0, 20, 20, 0, 0]
    )
    assert ("a", "default", "b", 30) in log(results, 2)


def test_a_shortfall_is_shed_with_its_losses_and_the_run_goes_on(run):
    grids = {"a": microgrid(30, 20), "b": microgrid(45, [100, 100, 20], losses=0.1)}
    results = run(grids)
    assert [(row.length, row.unserved) for row in results.intervals] == [
        (7200, pytest.approx(50)),
        (3600, 0),
    ]
    assert (results.status, log(results, 0)[-1]) == ("done", ("b", "abort", None, 55))
    assert results.power(0, "b") == pytest.approx(-10)


def test_sun_runs_first_and_a_microgrid_without_terms_only_buys(run):
    sunny = microgrid(100, 50)
    sunny["devices"]["pv"] = {"type": "pv", "rating": 80, "available": [80, 10], "benefit": 1}
    results = run({"a": sunny, "b": microgrid(0, 10), "c": microgrid(500, 0) | {"spot": None}})
    assert [results.power(n, "a.plant") for n in (0, 1)] == pytest.approx([0, 50])
    assert {row.seller for row in results.trades} == {"a"}


def test_a_microgrid_alone(run):
    assert run({"a": microgrid(10, 30)}).intervals[0].unserved == pytest.approx(20)


def test_the_day_is_compared_with_the_real_peer_to_peer_market_from_its_ledger(tmp_path):
    out = tmp_path / "day"
    results = minga.run("spot-day", out, in_process=True)
    assert [row.outcome for row in results.intervals] == ["cleared"] * 24
    faults = [(row.interval, row.power) for row in results.events if row.event == "fault"]
    assert faults == [(10, -160), (12, -120)]
    assert {row.interval for row in results.trades} == set(range(10, 23))

    fields = minga.load_scenario("spot-day").model_dump(mode="json", exclude_unset=True)
    for name, member in fields["participants"].items():
        plant, load = member["devices"]["plant"], member["devices"]["load"]
        lost = [(160 * (n >= 10) + 120 * (n >= 12)) * (name == "mr3") for n in range(24)]
        plant["max"] = [0.85 * (plant["max"] - each) for each in lost]
        load["power"] = [1.015 * each for each in load["power"]]
    same_day = minga.parse_scenario(fields | {"market": {"interval": "1h"}, "events": []})
    theirs = minga.run(same_day, tmp_path / "p2p", in_process=True)
    summary = json.loads((out / "summary.json").read_text())
    cost = sum(row.cost or 0 for row in theirs.statements)
    assert summary["comparison"]["p2p_cost"] == pytest.approx(cost, rel=1e-4)
    assert summary["comparison"]["spot_cost"] == pytest.approx(summary["cost"])
    assert cost < summary["cost"]
    assert results.statement("mr3").gain == pytest.approx(0, abs=1e-6)

    made = {path.name: path.read_bytes() for path in out.glob("*.csv")}
    for path in out.iterdir():
        if not path.name.startswith("ledger"):
            path.unlink()
    assert command("report", out).returncode == 0
    assert {path.name: path.read_bytes() for path in out.glob("*.csv")} == made
    page = (out / "report.html").read_text("utf-8")
    assert all(f'id="{each}"' in page for each in ("microgrids", "events", "comparison"))
    manual = (Path(__file__).parents[2] / "docs" / "spot.md").read_text("utf-8")
    for name in ("microgrids.csv", "events.csv", "comparison.csv"):
        header = next(csv.reader(made[name].decode().splitlines()))
        assert [column for column in header if f"`{column}`" not in manual] == []


def test_costs_that_are_not_shared_are_not_recorded(run):
    grids = {name: microgrid(100, 20) for name in "ab"}
    for each in grids.values():
        each["devices"]["plant"]["marginal_cost"] = 0.2
    results = run(grids | {"b": grids["b"] | {"share_costs": False}})
    assert (results.comparison, [row.participant for row in results.costs]) == ((), ["a"])


def test_loads_are_shed_by_outage_cost_and_wind_and_water_come_before_fuel(tmp_path):
    diesel = {"type": "generator", "max": 20, "fuel": "diesel", "fuel_rate": 0.3, "fuel_price": 1}
    own = {
        "mill": {"type": "wind", "rating": 60, "available": [60, 10, 0]},
        "river": {"type": "hydro", "rating": 30, "available": [30, 20, 5]},
        "genset": diesel | {"commitment": {"start_cost": 2}},
        "clinic": {"type": "load", "power": 20, "outage_cost": 9},
        "homes": {"type": "load", "power": 30, "outage_cost": 1},
        "shops": {"type": "load", "power": 10, "outage_cost": 1},
        "lights": {"type": "load", "power": 20},
    }
    terms = {"cost_high": 0.4, "cost_low": 0.1, "usable": 1, "losses": 0}
    members = {"isle": {"devices": own, "spot": terms}}
    members["rock"] = {"devices": {"hut": {"type": "load", "power": 0}}}
    market = {"mechanism": "spot", "interval": "1h"}
    scenario = minga.parse_scenario({"participants": members, "market": market})
    results = minga.run(scenario, tmp_path, in_process=True)
    shed = {(row.interval, row.device): row.unserved for row in results.dispatch if row.unserved}
    assert shed == pytest.approx(
        {(1, "lights"): 20, (1, "homes"): 7.5, (1, "shops"): 2.5}
        | {(2, "lights"): 20, (2, "homes"): 26.25, (2, "shops"): 8.75}
    )
    assert log(results, 1)[:2] == [("isle", "wind", "mill", -50), ("isle", "flow", "river", -10)]
    assert [row.litres for row in results.generators] == pytest.approx([0, 6, 6])
    assert results.statement("isle").cash == pytest.approx(-12 - 2)
    assert "the wind at mill changes" in results.report.read_text(encoding="utf-8")
