import csv
import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

import minga
from dispatch.grids import city, fields_of, small_case
from minga.errors import InputError, RunError
from minga.opf import solve_dispatch, solve_power_flow
from minga.scenario import parse_scenario
from results.browser import Browser, find_chromium
from support.processes import minga as command
from support.tools import missing

DOCS = Path(__file__).parents[2] / "docs"

WITHOUT_THE_EXTRA = """
import sys
sys.modules.update(dict.fromkeys(["numpy", "scipy", "highspy", "casadi"]))
from minga.cli import main
main()
"""


def rows(path):
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_dispatch_writes_its_tables_summary_and_report(tmp_path):
    done = command("dispatch", "three-bus", "--model", "dc", "--out", tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    assert re.search(r"b3 .* 37\.5000 +28\.5000 +0\.0000 +9\.0000", done.stdout)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["status"], summary["cost"]) == ("done", pytest.approx(6742.5))
    dispatch = rows(tmp_path / "dispatch.csv")
    assert list(dispatch[0])[:5] == ["interval", "participant", "device", "power", "price"]
    assert [float(row["price"]) for row in rows(tmp_path / "buses.csv")] == pytest.approx(
        [28.5, 33, 37.5]
    )
    assert float(rows(tmp_path / "lines.csv")[1]["loading"]) == pytest.approx(1)
    assert float(rows(tmp_path / "limits.csv")[0]["multiplier"]) == pytest.approx(-13.5)
    assert float(rows(tmp_path / "money.csv")[0]["surplus"]) == pytest.approx(1890)
    page = (DOCS / "dispatch.md").read_text("utf-8")
    for file in tmp_path.glob("*.csv"):
        assert set(rows(file)[0] if rows(file) else ()) <= set(re.findall(r"`(\w+)`", page))


def test_a_failure_exits_with_1_and_bad_input_with_2(tmp_path):
    (tmp_path / "short.json").write_text(json.dumps(city("two-generators", 750)))
    failed = command("dispatch", tmp_path / "short.json", "--out", tmp_path / "out")
    assert (failed.returncode, "50.00 MW short" in failed.stderr) == (1, True)
    assert not (tmp_path / "out").exists()
    bad = command("powerflow", small_case(tmp_path, more="disp(1)"))
    assert (bad.returncode, "small.m:22" in bad.stderr) == (2, True)


def test_results_are_replaced_only_when_asked_and_only_by_a_result(tmp_path):
    solve_dispatch("three-bus", tmp_path)
    with pytest.raises(InputError, match="already holds results"):
        solve_power_flow("three-bus", tmp_path)
    with pytest.raises(RunError):
        solve_dispatch("three-bus", tmp_path, loads={"b3": 900}, overwrite=True)
    assert (tmp_path / "money.csv").exists()
    solve_power_flow("three-bus", tmp_path, overwrite=True)
    assert not (tmp_path / "money.csv").exists()
    assert rows(tmp_path / "violations.csv")[0]["name"] == "b1–b3"


def test_without_the_extra_a_run_has_its_gap_and_the_rest_says_what_to_install(tmp_path):
    def bare(*arguments):
        words = [sys.executable, "-c", WITHOUT_THE_EXTRA, *map(str, arguments)]
        return subprocess.run(words, capture_output=True, text=True, cwd=tmp_path, check=False)

    assert bare("convert", small_case(tmp_path)).returncode == 0
    done = bare("run", "small.yaml", "--in-process", "--out", "out")
    assert done.returncode == 0, done.stderr
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "Accuracy of the negotiation" in page
    assert page.count("needs the extra `dispatch`") == 1
    refused = bare("powerflow", "three-bus")
    assert (refused.returncode, refused.stderr.count("\n")) == (2, 1)
    assert 'pip install ".[dispatch]"' in refused.stderr


@pytest.mark.parametrize("page", ["dispatch.md", "audit.md"])
def test_the_python_in_the_docs_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = re.findall(r"```python\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)
    assert examples
    for example in examples:
        exec(example, {})


def test_the_reports_draw_the_network_and_keep_names_as_text(tmp_path):
    name = "<img src=x onerror=alert(1)>%{x}"
    text = json.dumps(fields_of("three-bus")).replace('"b3"', json.dumps(name))
    scenario = parse_scenario(json.loads(text))
    pages = {
        solve_dispatch(scenario, tmp_path / "dispatch").report: "at its limit",
        minga.run(scenario, tmp_path / "run", in_process=True).report: "overloaded",
    }
    browser = Browser(find_chromium() or missing("Chromium"), tmp_path / "profile")
    try:
        for page, legend in pages.items():
            browser.open(page)
            section = "document.querySelector('#network')"
            labels = f"[...{section}.querySelectorAll('.textpoint')].map((it) => it.textContent)"
            assert browser.evaluate(labels)[:3] == ["b1", "b2", name]
            assert legend in browser.evaluate(f"{section}.innerText")
            assert browser.evaluate("document.images.length") == 0
            assert (browser.complaints, browser.requests) == ([], [page.as_uri()])
    finally:
        browser.close()
