"""A made-up island that plans ahead live: deployed folders, TLS, access rules and Prometheus."""

import json
import time
import urllib.request
from functools import partial
from itertools import pairwise
from statistics import median
from urllib.parse import urlencode

import pytest

from minga_agent.market.schedule import BEATS_OF_PATIENCE
from support.deployed import CLUSTER, assert_queries_return_data, deploy_fields
from support.ports import free_port
from support.processes import Processes, listens, minga, tap, wait_for
from support.sealed import reading_records
from support.tools import need_program

INTERVAL, PATIENCE, LEAST_STOP = 2, 1, 12
"""In seconds, and the least stop in intervals."""
NAMES = ("north", "south", "town")


def diesel(cost):
    return {
        **{"type": "generator", "min": 20, "max": 80, "marginal_cost": cost, "fixed_cost": 6},
        "machine": {"rating": 80, "inertia": "3s", "governor": {"model": "degov1"}},
        "commitment": {"min_down": f"{LEAST_STOP * INTERVAL}s", "initial": {"running": True}},
    }


CELLS = {"type": "battery", "max_charge": 5, "max_discharge": 5, "capacity": 1}
ISLAND = {
    "name": "island",
    "power_unit": "kW",
    "market": {"interval": f"{INTERVAL}s", "lookahead": "40s", "replan": "30s"}
    | {"live": {"patience": f"{PATIENCE}s"}},
    "reserve": {"load_share": 0.1},
    "participants": {
        "north": {"devices": {"old": diesel(0.35)}},
        "south": {"devices": {"new": diesel(0.25)}},
        "town": {"devices": {"houses": {"type": "load", "power": 50}, "cells": CELLS}},
    },
    "plant": {"sample": "100ms", "step": "20ms", "law": "droop"},
}


class Island:
    def __init__(self, processes):
        self.processes, self.out, port = processes, processes.folder / "out", free_port()
        self.url = f"mqtts://127.0.0.1:{port}"
        self.metrics = {name: f"127.0.0.1:{free_port()}" for name in NAMES}
        self.prometheus = f"127.0.0.1:{free_port()}"
        self._heard = []
        deploy_fields(ISLAND, self.out, brokers=[self.url], metrics="off")
        processes.start("broker", "broker", self.out / "broker")
        wait_for(lambda: listens(port), "the broker")

    def start(self, name):
        self.processes.start(name, "agent", self.out / name, "--metrics", self.metrics[name])

    def start_prometheus(self):
        job = {"job_name": "minga", "static_configs": [{"targets": [*self.metrics.values()]}]}
        config = self.processes.folder / "prometheus.yml"
        config.write_text(json.dumps({"scrape_configs": [job | {"scrape_interval": "1s"}]}))
        options = f"--config.file={config}", f"--web.listen-address={self.prometheus}"
        command = [need_program("prometheus"), *options, "--storage.tsdb.path=series"]
        self.processes.spawn("prometheus", command)

    def ask(self, path, **query):
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        url = f"http://{self.prometheus}/api/v1/{path}?{urlencode(query)}"
        with direct.open(url, timeout=30) as answer:
            return json.load(answer)["data"]

    def log_in_as_operator(self, client):
        client.tls_set(str(self.out / "operator/ca.pem"))
        client.username_pw_set("@operator", (self.out / "operator/password").read_text().strip())

    def note(self, sender, record):
        self._heard.append((sender, record))

    def records(self, name, kind):
        """What it has sent to the recorder."""
        return [it for sender, it in list(self._heard) if (sender, it.kind) == (name, kind)]

    def first_with_the_old_diesel(self, on, after=0):
        outcomes = self.records("north", "interval")
        return next((o for o in outcomes if o.interval > after and o.devices[0].on == on), None)

    def status(self, *options):
        return minga("status", self.out / "operator", *options).stdout


@pytest.fixture(scope="module")
def island(tmp_path_factory):
    """The dearer diesel stops. Its owner is killed, and comes back with the cheaper fuel."""
    need_program("mosquitto")
    with Processes(tmp_path_factory.mktemp("island")) as processes:
        grid = Island(processes)
        note = reading_records(grid.out, grid.note)
        with tap(grid.url, note, "minga/island/record/@recorder/+", grid.log_in_as_operator):
            grid.start_prometheus()
            processes.start("plant", "plant", grid.out / "plant")
            for name in NAMES:
                grid.start(name)
            grid.stop = wait_for(partial(grid.first_with_the_old_diesel, False), "it to stop")
            processes.kill("north")
            devices = grid.out / "north/devices.yaml"
            devices.write_text(devices.read_text().replace("cost: 0.35", "cost: 0.15"))
            grid.restarted = time.time()
            grid.start("north")
            wait_for(lambda: grid.records("north", "plan")[-1].made > grid.restarted, "a new plan")
            yield grid


def test_every_query_of_the_plans_dashboard_returns_data(island):
    """It comes first, while the diesel's next start still lies ahead."""
    board = CLUSTER / "grafana/dashboards/plan.json"
    assert assert_queries_return_data(island.ask, "island", [board]) > 10


def test_the_status_shows_the_plan_ahead(island):
    def with_a_current_plan():
        status = json.loads(island.status("--json"))
        return status["plan"] == "current" and status["participants"][0]["plan"]

    plan = wait_for(with_a_current_plan, "a current plan")
    (old,) = plan["devices"]
    assert island.restarted < plan["made"] < time.time() < plan["until"]
    free_at = (island.stop.interval + LEAST_STOP) * INTERVAL
    assert time.time() >= free_at if old["on"] else old["switches_at"] >= free_at
    said = island.status()
    assert all(each in said for each in ("It was made at", "north.old", "town.cells", "as metered"))


def test_a_restarted_diesel_keeps_its_least_time(island):
    started = partial(island.first_with_the_old_diesel, True, after=island.stop.interval)
    start = wait_for(started, "it to start again")
    assert start.interval - island.stop.interval >= LEAST_STOP
    assert start.devices[0].started
    assert start.plan_from > island.stop.interval


def test_planning_delays_no_interval_and_no_heartbeat(island):
    for name in ("south", "town"):
        outcomes, plans = island.records(name, "interval"), island.records(name, "plan")
        assert "held" not in {it.outcome for it in outcomes if it.interval >= plans[0].interval}
        clocks = [heartbeat.clock for heartbeat in island.records(name, "status")]
        for plan in plans:
            beats = [at for at in clocks if -1 < plan.made - at < plan.seconds + 1]
            gaps = [later - earlier for earlier, later in pairwise(beats)]
            assert median(gaps) < 1.1 * PATIENCE / BEATS_OF_PATIENCE
            assert max(gaps) < PATIENCE  # beyond which it would count as silent
        assert "Traceback" not in island.processes.log(name)
