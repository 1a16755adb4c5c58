"""`minga deploy --at`, and what each process makes of the files that it writes."""

import json
import logging
import shutil
import time
from types import SimpleNamespace

import pytest

import minga
from contract.stored import copy
from minga.deploy import hosts
from minga.deploy.advice import advice
from minga.deploy.hosts import DeployOptions, deploy
from minga.deploy.key_files import read_public_keys
from minga.deploy.rules_file import read_roster
from minga.launch.buses import Brokers
from minga.live import deployed, jobs
from minga.live.deployed import open_target
from minga.live.reload.agent import job_and_sources
from minga.live.reload.following import ROSTER_KEPT, Follower
from minga.live.reload.roster import RosterFile
from minga_agent.market.roster import moment
from support.deployed import CLONE, deploy_fields, live_fields, snapshot


def fields(*names, **market):
    """Puerto Carreño with these microgrids. mg4 is like mg1."""
    found = live_fields()
    owners = found["participants"] | {"mg4": found["participants"]["mg1"]}
    found["participants"] = {name: owners[name] for name in ("biomass", *names)}
    return found | {"market": found["market"] | market}


BEFORE, AFTER = fields("mg1", "mg2"), fields("mg1", "mg4")


@pytest.fixture
def grid(tmp_path):
    deploy_fields(BEFORE, tmp_path, brokers=["localhost"])
    return tmp_path


@pytest.fixture
def an_hour_later(monkeypatch):
    def pass_an_hour():
        for module in (hosts, deployed, jobs):
            monkeypatch.setattr(module, "time", SimpleNamespace(time=lambda: time.time() + 3600))

    return pass_an_hour


def news(done):
    return {it.folder.name: set(it.changed) for it in done.changes if it.changed and not it.is_new}


def admitted(grid):
    users = {line.partition(":")[0] for line in (grid / "broker/passwords").read_text().split()}
    keys = read_public_keys(grid / "mg1", BEFORE["name"]).current
    assert {it for it in keys if it[0] != "@"} == {it for it in users if it[0] not in "@%"}
    return {name for name in keys if name[0] != "@"}


def started(folder, *names):
    return job_and_sources(open_target(str(folder), "agent"), Brokers(), names, None)


def test_a_change_needs_no_restart_and_revokes_only_afterwards(grid, an_hour_later):
    done = deploy_fields(AFTER, grid, at="30min")
    roster = read_roster(grid / "mg2/rules.json")
    assert 1799 < roster.start - time.time() <= 1820
    assert f"At {moment(roster.start)}, mg4 joins and mg2 leaves." in advice(done)
    assert "restart" not in advice(done).replace(str(grid), "").lower()
    assert news(done)["mg1"] == news(done)["mg2"] == {"rules.json", "keys.json"}
    assert news(deploy_fields(AFTER, grid)) == {}
    assert admitted(grid) == {"biomass", "mg1", "mg2", "mg4"}

    an_hour_later()
    assert list(started(grid / "mg2")[0].participants) == ["mg2"]
    operator = jobs.operator_job(open_target(str(grid / "operator"), "operator"), Brokers())
    assert list(operator.info.participants) == ["biomass", "mg1", "mg4"]
    done = deploy_fields(AFTER, grid)
    assert done.revoked == ["mg2"]
    assert set().union(*news(done).values()) == {"keys.json", "passwords", "acl"}
    assert admitted(grid) == {"biomass", "mg1", "mg4"}
    assert read_public_keys(grid / "mg1", BEFORE["name"]).retired.keys() == {"mg2"}


def test_a_time_with_an_offset_is_rounded_up_to_an_interval(grid):
    day = time.strftime("%Y-%m-%d", time.gmtime(time.time() + 2 * 86_400))
    done = deploy_fields(AFTER, grid, at=f"{day}T09:00:01-05:00")
    assert moment(done.roster.start) == f"{day} 14:00:20 UTC"


@pytest.mark.parametrize(
    ("scenario", "order", "words"),
    [
        (AFTER, {"at": "2020-01-01T00:00Z"}, "has passed. It is now .* or later"),
        (AFTER, {"at": "teatime"}, "is no time. Write a date"),
        (AFTER, {"at": "400d"}, "more than a year away"),
        (BEFORE, {"at": "1h"}, "that the grid has already"),
        (fields("mg1", fee=0.01), {"at": "1h"}, "cannot change 'market.fee'"),
        (AFTER, {"at": "1h", "brokers": ["localhost:1"]}, "cannot change the brokers"),
    ],
)
def test_what_cannot_be_done_live_is_refused_and_writes_nothing(grid, scenario, order, words):
    before = snapshot(grid)
    with pytest.raises(minga.InputError, match=words):
        deploy_fields(scenario, grid, **order)
    assert snapshot(grid) == before


