"""The shipped compose.yaml: read by real Compose, run service by service, and scraped."""

import json
import os
import re
import subprocess
import sys
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from graphlib import TopologicalSorter
from pathlib import Path
from urllib.parse import urlencode

import pytest

import minga
from minga.deploy.services import IMAGE, MOSQUITTO, PROMETHEUS
from support import container
from support.deployed import CLONE, CLUSTER, assert_queries_return_data, compose_config
from support.hosts import Hosts
from support.processes import Processes, wait_for
from support.tools import need_program

GRID = "Puerto Carreño cluster"
PEAK = "max_over_time(minga_grid_highest_frequency_hertz[1h])"
COMPONENTS = ("orchestrator", "dispatch", "plant", "agent", "model", "broker")


def images():
    """The entry point and the user of each image that has a stand-in here."""
    dockerfile = (CLUSTER / "Dockerfile").read_text()
    entry, user = (re.search(f"^{key} (.*)", dockerfile, re.M)[1] for key in ("ENTRYPOINT", "USER"))
    return {
        IMAGE: (json.loads(entry), user),
        MOSQUITTO: ([], "0:0"),
        PROMETHEUS: (["prometheus"], "65534:65534"),
    }


class Cluster:
    def __init__(self, config, hosts, processes):
        self.services, self.hosts, self.processes = config["services"], hosts, processes
        self.volumes = processes.folder / "volumes"
        (processes.folder / "root").mkdir()
        for name in config["volumes"]:
            (self.volumes / name).mkdir(parents=True)
        os.chown(self.volumes / "prometheus-data", 65534, 65534)  # as its image has it
        os.chown(self.volumes / "portal-data", 10001, 10001)  # likewise

    def up(self):
        """Start each service once those that it depends on have ended or are healthy."""
        wanted = {n: s for n, s in self.services.items() if "profiles" not in s}
        order = TopologicalSorter({n: s.get("depends_on", ()) for n, s in wanted.items()})
        order.prepare()
        while order.is_active():
            ready = order.get_ready()
            started = [name for name in ready if self.services[name]["image"] in images()]
            for name in started:
                self.processes.spawn(name, self.command(name))
            if "setup" in started:
                assert self.processes["setup"].wait(120) == 0, self.processes.log("setup")
            for name in (each for each in started if each.endswith("broker")):
                self.await_health(name)
            order.done(*ready)

    def command(self, name, instead=None):
        service = self.services[name]
        entry, user = images()[service["image"]]
        job = {
            "service": {"user": user} | service,
            "command": instead or [*entry, *service["command"]],
            "volumes": self.volumes,
            "hosts": self.hosts.hosts_file,
            "root": self.processes.folder / "root",
            "software": [sys.base_prefix, sys.prefix, *(CLONE / each for each in COMPONENTS)],
        }
        alone = service.get("network_mode") == "none"
        enter = ["unshare", "--net", "--mount"] if alone else self.hosts.enter(name)
        return [*enter, sys.executable, "-I", container.__file__, json.dumps(job, default=str)]

    def run(self, name, instead=None):
        command = self.command(name, instead)
        return subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)

    def is_healthy(self, name):
        assert self.processes[name].poll() is None, self.processes.log(name)
        return self.run(name, self.services[name]["healthcheck"]["test"][1:]).returncode == 0

    def await_health(self, name, seconds=60):
        wait_for(lambda: self.is_healthy(name), f"{name} to be healthy", seconds)

    def get(self, name, port, path):
        def fetch():
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            with direct.open(f"http://127.0.0.1:{port}{path}", timeout=30) as answer:
                return answer.read()

        return self.hosts.call(name, fetch)

    def ask(self, path, **query):
        answer = self.get("prometheus", 9090, f"/api/v1/{path}?{urlencode(query)}")
        return json.loads(answer)["data"]

    def values(self, query):
        return [float(each["value"][1]) for each in self.ask("query", query=query)["result"]]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    for program in ("mosquitto", "prometheus", "setpriv", "wget"):
        need_program(program)
    folder, config = tmp_path_factory.mktemp("cluster"), compose_config(CLUSTER)
    with Hosts(folder, config["services"]) as hosts, Processes(folder) as processes:
        running = Cluster(config, hosts, processes)
        running.up()
        running.await_health("prometheus")
        cleared = 'count(minga_market_outcome{outcome="cleared"} == 1) == 5'
        wait_for(lambda: running.values(cleared), "an interval to clear", 120)
        wait_for(lambda: running.values(f"{PEAK} > 60.2"), "the event", 120)
        yield running


