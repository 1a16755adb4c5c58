import csv
import json
import random
import sqlite3

import pytest

import minga
from dispatch.grids import city, fields_of, unit
from minga.audit import network as network_audit
from minga.opf import solve_dispatch, solve_power_flow
from minga.results.files import SCENARIO_NAME
from minga.scenario import parse_scenario
from minga_dispatch.opf.pool import least_cost
from minga_model.bids import limited_offer
from minga_model.prices import PriceLimits
from support.central import _minimise, terms


@pytest.fixture
def run(tmp_path):
    def run(scenario, **options):
        scenario = parse_scenario(scenario) if isinstance(scenario, dict) else scenario
        return minga.run(scenario, tmp_path, in_process=True, **options)

    return run


def no_plant(name):
    return {key: value for key, value in fields_of(name).items() if key != "plant"}


def test_puerto_carrenos_report_shows_its_gap(run):
    results = run(no_plant("puerto-carreno"))
    rows = results.audit.intervals
    assert [row.optimal_price for row in rows] == pytest.approx(
        [0.270323, 0.289677, 0.316471], abs=5e-7
    )
    for row in rows:
        right = solve_dispatch("puerto-carreno", interval=row.interval)
        assert row.optimum == pytest.approx(right.money.net_cost, rel=1e-9)
        assert 0 <= row.relative_gap < 1e-6
        uncorrected = row.cost + row.optimal_price * row.imbalance
        assert uncorrected == pytest.approx(row.optimum, rel=1e-4)
    assert "Accuracy of the negotiation" in results.report.read_text("utf-8")
    summary = json.loads((results.directory / "summary.json").read_text())
    assert summary["audit"]["worst_relative_gap"] < 1e-4
    with (results.directory / "audit.csv").open() as file:
        assert [float(row["gap"]) for row in csv.DictReader(file)] == [row.gap for row in rows]


def test_the_overload_of_three_buses_and_its_redispatch(run):
    results = run("three-bus")
    audit, flow, right = results.audit, solve_power_flow("three-bus"), solve_dispatch("three-bus")
    (broken,), (row,) = audit.violations, audit.intervals
    assert (broken.kind, broken.name, broken.limit) == ("flow", "b1–b3", 140)
    assert (broken.value, row.losses) == pytest.approx(
        (140 * flow.line("b1-b3").loading, flow.losses), 1e-4
    )
    moved = {move.name: move.redispatched for move in audit.redispatch}
    assert moved == pytest.approx(
        {name: right.device(name).power for name in ("g1.unit", "g2.unit")}
    )
    covered = 200 + flow.losses
    cleared = 100 + 20 * covered + 0.025 * covered**2 + 200 + 25 * 50 + 0.05 * 50**2
    assert row.redispatch_cost == pytest.approx(right.cost - cleared, rel=1e-3)
    assert audit.mended.violations == ()
    assert "line b1–b3 has a flow of 152" in results.report.read_text("utf-8")


def test_a_report_is_rebuilt_with_its_audit_from_the_folder(run):
    results = run("three-bus")
    names = ["report.html", "audit.csv", "audit-violations.csv", "audit-redispatch.csv"]
    before = [(results.directory / name).read_bytes() for name in names]
    for name in names:
        (results.directory / name).unlink()
    minga.write_results(results.directory)
    assert [(results.directory / name).read_bytes() for name in names] == before
    assert minga.load_scenario(results.directory / SCENARIO_NAME) == minga.load_scenario(
        "three-bus"
    )


def test_a_report_needs_no_stored_scenario_and_survives_a_broken_one(run):
    folder = run("two-generators").directory
    (folder / SCENARIO_NAME).write_text("{")
    assert "cannot be read" in minga.write_results(folder).report.read_text("utf-8")
    (folder / SCENARIO_NAME).write_text(minga.load_scenario("ieee14").model_dump_json())
    assert "whose devices are not those" in minga.write_results(folder).audit.warnings[0]
    (folder / SCENARIO_NAME).unlink()
    assert minga.write_results(folder).audit is None


def test_a_wrong_dispatch_shows_as_a_gap(run):
    """Moving 10 MW between slopes of 0.05 and 0.10 costs 0.15·10²/2."""
    results = run("two-generators")
    with sqlite3.connect(results.ledger) as database:
        for name, step in (("g1", 10), ("g2", -10)):
            where = "WHERE interval = 1 AND participant = ?"
            database.execute(f"UPDATE dispatch SET power = power + ? {where}", (step, name))
    database.close()
    rows = minga.read_results(results.directory).audit.intervals
    assert [row.gap for row in rows] == pytest.approx([0, 7.5], abs=0.02)