def test_an_interval_that_is_being_negotiated_is_too_soon(grid, monkeypatch):
    monkeypatch.setattr(hosts, "time", SimpleNamespace(time=lambda: 1_800_000_010.0))
    with pytest.raises(minga.InputError, match=r"too soon.*Name 2027-01-15 08:00:40 UTC or later"):
        deploy_fields(AFTER, grid, at="5s")


def test_a_change_that_is_yet_to_come_can_be_replaced_or_called_off(grid):
    deploy_fields(AFTER, grid, at="30min")
    with pytest.raises(minga.InputError, match="Pass --at to put it in that change's place"):
        deploy_fields(fields("mg1"), grid)
    roster = deploy_fields(fields("mg1"), grid, at="40min").roster
    assert (roster.number, roster.joining, roster.leaving) == (2, [], ["mg2"])
    roster = deploy_fields(BEFORE, grid, at="40min").roster
    assert (roster.number, roster.joining, roster.leaving) == (3, [], [])
    assert admitted(grid) == {"biomass", "mg1", "mg2"}


def test_the_next_change_starts_from_the_last(grid, an_hour_later):
    deploy_fields(AFTER, grid, at="30min")
    an_hour_later()
    done = deploy_fields(fields("mg4"), grid, at="30min")
    assert (done.revoked, done.roster.joining, done.roster.leaving) == (["mg2"], [], ["mg1"])
    outline = json.loads((grid / "recorder/outline.json").read_text())
    assert outline["info"]["participants"].keys() == {"biomass", "mg1", "mg4"}


def test_those_in_a_shared_folder_run_on_and_reload(tmp_path, an_hour_later):
    deploy_fields(BEFORE, tmp_path, brokers=["localhost"], together=["mg1,mg2"])
    _, sources = started(tmp_path / "mg1")
    done = deploy_fields(AFTER, tmp_path, at="30min", together=["mg1,mg4"])
    assert "by itself. Start `minga agent mg1 --name mg4` beside it" in advice(done)
    assert [list(source.read().participants) for source in sources] == [["mg1"], ["mg2"]]
    assert set(started(tmp_path / "mg1")[0].participants) == {"mg1", "mg2", "mg4"}
    an_hour_later()
    assert set(started(tmp_path / "mg1")[0].participants) == {"mg1", "mg4"}
    assert news(deploy_fields(AFTER, tmp_path))["mg1"] == {"keys.json"}


def test_a_damaged_or_older_file_is_reported_and_the_roster_kept(grid, caplog):
    path, taken = grid / "mg1/rules.json", []
    follower = Follower([path], RosterFile(path, read_roster(path), taken.append).take, ROSTER_KEPT)

    def deliver(text):
        path.write_text(text)
        follower.look()
        follower.look()

    texts = []
    for wait in ("30min", "40min"):
        deploy_fields(AFTER, grid, at=wait)
        texts.append(path.read_text())
    with caplog.at_level(logging.WARNING):
        for text in (texts[1][:200], texts[1], texts[0] + "\n"):
            deliver(text)
    assert [roster.number for roster in taken] == [2]
    assert "rules.json is damaged" in caplog.messages[0]
    assert "older than the one in use. Copy the newest again" in caplog.messages[1]
    assert caplog.messages[1].endswith("The roster from before stays in force.")


def test_lost_copies_are_asked_for(grid):
    shutil.rmtree(grid / "plant")
    with pytest.raises(minga.InputError, match=r"needs the plant\.json.*once more without --at"):
        deploy_fields(AFTER, grid, at="1h")
    deploy_fields(BEFORE, grid)
    assert deploy_fields(AFTER, grid, at="1h").roster.leaving == ["mg2"]


def test_a_grid_of_the_first_release_takes_a_newcomer(tmp_path):
    samples = CLONE / "tests/contract/samples/1"
    grid = copy(samples / "deployed", tmp_path / "grid")
    running, _ = started(grid / "village")
    scenario = minga.load_scenario(samples / "scenario/live.yaml")
    owners = scenario.participants | {"hamlet": scenario.participants["village"]}
    deploy(scenario.model_copy(update={"participants": owners}), grid, DeployOptions(at="1h"))
    taken = []
    RosterFile(grid / "village/rules.json", running.roster, taken.append).take()
    assert taken[0].joining == ["hamlet"]
    assert taken[0].earlier.rules.digest == running.public.rules.digest
