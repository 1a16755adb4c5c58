"""Stored folders, run as they are: the agents go on in their journals, the recorder in its ledger.

The same run shows the metrics and the status that are pinned.
"""

import json
import logging
from types import SimpleNamespace

import pytest
from typer.testing import CliRunner

import minga
from contract.grid import AGENTS, Grid
from contract.pinning import check
from contract.stored import NEWEST, SETS, copy, every_set, make_newer, query
from contract.surface.live import observe
from contract.surface.network import network
from contract.surface.planning import planning
from minga.cli import app
from minga_broker.messages.codec import decode
from support.deployed import snapshot
from support.ports import free_port
from support.processes import Processes


def journal(folder, name):
    file = folder / name / "state" / f"{name}.journal"
    rows = query(file, "SELECT body FROM entries ORDER BY number")
    return [decode(body, "record") for (body,) in rows]


@pytest.fixture(scope="module", params=SETS, ids=lambda folder: f"set-{folder.name}")
def resumed(request, tmp_path_factory):
    folder = copy(request.param / "deployed", tmp_path_factory.mktemp("resumed"))
    journals = {name: journal(folder, name) for name in AGENTS}
    with Processes(folder.parent) as processes:
        grid = Grid(processes, folder)
        before = minga.read_results(grid.results)
        surfaces = observe(grid)
    after = minga.read_results(grid.results)
    return SimpleNamespace(
        folder=folder, journals=journals, before=before, after=after, surfaces=surfaces
    )


@pytest.mark.parametrize("name", ["metrics", "live"])
def test_what_a_live_grid_shows(resumed, name):
    check(name, resumed.surfaces[name])


def test_what_a_grid_that_plans_ahead_shows(processes):
    check("planning", planning(processes))


def test_what_a_grid_with_a_network_shows(processes):
    check("network", network(processes))


@pytest.mark.parametrize("name", AGENTS)
def test_an_agent_goes_on_in_its_journal(resumed, name):
    stored, now = resumed.journals[name], journal(resumed.folder, name)
    assert now[: len(stored)] == stored
    assert [entry.number for entry in now] == list(range(1, len(now) + 1))
    assert {entry.journal for entry in now} == {stored[0].journal}
    for part in (stored, now[len(stored) :]):
        cleared = [e for e in part if e.kind == "interval" and e.outcome == "cleared"]
        assert cleared
        for entry in cleared:
            (contract,) = entry.contracts
            deal = ((100, 0.3), (200, 0.4))[entry.interval % 2]
            assert (abs(contract.power), contract.price) == pytest.approx(deal, rel=1e-4)


def test_the_ledger_goes_on_and_takes_what_only_the_journals_held(resumed):
    before, after = resumed.before, resumed.after
    assert set(before.dispatch) <= set(after.dispatch)
    last = before.intervals[-1].interval
    missed = [e for e in resumed.journals["utility"] if e.kind == "interval" and e.interval > last]
    assert missed
    for entry in missed:
        assert after.power(entry.interval, "utility") == entry.devices[0].power


@pytest.fixture
def in_this_process(monkeypatch):
    monkeypatch.setattr(logging, "basicConfig", lambda **_: None)
    return lambda *arguments: CliRunner().invoke(app, list(map(str, arguments)))


@every_set
def test_the_operator_deploys_again_and_everyone_keeps_its_key(samples, tmp_path, in_this_process):
    folder = copy(samples / "deployed", tmp_path)
    before = snapshot(folder)
    done = in_this_process("deploy", samples / "scenario/live.yaml", "--out", folder, "--renew")
    assert done.exit_code == 0, done.exception
    after = snapshot(folder)
    assert after["broker/broker.pem"] != before["broker/broker.pem"]
    kept = [path for path in before if path.endswith(("password", "ca.pem", "ca.key", ".journal"))]
    assert {path: after[path] for path in kept} == {path: before[path] for path in kept}
    registers = [json.loads(each["operator/register.json"]) for each in (before, after)]
    assert registers[0]["passwords"] == registers[1]["passwords"]


@pytest.mark.parametrize(
    ("path", "command"),
    [
        ("village/minga.yaml", "agent {folder} --check"),
        ("village/devices.yaml", "agent {folder} --check"),
        ("village/rules.json", "agent {folder} --check"),
        ("village/emulated.json", "agent {folder} --check"),
        ("plant/plant.json", "plant {folder} --broker {broker}"),
        ("operator/outline.json", "status {folder} --broker {broker}"),
        ("operator/register.json", "deploy {scenario} --out {folder.parent}"),
    ],
)
def test_a_newer_file_is_refused_and_left_as_it_is(path, command, tmp_path, in_this_process):
    file = copy(NEWEST / "deployed", tmp_path) / path
    before = make_newer(file)
    given = {"scenario": NEWEST / "scenario/live.yaml", "broker": f"127.0.0.1:{free_port()}"}
    words = (word.format(folder=file.parent, **given) for word in command.split())
    refusal = in_this_process(*words).exception
    assert isinstance(refusal, minga.InputError)
    assert file.name in str(refusal)
    assert "Upgrade Minga" in str(refusal)
    assert file.read_bytes() == before
