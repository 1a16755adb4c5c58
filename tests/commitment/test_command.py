"""`minga commit` as a user meets it: its files, its page, its errors and its stopping."""

import csv
import json
import random
import signal

import pytest

from commitment.checker import check
from commitment.grids import battery, document, generator, grid, planned
from commitment.test_exhaustive import random_case
from minga.commitment import read_plan, solve_commitment
from minga.errors import InputError, RunError
from minga.scenario import load_scenario, parse_scenario
from results.browser import Browser, find_chromium
from support.processes import minga, wait_for
from support.tools import missing


def rows(path):
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_plan_and_run(tmp_path):
    unit = generator(100, 10, fixed_cost=500, commitment={"start_cost": 7})
    (tmp_path / "grid.json").write_text(json.dumps(document([80, 2], a=unit, b=generator(9, 30))))
    done = minga("commit", "grid.json", cwd=tmp_path)
    assert (done.returncode, "cost 1,367.00 USD" in done.stdout) == (0, True), done.stderr
    check(load_scenario(tmp_path / "grid.json"), read_plan(tmp_path / "plan"))
    summary = json.loads((tmp_path / "plan" / "summary.json").read_text())
    assert (summary["status"], summary["cost"], summary["gap"]) == ("done", 1367, 0)
    assert [row["price"] for row in rows(tmp_path / "plan" / "intervals.csv")] == ["10.0", "30.0"]

    done = minga("run", "grid.json", "--commitment", "plan", "--in-process", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    for folder in ("plan", "results"):
        table = rows(tmp_path / folder / "dispatch.csv")
        powers = [float(row["power"]) for row in table if row["participant"] == "a"]
        assert powers == pytest.approx([80, 0], abs=0.01)


def test_results_are_not_overwritten_unasked(tmp_path):
    scenario = grid([5, 6], a=generator(9, 1))
    planned(scenario, tmp_path)
    with pytest.raises(InputError, match="already holds results"):
        solve_commitment(scenario, tmp_path)
    with pytest.raises(RunError):
        solve_commitment(
            grid([5, 6], "1h", {"up": 10}, a=generator(9, 1)), tmp_path, overwrite=True
        )
    again = planned(scenario, tmp_path, replan=tmp_path, from_interval=1, overwrite=True)
    assert again.replanned_from == read_plan(tmp_path).replanned_from == 1


def test_the_extra_is_named_if_it_is_missing(monkeypatch):
    monkeypatch.setattr("minga.extras.find_spec", lambda name: None)
    with pytest.raises(InputError, match=r'pip install "\.\[dispatch\]"'):
        solve_commitment("colombia-day")


def hard_grid():
    """Units of one size each make a subset sum, in which plans are easy and proofs are not."""
    pick, units = random.Random(1).uniform, {}
    for number in range(30):
        size = pick(50, 100)
        units[f"u{number}"] = generator(size, 10, min=size, commitment={"start_cost": pick(1, 2)})
    return document([pick(900, 1300) for _ in range(8)], **units)


def test_ctrl_c_keeps_the_best_plan(processes, tmp_path):
    (tmp_path / "hard.json").write_text(json.dumps(hard_grid()))
    process = processes.start(
        *("commit", "commit", "hard.json", "--gap", "0"),
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    wait_for(lambda: ": best " in processes.log("commit"), "progress")
    process.send_signal(signal.SIGINT)
    assert process.wait(100) == 130
    plan = check(parse_scenario(hard_grid()), read_plan(tmp_path / "plan"))
    assert (plan.termination, plan.gap > 0) == ("interrupted", True)
    assert "The search was interrupted" in processes.log("commit")


def test_the_time_limit_keeps_the_best_plan_or_says_that_there_is_none():
    scenario = parse_scenario(hard_grid())
    with pytest.raises(RunError, match="No plan was found within the time limit"):
        solve_commitment(scenario, time_limit=1e-9)
    for seconds in (1, 4, 16, 64):  # a busy machine takes longer to its first plan
        try:
            plan = planned(scenario, time_limit=seconds)
            break
        except RunError:
            continue
    assert (plan.termination, plan.gap > 0) == ("time_limit", True)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda case: case["demand"].append(1), r"demand has \d values, but time_periods is"),
        (lambda case: case.pop("reserves"), "reserves: field required"),
        (
            lambda case: case["thermal_generators"]["a"]["piecewise_production"][1].update(
                cost=9e3
            ),
            "thermal_generators.a: piecewise_production is not convex",
        ),
        (
            lambda case: case["thermal_generators"]["a"].update(ramp_up_limit="fast"),
            "thermal_generators.a.ramp_up_limit: input should be a valid number",
        ),
    ],
)
def test_a_faulty_pglib_case(spoil, message, tmp_path):
    spoil(case := random_case(0))
    (tmp_path / "case.json").write_text(json.dumps(case), encoding="utf-16")
    with pytest.raises(InputError, match=message):
        solve_commitment(tmp_path / "case.json")


def test_the_report_draws_offline_and_names_stay_text(tmp_path):
    program, name = find_chromium() or missing("Chromium"), "=<img src=x onerror=alert(1)>"
    devices = {name: generator(100, 10, commitment={}), "store": battery(20, 20)}
    scenario = grid([30, 50, 90, 70] * 2, "15min", {"up": 5, "down": 5}, **devices)
    plan = check(scenario, solve_commitment(scenario, tmp_path / "plan", outages=f"{name}.it:7"))
    assert rows(tmp_path / "plan" / "units.csv")[0]["participant"] == f"'{name}"
    browser = Browser(program, tmp_path / "profile")
    try:
        browser.open(plan.report)
        titles = browser.evaluate("[...document.querySelectorAll('h3')].map(h => h.textContent)")
        assert {"Supply and demand", "On and off", "Plans on equal energy"} <= set(titles)
        assert name in browser.evaluate("document.querySelector('#units .ytick text').textContent")
        assert (browser.complaints, browser.requests) == ([], [plan.report.as_uri()])
    finally:
        browser.close()
