"""Reloads of real processes on a real broker."""

import json
import os
import pty
import signal

import pytest

import minga as api
from support.deployed import Scraper, deploy_fields
from support.ports import free_port
from support.processes import MINGA, listens, minga, tap, wait_for
from support.sealed import reading_records
from support.tools import need_program

GRID = {
    "name": "village",
    "power_unit": "kW",
    "market": {"interval": "1s", "price_cap": 5, "live": {"patience": "400ms"}},
    "participants": {
        "utility": {"devices": {"genset": {"type": "generator", "max": 80, "marginal_cost": 0.2}}},
        "town": {"devices": {"homes": {"type": "load", "power": [50, 50]}}},
    },
}


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_a_deployed_agent_plans_on_a_new_forecast_and_refuses_a_bad_one(processes):
    need_program("mosquitto")
    out, url = processes.folder / "out", f"mqtt://127.0.0.1:{(port := free_port())}"
    planning = GRID | {"market": GRID["market"] | {"lookahead": "60s", "replan": "60s"}}
    deploy_fields(planning, out, brokers=[url], metrics="off")
    processes.start("broker", "broker", out / "broker")
    wait_for(lambda: listens(port), "the broker")
    heard = []

    def log_in(client):
        client.username_pw_set("@operator", (out / "operator/password").read_text().strip())

    def newest(kind):
        return next((it for it in reversed(heard) if it.kind == kind), None)

    def is_planned(power):
        return (plan := newest("plan")) and plan.devices[0].power[0] == pytest.approx(power, 1e-3)

    topic = "minga/village/record/@recorder/town"
    with tap(url, reading_records(out, lambda _, record: heard.append(record)), topic, log_in):
        processes.start("utility", "agent", out / "utility")
        town = processes.start("town", "agent", out / "town", "--metrics", "127.0.0.1:0")
        wait_for(lambda: is_planned(-50), "a plan")
        edit(out / "town/profiles.csv", "50.0", "fifty")
        town.send_signal(signal.SIGHUP)
        wait_for(lambda: newest("status").reload_refused, "the refusal")
        assert (
            "town: A reload was refused. devices.yaml:" in minga("status", out / "operator").stdout
        )
        assert "'fifty'" in processes.log("town")
        assert newest("interval").devices[0].power == pytest.approx(-50)
        with Scraper.of(processes, "town") as scraper:
            assert reload_metrics(scraper) == {"now": 1, "refused": 1, "taken": 0}
            edit(out / "town/profiles.csv", "fifty", "30")
            wait_for(lambda: is_planned(-30), "a plan on the new forecast")
            assert reload_metrics(scraper) == {"now": 0, "refused": 1, "taken": 1}
    assert processes.stop("town") == 0
    assert "Traceback" not in processes.log("town")


def reload_metrics(scraper):
    found = (it for it in scraper.samples() if it.name.startswith("minga_reload"))
    return {it.labels.get("result", "now"): it.value for it in found}


def test_a_live_run_takes_a_new_price_and_ends_with_its_terminal(processes):
    scenario, out = processes.folder / "grid.yaml", processes.folder / "results"
    scenario.write_text(json.dumps(GRID))
    window, terminal = pty.openpty()
    command = [*MINGA, "run", scenario, "--live", "--out", out, "--processes", "1"]
    run = processes.spawn("run", ["sh", "-c", f'exec "$@" <{os.ttyname(terminal)}', "-", *command])

    def clears_at(price):
        try:
            rows = api.read_results(out).intervals
        except api.InputError:  # the recorder has not made its ledger yet
            return False
        return any(
            it.outcome == "cleared" and it.price == pytest.approx(price, 1e-3) for it in rows
        )

    wait_for(lambda: clears_at(0.2), "the first price")
    run.send_signal(signal.SIGHUP)
    wait_for(lambda: "It says what is in force already" in processes.log("run"), "an answer")
    edit(scenario, '"marginal_cost": 0.2', '"marginal_cost": 0.3')
    wait_for(lambda: clears_at(0.3), "the new price")
    os.close(window)
    os.close(terminal)
    run.send_signal(signal.SIGHUP)
    assert run.wait(60) == 0, processes.log("run")
    audit = api.read_results(out).audit
    assert audit.gap == pytest.approx(0, abs=1e-6)
    assert any("since the scenario was reloaded" in each for each in audit.warnings)
