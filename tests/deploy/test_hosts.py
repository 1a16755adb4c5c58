"""Puerto Carreño on several hosts: network namespaces, deployed folders and TLS."""

import re
import shutil
import signal
import subprocess

import pytest
import yaml

import minga as api
from support.hosts import Hosts
from support.live_grid import NAMES, LiveGrid
from support.processes import MINGA, Processes, minga, wait_for
from support.right_values import PUERTO_CARRENO

FOLDERS = {"broker": "broker", "plant": "plant", "recorder": "record"}
FOLDERS |= dict.fromkeys((*NAMES, "mill"), "agent")


class Network(LiveGrid):
    """The operator deploys into `issued`, and each host has a copy of its one folder."""

    def __init__(self, processes, hosts):
        super().__init__(processes, [], steady=True)
        self.hosts = hosts
        self.issued = processes.folder / "issued"
        self.out = self.home("recorder") / "results"

    def home(self, name):
        return self.processes.folder / "hosts of" / name

    def deploy(self, *options):
        """Deploy, and copy just what it says to. Gives the folders that are new or changed."""
        done = minga("deploy", self.scenario, "--out", self.issued, *options)
        assert done.returncode == 0, done.stderr
        new = re.findall(r"^  (\S+) +minga ", done.stdout, re.M)
        changed = dict(re.findall(r"^  (\S+): (.*); then", done.stdout, re.M))
        for name in new:
            shutil.copytree(self.issued / name, self.home(name))
        for name, files in changed.items():
            for file in files.split(", "):
                shutil.copy(self.issued / name / file, self.home(name))
        return new, changed

    def start(self, *names):
        for name in names:
            command = self.hosts.command(name, *MINGA, FOLDERS[name], self.home(name))
            self.processes.spawn(name, command)

    def restart(self, *names):
        for name in names:
            self.processes[name].terminate()
        for name in names:
            assert self.processes[name].wait(60) == 0, self.processes.log(name)
        self.start(*names)

    def operate(self, command, *arguments):
        command = self.hosts.command("operator", *MINGA, command, self.issued / "operator")
        return subprocess.run([*command, *arguments], capture_output=True, text=True, check=False)


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hosts")
    with Hosts(folder, [*FOLDERS, "operator"]) as hosts, Processes(folder) as processes:
        network = Network(processes, hosts)
        new, _ = network.deploy("--broker", "broker")
        network.start(*new)
        network.wait_for_next()
        yield network


def test_it_clears_over_tls_and_the_operator_sees_and_disturbs_it(grid):
    price, _ = PUERTO_CARRENO[2]
    cleared = [row.price for row in grid.intervals() if row.outcome == "cleared"]
    assert cleared[0] == pytest.approx(price, rel=1e-4)
    for name in (*NAMES, "plant", "recorder"):
        wait_for(lambda n=name: "connected to mqtts://broker:8883" in grid.processes.log(n), name)
    wait_for(lambda: api.read_results(grid.out).grid, "the plant to be energised")
    wait_for(lambda: "4 of 4 participants present" in grid.operate("status").stdout, "the status")
    done = grid.operate("event", "mg3.load", "--change", "-0.1", "--for", "100ms")
    assert done.stdout == "mg3.load changed by -0.1 MW.\nmg3.load changed by +0.1 MW.\n"


def test_a_host_that_is_cut_off_gives_partial_and_rejoins(grid):
    grid.hosts.cut_off("mg2")
    grid.wait_for_next("partial", ("mg2",))
    wait_for(lambda: "lost the broker" in grid.processes.log("mg2"), "it to give up the connection")
    grid.hosts.heal("mg2")
    assert grid.wait_for_next().price == pytest.approx(PUERTO_CARRENO[2][0], rel=1e-4)
    assert "do not let" not in grid.processes.log("mg2")  # a dead link is no denial


def test_one_is_revoked_and_one_added_and_the_record_goes_on(grid):
    first = grid.intervals()[0].interval
    fields = yaml.safe_load(grid.scenario.read_text("utf-8"))
    del fields["participants"]["mg3"]
    fields["participants"]["mill"] = {"devices": {"motors": {"type": "load", "power": 0.5}}}
    grid.scenario.write_text(yaml.safe_dump(fields, sort_keys=False), "utf-8")
    new, changed = grid.deploy()
    assert (new, changed["broker"]) == (["mill"], "passwords, acl")
    assert changed["mg1"] == "rules.json, keys.json"

    losses = grid.processes.log("mg1").count("lost the broker")
    grid.processes["broker"].send_signal(signal.SIGHUP)
    wait_for(lambda: "a revoked identity" in grid.processes.log("mg3"), "mg3 to be thrown out")
    assert grid.processes.log("mg1").count("lost the broker") == losses

    # The mill is listed as a buyer. Unannounced, its owner adds a battery that would sell 1 MW.
    battery = "{type: battery, max_charge: 1, max_discharge: 1, valuation: 0.1, elasticity: 100}"
    with (grid.home("mill") / "devices.yaml").open("a") as devices:
        devices.write(f"  cells: {battery}\n")
    grid.start("mill")
    grid.restart("biomass", "mg1", "mg2", "plant", "recorder")

    def with_the_mill():
        results = api.read_results(grid.out)
        served = {row.interval for row in results.dispatch if row.participant == "mill"}
        rows = (row for row in results.intervals if row.outcome == "cleared")
        return next((row for row in rows if row.interval in served), None)

    interval = wait_for(with_the_mill, "an interval that clears with the mill").interval
    results = api.read_results(grid.out)
    own = {
        r.device: r.power
        for r in results.dispatch
        if (r.interval, r.participant) == (interval, "mill")
    }
    assert own == pytest.approx({"motors": -0.5, "cells": 0.5}, abs=1e-3)
    assert "so it cannot sell" in grid.processes.log("mill")
    assert "The plant was not told" in grid.processes.log("mill")
    assert results.intervals[0].interval == first
    assert any(row.participant == "mg3" for row in results.dispatch)

    def known_to_the_plant():
        return "mill.motors" in api.read_results(grid.out).grid[-1].powers

    wait_for(known_to_the_plant, "the plant to run with the mill")
    assert all(grid.processes[name].poll() is None for name in FOLDERS)
