"""Last month's forecast, and a change of the clocks since the start, with real processes."""

import json
import signal
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import psutil
import pytest

import minga as api
from support.deployed import Scraper, deploy_fields
from support.ports import free_port
from support.processes import listens, minga, wait_for
from support.tools import need_program

ZONE = ZoneInfo("Europe/Madrid")
MACHINE = {"rating": 200, "inertia": "4s", "governor": {"model": "ieeeg1"}}
GENSET = {"type": "generator", "max": 200, "marginal_cost": 0.2, "machine": MACHINE}
PLANT = {"sample": "100ms", "step": "20ms"}
TIMING = {"interval": "2s", "live": {"lead": "1800ms", "patience": "1s"}}


def write_forecast(file, first, power, header="homes"):
    """An hour of it."""
    first = first.replace(second=0, microsecond=0)
    rows = (f"{first + timedelta(minutes=n)},{power}\n" for n in range(60))
    file.write_text(f"time,{header}\n" + "".join(rows))


def midnight_in_the_other_season():
    now = datetime.now(ZONE)
    days = (datetime(now.year - 1, month, 1, tzinfo=ZONE) for month in (1, 7))
    return next(day for day in days if day.utcoffset() != now.utcoffset())


def stale_devices(scraper):
    found = (it for it in scraper.samples() if it.name == "minga_profiles_stale")
    return {it.labels["participant"]: it.value for it in found if it.labels["state"] == "stale"}


def grid_readings(folder):
    try:
        return api.read_results(folder).grid
    except api.InputError:  # the recorder has not made its ledger yet
        return []


def problems(scraper):
    status, page = scraper.get("/health")
    return status, " ".join(json.loads(page)["problems"])


def test_a_deployed_grid_names_last_months_forecast_and_keeps_local_time(processes):
    need_program("mosquitto")
    out, url = processes.folder / "out", f"mqtt://127.0.0.1:{(port := free_port())}"
    market = TIMING | {"timezone": ZONE.key, "start": midnight_in_the_other_season()}
    hourly = [hour + 1 for hour in range(24) for _ in range(1800)]
    participants = {
        "town": {"devices": {"homes": {"type": "load", "power": 5}}},
        "mill": {"devices": {"stones": {"type": "load", "power": hourly}, "genset": GENSET}},
    }
    grid = {"name": "village", "power_unit": "kW", "market": market, "plant": PLANT}
    deploy_fields(grid | {"participants": participants}, out, brokers=[url], metrics="off")
    devices = out / "town/devices.yaml"
    devices.write_text("devices: {homes: {type: load, power: {file: homes.csv, column: homes}}}\n")
    write_forecast(out / "town/homes.csv", old := datetime.now(UTC) - timedelta(days=30), 5)
    processes.start("broker", "broker", out / "broker")
    for name, role in (("plant", "plant"), ("recorder", "record"), ("mill", "agent")):
        processes.start(name, role, out / name)
    processes.start("town", "agent", out / "town", "--metrics", "127.0.0.1:0")
    wait_for(lambda: listens(port), "the broker")
    named = f"homes in homes.csv ran out at {(old + timedelta(hours=1)).astimezone(ZONE):%F %R}"

    def plant_draws_the_local_hour(since):
        readings = (it for it in grid_readings(out / "recorder/results") if it.time > since)
        return any(
            it.powers["mill.stones"] == pytest.approx(-1 - local.hour, abs=0.01)
            for it in readings
            if (local := it.time.astimezone(ZONE)).minute or local.second > 10
        )

    with Scraper.of(processes, "town") as scraper:
        wait_for(lambda: stale_devices(scraper) == {"town": 1}, "the metric")
        assert named in processes.log("town")
        assert named in problems(scraper)[1]
        status = " ".join(minga("status", out / "operator").stdout.split())
        assert f"town: The profiles of {named}" in status
        assert "stones" not in status + processes.log("mill")
        write_forecast(out / "town/homes.csv", datetime.now(UTC) - timedelta(minutes=1), 5)
        for name in ("plant", "recorder"):
            wait_for(lambda name=name: "connected to" in processes.log(name), f"the {name}")
            processes[name].send_signal(signal.SIGHUP)
        wait_for(lambda: "Reloaded the profiles" in processes.log("plant"), "the plant's answer")
        wait_for(lambda: "nothing to reload" in processes.log("recorder"), "the recorder's answer")
        answered = datetime.now(UTC)
        wait_for(lambda: plant_draws_the_local_hour(answered), "the plant, on local time")
        wait_for(lambda: stale_devices(scraper) == {"town": 0}, "the fresh forecast")
        assert "ran out" not in problems(scraper)[1]
    assert processes["recorder"].poll() is None
    assert not any("Traceback" in processes.log(it) for it in ("town", "mill", "plant", "recorder"))


def test_the_plant_of_a_live_run_takes_a_fresh_forecast_and_outlives_sighup(processes):
    scenario, out = processes.folder / "grid.yaml", processes.folder / "results"
    homes = {"type": "load", "power": {"file": "homes.csv", "column": "homes"}}
    owners = {"town": {"devices": {"homes": homes}}, "utility": {"devices": {"genset": GENSET}}}
    market = {"interval": "1s", "live": {"patience": "400ms"}}
    grid = {"power_unit": "kW", "market": market, "plant": PLANT, "participants": owners}
    scenario.write_text(json.dumps(grid))
    write_forecast(processes.folder / "homes.csv", datetime.now(UTC) - timedelta(days=30), 5)
    run = processes.start("run", "run", scenario, "--live", "--out", out, "--processes", "1")
    wait_for(lambda: "homes in homes.csv ran out" in processes.log("run"), "the warning")
    modules = ("minga_plant", "minga.record")
    children = [it for it in psutil.Process(run.pid).children() if it.cmdline()[-1] in modules]
    assert len(children) == 2
    write_forecast(processes.folder / "homes.csv", datetime.now(UTC) - timedelta(minutes=1), 8)
    for child in children:
        child.send_signal(signal.SIGHUP)

    def is_drawn(power):
        drawn = (-it.powers["town.homes"] for it in grid_readings(out))
        return any(each == pytest.approx(power, 0.01) for each in drawn)

    wait_for(lambda: is_drawn(8), "the plant to deliver the fresh forecast")
    assert all(child.status() != psutil.STATUS_ZOMBIE for child in children)
