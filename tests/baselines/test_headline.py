"""What a run is compared with, and what its report says of that."""

import json
import shutil

import pytest

import minga
from baselines.sites import battery, diesel, pv, site
from minga.results.summary import run_summary
from minga.results.totals import add_up

pytestmark = pytest.mark.central_plan


def figures(results):
    return {each.title: each for each in run_summary(results).key_figures}


def notes(results):
    return " ".join(results.alternatives.notes)


@pytest.fixture(scope="module")
def island():
    return minga.load_scenario("island-reserve").model_copy(update={"plant": None})


@pytest.fixture(scope="module")
def plan(island):
    return minga.solve_commitment(island)


@pytest.fixture(scope="module")
def unplanned(island, tmp_path_factory):
    return minga.run(island, tmp_path_factory.mktemp("island"), in_process=True)


def test_the_report_leads_with_the_gap_to_the_central_plan(unplanned, plan):
    found, shown = unplanned.alternatives, figures(unplanned)
    assert found.gap == pytest.approx(0.316, abs=0.002)
    assert found.run.spent / plan.cost == pytest.approx(1.33, abs=0.005)
    assert found.central_plan.charge_left == pytest.approx(found.run.charge_left)
    assert found.central_plan.cost < found.load_following.cost < 1.03 * found.central_plan.cost
    assert next(iter(shown)) == "Gap to the central plan"
    assert shown["Accuracy of the negotiation"].value == "< 0.0001"
    assert "less than diesel only" in shown["Diesel used"].context
    assert "trading" not in str(shown)
    assert "costs and burns more than load following" in notes(unplanned)
    assert "market.lookahead" in shown["Gap to the central plan"].context
    assert "Set market.lookahead" in notes(unplanned)
    summary = json.loads((unplanned.directory / "summary.json").read_text())
    assert summary["alternatives"]["gap"] == found.gap


def test_a_run_under_a_plan_is_compared_with_the_site_without_it(unplanned, island, plan, tmp_path):
    results = minga.run(island, tmp_path, in_process=True, commitment=plan)
    found, totals = results.alternatives, add_up(results)
    assert found.gap == pytest.approx(0, abs=0.001)
    assert found.load_following == unplanned.alternatives.load_following
    assert (found.run.spent, found.run.burnt) == pytest.approx(
        (totals.cost + totals.start_cost, totals.diesel.litres)
    )


def test_the_plan_is_kept_and_never_trusted_for_another_run(unplanned, tmp_path, monkeypatch):
    folder = shutil.copytree(unplanned.directory, tmp_path / "copy")
    monkeypatch.setattr("minga.commitment.planner.Planner.plan", None)
    assert minga.write_results(folder).alternatives == unplanned.alternatives
    assert "only for a whole run" in notes(minga.read_results(folder, start=6, end=12))
    kept = json.loads((path := folder / "central-plan.json").read_text())
    for change, said in (
        ({"scenario": "other"}, "another scenario"),
        ({"format": 2}, "Upgrade Minga"),
        ({"plan": 3}, "cannot be read"),
    ):
        path.write_text(json.dumps(kept | change))
        assert said in notes(results := minga.read_results(folder))
        assert figures(results)["Gap to the central plan"].value == "not computed"
    (folder / "audit-scenario.json").unlink()
    assert "not beside the ledger" in notes(results := minga.read_results(folder))
    assert results.alternatives.operations == ()


@pytest.mark.parametrize(
    ("limit", "has_extra", "said"),
    [("off", True, "not computed"), (1e-3, True, "too large"), (10, False, "pip install")],
)
def test_a_plan_that_is_missing_says_how_to_get_it(limit, has_extra, said, tmp_path, monkeypatch):
    monkeypatch.setattr("minga.hindsight.has_extra", lambda _: has_extra)
    results = minga.run(
        site(100, {"set": diesel(200)}), tmp_path, in_process=True, plan_time_limit=limit
    )
    assert said in notes(results)
    assert "--plan-time-limit" in notes(results)
    assert results.alternatives.load_following.litres == pytest.approx(33)


def test_a_bad_time_limit_is_refused_before_anything_runs(tmp_path):
    with pytest.raises(minga.InputError, match="--plan-time-limit"):
        minga.run("two-generators", tmp_path / "out", in_process=True, plan_time_limit="soon")
    assert not (tmp_path / "out").exists()


def test_a_run_that_keeps_no_reserve_says_why_it_beats_the_plan(tmp_path):
    unit = {"type": "generator", "max": 200, "marginal_cost": 0.3}
    scenario = site([100, 100], {"set": unit, "pv": pv([90, 0])}, reserve={"down": 50})
    results = minga.run(scenario, tmp_path, in_process=True)
    assert results.alternatives.gap == pytest.approx(110 / 150 - 1, abs=1e-3)
    assert "the market keeps none" in notes(results)


def test_idling_diesels_are_blamed_and_not_the_sun(tmp_path):
    devices = {name: diesel(400) for name in "xyz"} | {"pv": pv([20, 0])}
    results = minga.run(site(100, devices), tmp_path, in_process=True)
    found = results.alternatives
    assert found.load_following.litres < found.diesel_only.litres < found.run.litres
    assert "keeps generators on" in figures(results)["Diesel used"].context


def test_all_are_judged_on_what_the_meters_read(tmp_path):
    devices = {
        "homes": {"type": "load", "power": [100, 120, 90], "noise": 0.2},
        "set": {"type": "generator", "max": 300, "marginal_cost": 0.3},
        "mill": {"type": "wind", "rating": 50, "wind_speed": [8, 9, 10], "noise": 0.3},
    }
    found = minga.run(site(0, devices), tmp_path, in_process=True).alternatives
    assert [each.cost for each in found.operations[:3]] == pytest.approx(
        [found.run.cost] * 3, rel=1e-3
    )


def test_costs_that_are_not_shared_are_not_compared(tmp_path):
    scenario = site(100, {"set": diesel(200), "bank": battery(100)})
    owners = dict(scenario.participants)
    owners["a"] = owners["a"].model_copy(update={"share_costs": False})
    results = minga.run(
        scenario.model_copy(update={"participants": owners}), tmp_path, in_process=True
    )
    assert "the costs of a are not shared" in notes(results)
    assert not (tmp_path / "alternatives.csv").exists()
