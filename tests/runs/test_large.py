"""Synthetic markets, and many participants in one process."""

import resource

import pytest

import minga as api
from support import central
from support.markets import case_of
from support.processes import minga
from support.tools import need_program


def test_the_file_is_the_market_and_a_seed_always_gives_the_same(tmp_path):
    done = minga("generate", 30, "--seed", 4, "--intervals", 24, "--mesh", 4, cwd=tmp_path)
    assert "minga run market-30.yaml" in done.stdout
    saved = api.load_scenario(tmp_path / "market-30.yaml")
    assert saved == api.synthetic_market(30, seed=4, intervals=24, mesh=4)
    assert saved != api.synthetic_market(30, seed=5, intervals=24, mesh=4)
    assert (len(saved.participants), saved.intervals, saved.market.graph.mesh) == (30, 24, 4)
    first = api.synthetic_market(100).participants["generator001"].devices["unit"]
    assert (first.max, first.marginal_cost, first.cost_slope) == (681, 0.218, 0.000156)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["1"], "Ask for 2 to 100,000 participants"),
        (["1000", "--intervals", "9000"], "Ask for 1 to"),
        (["5000", "--full"], "mesh"),
        (["5", "--out", "mine.yaml/x.yaml", "--overwrite"], "Not a directory"),
        (["5", "--out", "mine.yaml"], "pass --overwrite"),
    ],
)
def test_what_cannot_be_made_writes_nothing(tmp_path, arguments, said):
    (tmp_path / "mine.yaml").write_text("mine")
    done = minga("generate", *arguments, cwd=tmp_path)
    assert (done.returncode, said in done.stderr) == (2, True), done.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize("size", [2, 3, 7])
def test_the_smallest_markets_clear_all_day(tmp_path, size):
    results = api.run(api.synthetic_market(size, intervals=24), tmp_path, in_process=True)
    assert [row.outcome for row in results.intervals] == ["cleared"] * 24


def test_150_in_two_processes_with_few_open_files_clear_as_in_one(processes, tmp_path):
    need_program("mosquitto")
    scenario = api.synthetic_market(150, tmp_path / "market.yaml")
    _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    launcher = processes.start(
        "run",
        *("run", "market.yaml", "--processes", 2, "--broker", "mosquitto"),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (64, hard)),
    )
    assert launcher.wait(300) == 0, processes.log("run")
    results = api.read_results(tmp_path / "results")
    alone = api.run(scenario, tmp_path / "alone", in_process=True)
    assert (results.dispatch, results.trades) == (alone.dispatch, alone.trades)
    best = central.solve(case_of(scenario), pool=True).powers.values()
    powers = [results.power(0, f"{owner}.{name}") for owner, name, _ in scenario.devices()]
    assert powers == pytest.approx(list(best), abs=1e-4 * max(best))


@pytest.mark.parametrize(
    ("options", "said"),
    [({}, "Pass --processes N"), ({"processes": 2, "broker": "amqtt"}, "use Mosquitto")],
)
def test_a_launch_that_cannot_carry_the_market_is_refused(tmp_path, options, said):
    with pytest.raises(api.InputError, match=said):
        api.run(api.synthetic_market(201), tmp_path, **options)
    assert not list(tmp_path.iterdir())
