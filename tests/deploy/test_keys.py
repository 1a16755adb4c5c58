"""How keys are made, handed out, replaced and taken up, with no process running."""

import json
import shutil
import subprocess
import sys
import threading

import pytest

from minga.deploy.advice import advice
from minga.deploy.hosts import DeployOptions, deploy
from minga.deploy.keygen import make_keys
from minga.deploy.keying import KeyOrder
from minga.errors import InputError
from minga.live.keys import FolderKeys
from minga.scenario import load_scenario
from support.deployed import CLONE, deploy_fields, live_fields, snapshot

GRID = "Puerto Carreño live"


def order(out, **keys):
    return advice(deploy_fields(live_fields(), out, brokers=["b.test"], keys=KeyOrder(**keys)))


def keyring(folder, name=None):
    return FolderKeys(folder, GRID).keyring(name or folder.name)


@pytest.fixture
def out(tmp_path):
    order(tmp_path / "out")
    return tmp_path / "out"


def test_each_private_key_is_in_its_own_folder_alone(out):
    files = snapshot(out)
    private = [name for name in files if "/private-" in name]
    assert len(private) == 7
    for name in private:
        assert (out / name).stat().st_mode & 0o777 == 0o600
        for half in json.loads(files[name])["keys"][0].values():
            assert [other for other in files if half.encode() in files[other]] == [name]
    assert not list((out / "broker").glob("*.json"))
    recorder = keyring(out / "recorder", "@recorder")
    assert recorder.required
    assert recorder.verify("mg1", keyring(out / "mg1").sign(b"trade"), b"trade")


def test_a_key_made_on_its_own_host_never_leaves_it(tmp_path):
    out, host = tmp_path / "out", tmp_path / "mg1"
    assert "mg1 cannot start until it has a key" in order(out, own=["mg*"])
    shutil.copytree(out / "mg1", host)
    with pytest.raises(InputError, match="Run `minga keygen"):
        keyring(host)
    said = next(make_keys(host, ()))
    told = order(out, requests=[host / "public-mg1.json"])
    assert said.removeprefix("The new key") in told
    assert "biomass: keys.json; then it takes them up by itself" in told
    shutil.copy(out / "mg1/keys.json", host)
    assert keyring(out / "biomass").verify("mg1", keyring(host).sign(b"trade"), b"trade")
    assert not list(out.glob("mg*/private-*"))


@pytest.mark.parametrize("maker", ["owner", "operator"])
def test_a_replaced_key_is_taken_up_and_old_trades_stay_verifiable(out, maker):
    keys = FolderKeys(out / "mg1", GRID)
    running = keys.keyring("mg1")
    old = running.sign(b"trade")
    if maker == "owner":
        list(make_keys(out / "mg1", ()))
        assert keyring(out / "mg1").sign(b"trade") == old
        order(out, requests=[out / "mg1/public-mg1.json"])
    else:
        order(out, replace=["mg1"])
    keys.refresh()
    new, other = running.sign(b"trade"), keyring(out / "mg2")
    assert new != old
    assert other.verify("mg1", old, b"trade", at=1e9)
    assert other.verify("mg1", new, b"trade", at=1e10)
    assert not other.verify("mg1", old, b"trade", at=1e10)


def test_a_revoked_participants_trades_stay_verifiable(out):
    signature, fields = keyring(out / "mg3").sign(b"trade"), live_fields()
    del fields["participants"]["mg3"]
    fields.pop("events", None)
    deploy_fields(fields, out)
    other = keyring(out / "mg1")
    assert "mg3" not in other.public.current
    assert other.verify("mg3", signature, b"trade")


@pytest.mark.parametrize(
    ("spoil", "says"),
    [
        (lambda path: path.unlink(), "is gone"),
        (lambda path: path.write_text("{"), "is damaged"),
        (lambda path: path.write_text('{"format": 2}'), "Upgrade Minga"),
        (lambda path: path.write_text('{"format": 1, "grid": "x"}'), "keys of the grid 'x'"),
        (lambda path: path.with_name("private-mg1.json").chmod(0o644), "`chmod 600` it"),
        (lambda path: path.with_name("private-mg1.json").unlink(), "is missing"),
    ],
)
def test_a_bad_file_is_reported_once_and_the_keys_stay(out, caplog, spoil, says):
    keys = FolderKeys(out / "mg1", GRID)
    running = keys.keyring("mg1")
    held = running.held
    spoil(out / "mg1/keys.json")
    keys.refresh()
    keys.refresh()
    (message,) = caplog.messages
    assert says in message
    assert running.held is held


def test_a_disk_that_hangs_does_not_hold_up_the_end(out, monkeypatch):
    keys, hung, freed = FolderKeys(out / "mg1", GRID), threading.Event(), threading.Event()
    keys.keyring("mg1")
    threads = []

    def hang():
        threads.append(threading.current_thread())
        hung.set()
        freed.wait(30)

    monkeypatch.setattr(keys, "refresh", hang)
    with keys.watched():
        assert hung.wait(30)
    (thread,) = threads
    assert thread.is_alive()
    assert thread.daemon
    freed.set()
    thread.join(30)
    assert not thread.is_alive()


def test_a_public_file_that_is_changed_or_retired_is_refused_and_nothing_written(out, tmp_path):
    list(make_keys(out / "mg1", ()))
    first, changed = out / "mg1/public-mg1.json", tmp_path / "changed.json"
    changed.write_text((out / "mg1/public-mg1.json").read_text().replace("mg1", "mg2"))
    order(out, requests=[first])
    order(out, replace=["mg1"])
    before = snapshot(out)
    wrong = {first: "is retired", changed: "was changed", out / "mg2/private-mg2.json": "public"}
    for path, says in wrong.items():
        with pytest.raises(InputError, match=says):
            order(out, requests=[path])
    assert snapshot(out) == before


def test_an_old_grid_gets_keys_only_when_asked_and_loads_no_cryptography_without(tmp_path):
    samples, out = CLONE / "tests/contract/samples/1", tmp_path / "out"
    shutil.copytree(samples / "deployed", out)
    (out / "village/password").chmod(0o600)
    told = advice(deploy(load_scenario(samples / "scenario/live.yaml"), out, DeployOptions()))
    assert "deploy again with --keys optional" in told
    assert not list(out.glob("*/keys.json"))
    done = subprocess.run(
        [sys.executable, "-c", _HOSTED, out / "village"],
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.stdout == "2 hosts, False\n", done.stderr


_HOSTED = """
import asyncio, sys
import minga.cli
from minga.launch.buses import Brokers
from minga.live.deployed import open_target
from minga.live.reload.agent import job_and_sources
from minga.live.serve import serve_until_stopped
from minga_agent.process import agent_groups
from minga_broker.runtime.host import Host

async def host():
    job, _ = job_and_sources(open_target(sys.argv[1], "agent"), Brokers(), (), None)
    with agent_groups(job) as groups:
        hosts = [Host(*each) for group in groups for each in group]
        print(len(hosts), "hosts,", "cryptography" in sys.modules)

asyncio.run(host())
"""
