"""The command line and `import minga`, as a new user meets them."""

import asyncio
import csv
import json
import subprocess
import sys
import textwrap

import pytest

import minga as api
from support.processes import minga
from support.right_values import assert_right


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_init_check_run_report(tmp_path):
    assert minga("init", "my grid", cwd=tmp_path).returncode == 0
    scenario, out = tmp_path / "my grid" / "scenario.yaml", tmp_path / "out"
    assert "participants" in minga("check", scenario).stdout
    (tmp_path / "random.py").write_text("raise SystemExit('a user file shadowed a module')")
    ran = subprocess.run(
        [sys.executable, "-P", "-m", "minga", "run", scenario, "--out", out],
        cwd=tmp_path,
        capture_output=True,
        encoding="utf-8",
        check=True,
    )
    assert f"Report: {out / 'report.html'}" in ran.stdout
    assert "Started" in ran.stderr
    assert json.loads((out / "summary.json").read_text())["status"] == "done"
    assert {row["outcome"] for row in rows(out / "intervals.csv")} == {"cleared"}
    before = {path.name: path.read_bytes() for path in out.glob("*.csv")}
    for path in (*out.glob("*.csv"), out / "report.html"):
        path.unlink()
    assert minga("report", out).returncode == 0
    assert {path.name: path.read_bytes() for path in out.glob("*.csv")} == before
    assert (out / "report.html").exists()


def test_results_are_never_overwritten_unasked(tmp_path):
    run = ("run", "two-generators", "--in-process", "--out", tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    assert minga(*run).returncode == 0
    ledger = (tmp_path / "ledger.sqlite").read_bytes()
    refused = minga(*run)
    assert (refused.returncode, "--overwrite" in refused.stderr) == (2, True)
    assert (
        minga("run", "ieee14", "--out", tmp_path, "--overwrite", "--broker", "x y").returncode == 2
    )
    assert (tmp_path / "ledger.sqlite").read_bytes() == ledger
    assert minga(*run, "--overwrite").returncode == 0
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_a_bad_scenario_lists_every_fault_with_file_line_and_remedy(tmp_path):
    (tmp_path / "bad.yaml").write_text(
        "participants:\n"
        "  g: {devices: {unit: {type: generator, max: 5, marginal_cots: 1}}}\n"
        "  a: {devices: {load: {type: load, power: -3}}}\n"
    )
    for command in ("check", "run"):
        done = minga(command, "bad.yaml", cwd=tmp_path)
        first, second = done.stderr.splitlines()
        assert (done.returncode, done.stdout) == (2, "")
        assert first.startswith("bad.yaml:2")
        assert "marginal_cost" in first
        assert second.startswith("bad.yaml:3")
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["run", "nowhere.yaml"], "nowhere.yaml"),
        (["run", "ieee14", "--in-process", "--live"], "Leave out --in-process"),
        (["run", "ieee14", "--in-process", "--broker", "amqtt"], "uses no broker"),
        (["run", "two-generators", "--method", "relaxed"], "market.relaxed"),
        (["run", "ieee14", "--out", sys.executable], "Choose another folder"),
        (["report", "."], "no ledger"),
    ],
)
def test_bad_input_exits_with_2(arguments, said, tmp_path):
    done = minga(*arguments, cwd=tmp_path)
    assert (done.returncode, said in done.stderr) == (2, True), done.stderr


def test_a_method_that_fails_exits_with_1_and_still_reports(tmp_path):
    text = (
        api.example_path("ieee14")
        .read_text()
        .replace("alpha: 0.4, beta: 0.7", "alpha: 0.7, beta: 0.4")
    )
    (tmp_path / "swapped.yaml").write_text(text)
    done = minga("run", "swapped.yaml", "--method", "relaxed", "--processes", 2, cwd=tmp_path)
    assert (done.returncode, "relaxed diverged" in done.stderr) == (1, True), done.stderr
    assert json.loads((tmp_path / "results" / "summary.json").read_text())["status"] == "failed"


def test_names_stay_text_from_the_file_to_the_results(tmp_path):
    names = ["Subestación 1", "no", "a/+/#", "=1+1", "[red]x"]
    lines = [
        f"  {json.dumps(name)}: {{devices: {{é: {{type: load, power: 1}}}}}}" for name in names
    ]
    unit = (
        "  St. Mary: {devices: {unit: {type: generator, max: 9, marginal_cost: 1, cost_slope: 1}}}"
    )
    (tmp_path / "s.yaml").write_text(
        "\n".join(['name: "#/+ ñ"', "participants:", unit, *lines]), "utf-8"
    )
    done = minga("run", "s.yaml", "--processes", 2, cwd=tmp_path, env={"PYTHONIOENCODING": "ascii"})
    assert (done.returncode, "[red]x" in done.stdout) == (0, True), done.stderr
    results = api.read_results(tmp_path / "results")
    assert {trade.buyer for trade in results.trades} == set(names)
    assert results.power(0, "St. Mary") == pytest.approx(5, rel=1e-4)


@pytest.mark.parametrize("in_process", [True, False])
def test_run_works_inside_a_notebooks_event_loop(in_process, tmp_path):
    async def cell():
        return api.run(
            "ieee14", tmp_path, in_process=in_process, processes=None if in_process else 1
        )

    results = asyncio.run(cell())
    assert_right(results, "ieee14")
    assert "<table" in results._repr_html_()


def test_a_failed_run_raises_with_its_results(tmp_path):
    scenario = api.load_scenario("ieee14").model_copy(update={"market": api.Market(max_rounds=5)})
    with pytest.raises(api.RunError, match="did not settle in 5 rounds") as error:
        api.run(scenario, tmp_path, in_process=True)
    assert error.value.results.intervals[0].outcome == "held"


def test_every_public_name_exists():
    assert all(getattr(api, name) is not None for name in api.__all__)
    assert api.Study(duration="5s").duration == 5
    assert minga("--version").stdout == f"minga {api.__version__}\n"


def test_an_agent_loads_no_heavy_library():
    """Unless it plans ahead."""
    code = textwrap.dedent("""
        import sys, minga.cli, minga.live.jobs as jobs, minga_agent.process as process
        from minga.live.reload.agent import job_and_sources
        job, _ = job_and_sources("live", jobs.Brokers(), ["mg1"], None)
        process.assemble(job.public.for_agent("mg1", job.participants["mg1"]))
        print(*sys.modules)
    """)
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not set(loaded.stdout.split()) & {
        "numpy",
        "scipy",
        "plotly",
        "highspy",
        "amqtt",
        "jinja2",
    }
