"""What the results of a run under a lookahead say."""

import shutil
import sqlite3
from contextlib import closing

import pytest

import minga
from baselines.sites import battery, diesel, pv, site
from dispatch.grids import fields_of, unit
from minga.results.totals import add_up
from support.lookahead import with_lookahead

DEVICES = {
    "large": diesel(200, 40, start_cost=3),
    "small": diesel(100, 20, start_cost=2),
    "pv": pv([0, 60, 20, 0]),
    "bank": battery(60),
}
SITE = site([60, 70, 260, 90], DEVICES, reserve={"up": 20})


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("planned")
    scenario = with_lookahead(SITE, "4h", replan="2h")
    return minga.run(scenario, folder, in_process=True, plan_time_limit="10s")


def copy_with(results, folder, *statements):
    shutil.copytree(results.directory, folder, dirs_exist_ok=True)
    with closing(sqlite3.connect(folder / "ledger.sqlite")) as database, database:
        for statement in statements:
            database.execute(statement)
    return minga.read_results(folder)


def test_a_run_is_priced_and_audited_with_the_units_that_were_on(results):
    found, totals = results.alternatives, add_up(results)
    assert found.run.generator_hours == sum(row.on for row in results.generators) < 8
    assert found.run.starts == sum(row.started for row in results.generators)
    assert found.run.spent == pytest.approx(totals.cost + totals.start_cost)
    assert -1e-3 < found.gap < 0.02
    assert results.audit.relative_gap < 1e-4
    assert "lookahead" not in " ".join(found.notes)


def test_a_unit_that_was_off_and_gave_power_was_started(results, tmp_path):
    off = next(row for row in results.generators if not row.on and row.interval == 0)
    reading = f"INSERT INTO readings VALUES (0, 'a', '{off.device}', 25, 0, 0, NULL, 0, 25, 0)"
    changed = copy_with(results, tmp_path, reading)
    for table in (changed.dispatch, changed.generators):
        row = next(row for row in table if row.device == off.device)
        assert (row.interval, row.on, row.started) == (0, True, True)
    assert changed.audit.relative_gap < 1e-4


def test_a_given_plan_takes_the_place_of_the_lookahead(tmp_path, caplog):
    scenario = with_lookahead(SITE, "3h")
    plan = minga.solve_commitment(scenario, interval="2h")
    assert "ignores market.lookahead" in " ".join(plan.warnings)
    results = minga.run(scenario, tmp_path, in_process=True, commitment=plan)
    assert "takes the place of market.lookahead" in caplog.text
    for row in results.generators:
        assert row.on == plan.devices[f"a.{row.device}"].on[row.interval]


def test_the_network_is_audited_without_the_units_that_are_off(tmp_path):
    fields = fields_of("three-bus")
    unit(fields, "g2").update(fixed_cost=1e4, commitment={})
    unit(fields, "g1").update(max=400)
    results = minga.run(with_lookahead(fields, "1h", interval="1h"), tmp_path, in_process=True)
    assert [row.on for row in results.generators] == [True, False]
    off = results.audit.worst.device("g2.unit")
    assert (off.power, off.reactive) == (0, 0)
    assert results.audit.intervals[0].losses == pytest.approx(results.audit.worst.losses)
