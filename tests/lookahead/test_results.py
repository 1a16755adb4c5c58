"""What the results of a run under a lookahead say."""

import csv
import re
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest

import minga
from baselines.sites import battery, diesel, pv, site
from dispatch.grids import fields_of, unit
from minga.results.summary import run_summary
from minga.results.totals import add_up
from minga_broker.messages.records import DevicePlan, DevicePower, Planned
from results.journals import ended, recorded, run_info
from support.lookahead import with_lookahead

pytestmark = pytest.mark.central_plan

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
    scenario = with_lookahead(SITE, "3h", replan="1h")
    return minga.run(scenario, folder, in_process=True)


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
    assert f"standby had to start: a.{off.device} in interval 0" in " ".join(changed.warnings)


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


def test_the_plans_are_in_the_results_the_files_and_the_report(results):
    assert [(it.plan, it.intervals, it.short) for it in results.plans] == [(0, 3, ()), (1, 3, ())]
    assert results.plans[1].reason == "It is due."
    followed = [(row.plan, row.plan_from) for row in results.intervals]
    assert followed == [("current", 0), *[("current", 1)] * 3]
    assert len(results.planned) == 2 * 3 * 6
    planned = {(it.interval, it.device): it for it in results.planned}
    for row in results.dispatch:
        plan = planned[row.interval, row.device]
        assert (row.on, row.power) == (plan.on, pytest.approx(plan.power, abs=0.5))
    for name, rows in (("plans", results.plans), ("planned", results.planned)):
        with (results.directory / f"{name}.csv").open() as file:
            assert [int(it["plan"]) for it in csv.DictReader(file)] == [it.plan for it in rows]
    assert ("Plans made", "2") in [it[:2] for it in run_summary(results).key_figures]
    page = results.report.read_text("utf-8")
    assert "The plan ahead" in page
    assert re.search(r"together ran [\d.]+ h with \d starts?, against .* load following", page)
    assert "No generator was on or off against the plan" in page
    assert results.warnings == ()


def test_a_window_has_the_plan_in_force_and_only_its_own_intervals(results):
    part = minga.read_results(results.directory, start=2, end=3)
    assert [it.plan for it in part.plans] == [1]
    assert {(it.plan, it.interval) for it in part.planned} == {(1, 2)}
    last = minga.read_results(results.directory, start=3).alternatives.run
    assert (last.generator_hours, last.starts) == (1, 0)


def test_a_damaged_plan_is_refused_in_plain_words(results, tmp_path):
    with pytest.raises(minga.InputError, match="damaged"):
        copy_with(results, tmp_path, "UPDATE plans SET content = x'00'")


def plan_of(interval, steps, short=(), power=5.0):
    none = [0.0] * steps
    own = DevicePlan("unit", [power] * steps, none, none, [True] * steps)
    return Planned("j", 0, interval, (), None, 9, 1, 1, [2.0] * steps, none, none, [own], [*short])


def test_a_live_record_says_what_went_wrong_and_shows_the_newest_plan(tmp_path):
    unit_on = {"unit": DevicePower("unit", 5, on=True)}
    statuses = [("none", None), ("current", 1), ("kept", 1)]
    mill = [ended(n, unit_on, plan=it, plan_from=at) for n, (it, at) in enumerate(statuses)]
    ragged = replace(plan_of(4, 2), prices=[1.0])
    mill += plan_of(1, 2, ["up"]), plan_of(3, 8), plan_of(3, 8, power=7), ragged
    town = [ended(n, {"load": -5}, plan="current", plan_from=1) for n in range(3)]
    recorded(tmp_path, run_info(live=True), {"mill": mill, "town": town})
    results = minga.write_results(tmp_path)
    assert [(row.plan, row.plan_from) for row in results.intervals[1:]] == statuses[1:]
    assert {it.power for it in results.planned if it.plan == 3} == {7}
    assert "differ in length" in results.gaps[0].reason
    said = " ".join(results.warnings)
    assert re.search("no plan in interval 0.*usual.*kept in interval 2.*in time.*reserve.up", said)
    assert "newest plan that the participants agreed. It covers 2 h" in results.report.read_text(
        "utf-8"
    )


def test_a_gap_below_0_says_that_the_central_plan_sheds_for_its_reserve(tmp_path):
    short = site([60, 200], {"large": diesel(200, 40)}, reserve={"up": 20})
    results = minga.run(with_lookahead(short, "2h"), tmp_path, in_process=True)
    gap = run_summary(results).key_figures[0]
    assert results.alternatives.gap < 0
    assert "the plan sheds more demand to keep rules" in gap.context


def test_a_run_that_burns_nothing_says_why_it_differs_from_a_baseline(tmp_path):
    devices = {"large": diesel(200, 40), "pv": pv([150, 150]), "bank": battery(60)}
    results = minga.run(with_lookahead(site([60, 60], devices), "2h"), tmp_path, in_process=True)
    burnt = next(it for it in run_summary(results).key_figures if it.title == "Diesel used")
    assert burnt.value == "0"
    assert burnt.context.endswith("load following, allowing for the charge left")