def test_the_optimum_has_the_limits_that_the_market_had(run):
    """Ramps, an outage, a battery that runs out and misses its forecast, shedding and spilling."""
    fields = city("two-generators", [300, 640, 760, 30, 250, 500])
    fields["participants"]["city"]["devices"]["load"]["noise"] = 0.1
    unit(fields, "g1").update(ramp_up=90, ramp_down=150, min=60)
    unit(fields, "g2").update(available=[1, 1, 1, 1, 0, 1])
    battery = {"type": "battery", "max_charge": 40, "max_discharge": 40, "capacity": 70}
    battery |= {"valuation": 33, "valuation_slope": 6, "elasticity": 9, "efficiency": 0.8}
    pv = {"type": "pv", "rating": 50, "benefit": 100, "available": [0, 9, 20, 50, 40, 0]}
    fields["participants"]["farm"] = {"devices": {"battery": battery, "pv": pv}}
    results = run(fields)
    assert any(row.unserved for row in results.dispatch)
    assert any(row.spilled for row in results.dispatch)
    assert len(results.audit.intervals) == 6
    for row in results.audit.intervals:
        assert abs(row.relative_gap) < 1e-6
        assert row.optimal_price == pytest.approx(results.price(row.interval), rel=1e-3)


def test_a_fee_shows_in_the_gap_and_is_named(run):
    fields = no_plant("puerto-carreno")
    fields["market"]["fee"] = 0.02
    results = run(fields)
    assert results.audit.relative_gap > 1e-3
    assert "The optimum ignores the fee" in results.report.read_text("utf-8")


def test_each_intervals_flow_is_that_of_its_own_loads_and_machines(run, monkeypatch):
    monkeypatch.setattr(network_audit, "MOST_REDISPATCHES", 2)
    fields = city("three-bus", [100, 250, 120, 260, 270, 150])
    unit(fields, "g2")["available"] = [1, 1, 0, 1, 1, 1]
    fields["network"]["devices"] = {"city.load": {"reactive": [0, 10, 90, 20, 0, 30]}}
    fields["network"]["min_voltage"] = 0.97
    results = run(fields)
    audit = results.audit
    for row in audit.intervals:
        flow = solve_power_flow(parse_scenario(fields), interval=row.interval)
        assert (row.losses, row.lowest_voltage) == pytest.approx(
            (flow.losses, flow.voltages["b3"]), 1e-3
        )
    found = [(each.kind, each.name, each.interval, each.intervals) for each in audit.violations]
    assert found == [("flow", "b1–b3", 4, 3), ("voltage", "b3", 2, 1)]
    assert sum(row.redispatch_cost is not None for row in audit.intervals) == 2
    assert "Only the worst 2" in audit.warnings[-1]


@pytest.mark.parametrize(
    ("lines", "why"),
    [([{"from": "b1", "to": "b2", "x": 0.1}], "no path to a slack bus"), (None, "diverges")],
)
def test_a_network_with_no_power_flow_leaves_the_gap_and_says_why(run, lines, why):
    fields = fields_of("three-bus")
    fields["network"]["lines"] = lines or [each | {"x": 2} for each in fields["network"]["lines"]]
    results = run(fields)
    assert (results.status, results.audit.unsolved) == ("done", (0,))
    assert results.audit.optimum == pytest.approx(6675)
    assert why in results.audit.warnings[0]


def random_device(rng):
    size, price, slope = rng.uniform(1, 9), rng.uniform(1, 9), rng.choice([0, rng.random()])
    least = rng.choice([0, size / 2])
    return rng.choice(
        [
            minga.Generator(min=least, max=size, marginal_cost=price, cost_slope=slope),
            minga.Load(power=size),
            minga.FlexibleLoad(min=least, max=size, marginal_value=price, value_slope=slope),
            minga.PV(rating=size, benefit=price),
            minga.Battery(max_charge=least, max_discharge=size, valuation=price, elasticity=size),
        ]
    )


@pytest.mark.parametrize("seed", range(40))
def test_the_plain_optimum_agrees_with_a_quadratic_program(seed):
    import numpy as np

    rng, cap = random.Random(seed), 500
    devices = {f"d{n}": random_device(rng) for n in range(rng.randint(1, 8))}
    scenario = minga.Scenario(
        market=minga.Market(price_cap=cap), participants={"all": minga.Participant(devices=devices)}
    )
    bids = [it.bid(0, 0.25, it.opening_state) for *_, it in scenario.devices()]
    offers = [limited_offer(bid, PriceLimits(cap)) for bid in bids]
    segments = [segment for own, _ in offers for segment in own]
    constant = sum(fixed - bid.cost.fixed for (_, fixed), bid in zip(offers, bids, strict=True))
    columns = np.array([term for each in devices.values() for term in terms(each, 0, cap)], float)
    _, right, _ = _minimise(columns, [(0, n, 1) for n in range(len(columns))], 1, 10)
    assert least_cost(segments, rng.uniform(-600, 600)).cost + constant == pytest.approx(
        right, rel=1e-7, abs=1e-6
    )


def test_a_network_of_one_bus_and_one_whose_slack_goes_off_line(run, tmp_path):
    fields = city("three-bus", [100, 120])
    unit(fields, "g1")["available"] = [1, 0]
    assert [row.losses > 0 for row in run(fields).audit.intervals] == [True, True]
    fields["network"] = {"base_power": 100, "buses": {"b1": {}}}
    for member in fields["participants"].values():
        member["bus"] = "b1"
    rows = run(fields, overwrite=True).audit.intervals
    assert [(row.losses, row.violations) for row in rows] == [(0, 0), (0, 0)]
    for model in ("losses", "congestion", "dc", "ac"):
        point = solve_dispatch(parse_scenario(fields), tmp_path / model, model=model)
        assert point.prices["b1"] == pytest.approx(25, rel=1e-3)
