"""`minga portal` as a real process, its accounts, and its database's file."""

import re
import sqlite3
import sys
import threading
from contextlib import closing, suppress

import pytest
from typer.testing import CliRunner

import minga
from demand_response.portals import CHEAP, Portal, User, httpx
from minga.cli import app
from minga.portal import covering, workflow
from minga.portal import site as sites
from minga.portal.site import Site
from support.processes import wait_for

WITH_CHEAP_HASHES = """
import argon2, functools, minga.cli
argon2.PasswordHasher.__init__ = functools.partialmethod(argon2.PasswordHasher.__init__, 1, 8, 1)
minga.cli.main()
"""


def started(processes, name, *arguments):
    command = [sys.executable, "-c", WITH_CHEAP_HASHES, "portal", "--port", 0, *arguments]
    process = processes.spawn(name, command)

    def announced():
        assert process.poll() is None, processes.log(name)
        return re.search(r"is at (\S+)\n", processes.log(name))

    return wait_for(announced, "the portal", 120)[1]


def test_the_demo_loses_nothing_to_a_kill(processes, tmp_path):
    url = started(processes, "first", "--demo", "--data", "kept")
    passwords = dict(re.findall(r"(?m)^  (\S+) +(\S+)   Example", processes.log("first")))
    assert url.startswith("http://127.0.0.1:")
    assert len(set(passwords.values())) == 12
    aggregator, plant = (User(url, name, passwords[name]) for name in ("aggregator", "ice-plant"))
    covered = aggregator.json("POST", "/requests/1/cover")
    assert sum(covered["reduction"]) == 14274
    call = plant.json("GET", "/calls")[0]["id"]
    plant.json("POST", f"/calls/{call}/decline")
    terms, acknowledged = plant.json("GET", "/terms")["terms"], []

    def write_until_killed():
        with suppress(httpx.TransportError):
            for power in range(1, 5000):
                plant.json("PUT", "/terms", **terms | {"generation": power})
                acknowledged.append(power)

    writer = threading.Thread(target=write_until_killed)
    writer.start()
    wait_for(lambda: len(acknowledged) > 5, "some writes")
    processes.kill("first")
    writer.join()

    plant.http.base_url = aggregator.http.base_url = started(processes, "second", "--data", "kept")
    kept = plant.json("GET", "/terms")["terms"]["generation"]
    assert kept - acknowledged[-1] in (0, 1)
    assert plant.json("GET", "/audit")[0]["detail"]["generation"] == kept
    assert plant.json("GET", "/calls")[0]["status"] == "declined"
    assert sum(aggregator.json("GET", "/requests/1")["reduction"]) == 14274
    assert processes.stop("second") == 0
    assert not any(password in processes.log("second") for password in passwords.values())
    assert "Traceback" not in processes.log("first") + processes.log("second")


def test_a_search_that_a_stop_cut_short_is_finished_at_the_next_start(tmp_path, monkeypatch):
    with Portal(tmp_path) as portal, monkeypatch.context() as patch:
        portal.staffed().covered()
        patch.setattr(covering, "cover", lambda *_: None)
        workflow.answer(portal.site, portal.actors["dairy"], 2, "declined")
        assert "A new cover is being sought" in portal.user("aggregator").read("/requests/1")
    with Portal(tmp_path) as portal:
        quarry = portal.user("quarry")
        assert wait_for(lambda: quarry.json("GET", "/calls"), "the call")[0]["reduction"][18] == 50


def command(*arguments):
    return CliRunner().invoke(app, ["portal", *map(str, arguments)], catch_exceptions=False).output


def test_the_first_account_and_a_lost_password(tmp_path, monkeypatch):
    monkeypatch.setattr(sites, "PasswordHasher", lambda: CHEAP)
    made = command("add-user", "control", "--role", "operator", "--data", tmp_path)
    assert f"a new portal in {tmp_path}" in made
    with Portal(tmp_path) as portal:
        user = portal.user("control", made.split()[5])
        reset = command("--data", tmp_path, "reset-password", "control")
        assert user.api("GET", "/requests").status_code == 401
        assert portal.user("control", reset.split()[5]).json("GET", "/requests") == []
    command("disable-user", "control", "--data", tmp_path)
    assert command("users", "--data", tmp_path).split() == [
        "operator",
        "control",
        "control",
        "(disabled)",
    ]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("add-user a/b --role operator --data absent", "username: Use 2 to 40"),
        ("reset-password nobody --data .", "There is no account 'nobody'"),
        ("users --data absent", "There is no portal in absent"),
        ("--host 0.0.0.0", "plain text"),
        ("--public-url https://portal.example.org/a", "with no path"),
        ("--demo --data . --port 0", "already holds portal.sqlite"),
    ],
)
def test_bad_commands_say_what_to_do(tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    Site(tmp_path)
    with pytest.raises(minga.InputError, match=words):
        command(*arguments.split())
    assert not (tmp_path / "absent").exists()


def test_a_busy_port_and_a_missing_extra(portal, monkeypatch):
    with pytest.raises(minga.InputError, match=r"already in use\. Choose another --port"):
        command("--port", portal.url.rpartition(":")[2])
    monkeypatch.setattr("minga.extras.find_spec", lambda name: name != "fastapi")
    with pytest.raises(minga.InputError, match=r'^[^\n]*pip install "\.\[portal\]"$'):
        command()


@pytest.mark.parametrize(
    ("is_ours", "change", "words"),
    [
        (True, "PRAGMA user_version = 2", "has version 2.*Upgrade Minga"),
        (False, "CREATE TABLE other (x)", "not a database of Minga's portal"),
        (False, None, "not a database of Minga's portal"),
    ],
)
def test_a_newer_or_foreign_file_is_refused_untouched(tmp_path, is_ours, change, words):
    file = Site(tmp_path).store.path if is_ours else tmp_path / "portal.sqlite"
    if change:
        with closing(sqlite3.connect(file)) as database:
            database.execute(change)
    else:
        file.write_text("Some notes.\n" * 100)
    before = file.read_bytes()
    with pytest.raises(minga.InputError, match=words):
        Site(tmp_path)
    assert file.read_bytes() == before


def test_a_faulty_programme_or_other_units_are_refused(portal):
    file = portal.folder / "programme.yaml"
    file.write_text("power_unit: MW\n")
    with pytest.raises(minga.InputError, match="records are in kW and COP"):
        Site(portal.folder)
    file.write_text("name: x\ntimezone: Bogota\n")
    with pytest.raises(minga.InputError, match=r"programme.yaml:2: timezone: .*America/Bogota"):
        Site(portal.folder)