def test_every_service_is_healthy_and_scraped_and_logs_json(cluster):
    others = ("grafana", "portal")
    checked = [n for n, s in cluster.services.items() if "healthcheck" in s and n not in others]
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(cluster.await_health, checked))
    agents = (f"agent-{name}" for name in ("biomass", "mg1", "mg2", "mg3"))
    names = ["network", "plant", "recorder", "disturbance", *agents]

    def targets():
        active = cluster.ask("targets")["activeTargets"]
        return {each["labels"]["instance"]: each["health"] for each in active}

    wait_for(lambda: targets() == {f"{name}:9464": "up" for name in names}, "every scrape")
    for name in names:
        assert all(json.loads(line)["message"] for line in cluster.processes.log(name).splitlines())
        page = cluster.get(name, 9464, "/metrics")
        linted = subprocess.run(
            ["promtool", "check", "metrics"], input=page, capture_output=True, check=False
        )
        assert linted.returncode == 0, linted

    def rules():
        return [rule for group in cluster.ask("rules")["groups"] for rule in group["rules"]]

    wait_for(lambda: {rule["health"] for rule in rules()} == {"ok"}, "every rule to be evaluated")
    wait_for(lambda: "4 of 4 participants present" in cluster.run("operator").stdout, "the status")


def test_every_dashboard_query_returns_data(cluster):
    """The plan's and the network's are tested with grids that plan ahead, and that meet a limit."""
    assert cluster.ask("label/grid/values", **{"match[]": "minga_process_info"}) == [GRID]
    boards = [CLUSTER / f"grafana/dashboards/{name}.json" for name in ("market", "grid", "health")]
    assert assert_queries_return_data(cluster.ask, GRID, boards) > 30


def test_the_metrics_are_the_grids_own_figures(cluster):
    """Figures that belong together are asked for in one query, so that they are of one scrape."""
    price = 'minga_market_price{participant="biomass", unit="USD/MWh"}'
    steam = 'minga_market_dispatch_watts{device="steam"}'
    cleared = 'minga_market_outcome{outcome="cleared"} == 1'
    over_cost = f"{price} / on (instance) (0.2 + 0.04 * {steam} / 1e6) and on (instance) {cleared}"
    assert wait_for(partial(cluster.values, over_cost), "a price") == pytest.approx([1], rel=1e-2)
    drawn = "sum(minga_grid_power_watts) - sum(minga_grid_set_point_watts)"
    assert wait_for(partial(cluster.values, drawn), "the powers") == pytest.approx([0], abs=1e3)
    lost = "abs(sum(minga_grid_power_watts) - sum(minga_network_losses_watts > 1e4)) < 1e3"
    wait_for(partial(cluster.values, lost), "the plant to draw the network's losses")

    def recorded_peak():
        readings = minga.read_results(cluster.volumes / "folder-recorder/results").grid
        return pytest.approx([max((row.highest for row in readings), default=0)], abs=1e-6)

    wait_for(lambda: cluster.values(PEAK) == recorded_peak(), "the peak that the ledger holds")
    assert cluster.values(f"{PEAK} >= max_over_time(minga_grid_frequency_hertz[1h])")
    # Prometheus keeps its connection, so each scrape has only the extremes since its last.
    wait_for(lambda: cluster.values(f"minga_grid_highest_frequency_hertz < {PEAK}"), "it to pass")


def test_secrets_are_private_and_a_second_start_keeps_them(cluster):
    secrets = [*cluster.volumes.glob("*/password"), *cluster.volumes.glob("*/*.key")]
    before = {path: path.read_bytes() for path in secrets}
    assert len(set(before.values())) == len(before) == 12
    assert {path.stat().st_mode & 0o777 for path in secrets} == {0o600}
    assert Path(cluster.volumes, "folder-grafana/password").stat().st_uid == 10001
    assert "Permission denied" in cluster.run("disturbance", ["cat", "ca.key"]).stderr
    assert "Nothing has changed" in cluster.run("setup").stdout
    assert before == {path: path.read_bytes() for path in secrets}


def test_the_portal_is_a_profile_that_keeps_its_accounts_in_its_volume(cluster):
    assert cluster.services["portal"]["profiles"] == ["portal"]
    cluster.processes.spawn("portal", cluster.command("portal"))
    made = cluster.run("portal", ["minga", "portal", "add-user", "desk", "--role", "operator"])
    assert "The password of desk" in made.stdout, made.stderr
    cluster.await_health("portal", 120)
    assert b"<h1>Sign in</h1>" in cluster.get("portal", 8000, "/login")
    assert cluster.processes.stop("portal") == 0
    assert b"desk" in (cluster.volumes / "portal-data/portal.sqlite").read_bytes()
