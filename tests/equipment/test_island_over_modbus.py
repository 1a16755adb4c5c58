"""A live island that runs wholly over Modbus at 1 s: real processes, Mosquitto and one shared run.

The tests run in order on the same island. Its data is made up.
"""

import asyncio
import itertools
import json
import signal
import time
from datetime import UTC, datetime
from urllib.request import urlopen

import pytest
import yaml

from minga_agent.equipment.modbus.address import TcpAddress
from minga_agent.equipment.modbus.link import Link
from minga_agent.equipment.sunspec.discovery import discover, survey
from minga_broker.messages.codec import decode, encode
from minga_broker.messages.field import Disturbance
from support.ports import free_port
from support.processes import Processes, listens, minga, tap, wait_for

INTERVAL, LOW, HIGH = 5, 30, 105
PV_FALLBACK, BATTERY_FALLBACK = 12, 5
GENSET, PV, BATTERY, HOMES = "utility.genset", "solar.pv", "solar.battery", "town.homes"


def scenario(port):
    """The sun and the battery's share meet the low demand, and the high one needs the genset."""

    def link(unit, fallback=None):
        given = {"address": f"127.0.0.1:{port}", "unit": unit, "timeout": "1s"}
        control = {"write": True, "fallback": fallback, "fallback_after": "4s"}
        return given if fallback is None else given | control

    genset = {"type": "generator", "min": 20, "max": 120, "marginal_cost": 0.3, "fixed_cost": 5}
    genset["machine"] = {"rating": 120, "inertia": "1s", "governor": {"model": "degov1"}}
    genset["commitment"] = {"start_cost": 0.001, "initial": {"running": True}}
    genset["connection"] = link(1, "release") | {"start_within": "4s"}
    pv = {"type": "pv", "rating": 80, "available": 60, "connection": link(2, PV_FALLBACK)}
    battery = {"type": "battery", "max_charge": 150, "max_discharge": 150, "capacity": 300}
    battery |= {"headroom": 135, "footroom": 140, "grid_forming": {"droop": 0.01, "inertia": "2s"}}
    battery["connection"] = link(3, BATTERY_FALLBACK)
    homes = {"type": "load", "power": [LOW], "connection": link(4)}
    start = datetime.fromtimestamp(round(time.time()), UTC).isoformat()
    return {
        "name": "island",
        "power_unit": "kW",
        "market": {"interval": f"{INTERVAL}s", "start": start, "lookahead": "30s", "replan": "15s"},
        "participants": {
            "utility": {"devices": {"genset": genset}},
            "solar": {"devices": {"pv": pv, "battery": battery}},
            "town": {"devices": {"homes": homes}},
        },
        "plant": {"frequency": 60, "sample": "1s", "law": "droop"},
    }


class Island:
    """What the plant really did, and what the agents said, as heard on the broker."""

    def __init__(self, processes):
        self.processes, self.port, self.metrics = processes, free_port(), free_port()
        self.url, self.path = processes.mosquitto(), processes.folder / "island.yaml"
        self.samples, self.outcomes, self.devices, self.meters = [], {}, {}, []
        self.client, self._ids = None, itertools.count()

    def start(self):
        self._document = document = scenario(self.port)
        self.origin = datetime.fromisoformat(document["market"]["start"]).timestamp()
        self.path.write_text(yaml.safe_dump(document), "utf-8")
        common = self.path, "--broker", self.url
        start = self.processes.start
        start("solar", "agent", *common, "--name=solar", f"--metrics=127.0.0.1:{self.metrics}")
        start("others", "agent", *common, "--name=utility", "--name=town", "--metrics=off")
        start("plant", "plant", *common, "--modbus", self.port, "--modbus-delay=0.5s")
        wait_for(lambda: listens(self.port) and self.samples, "the plant")

    def hear(self, topic, payload):
        sender, message = topic.rpartition("/")[2], decode(payload, "record")
        if message.kind == "grid":
            self.samples.append(message)
        elif message.kind == "interval":
            self.outcomes |= {
                (f"{sender}.{it.device}", message.interval): it for it in message.devices
            }
        elif message.kind == "status":
            self.devices |= {f"{sender}.{it.device}": it for it in message.equipment}
        elif message.kind == "own_meters":
            self.meters += message.readings

    def event(self, device, action, change=0.0, fault=None):
        event = Disturbance(str(next(self._ids)), device, action, change, fault)
        self.client.publish("minga/island/event/@plant/@operator", encode(event))

    def forecast(self, demand):
        self._document["participants"]["town"]["devices"]["homes"]["power"] = demand
        self.path.write_text(yaml.safe_dump(self._document), "utf-8")
        for name in ("others", "plant"):
            self.processes[name].send_signal(signal.SIGHUP)

    @property
    def interval(self):
        return int((time.time() - self.origin) // INTERVAL)

    def power(self, device):
        return self.samples[-1].powers[device]

    def agreed(self, device):
        """For the interval that is running."""
        return self.outcomes.get((device, self.interval))

    def follows(self, device, within=3.0):
        agreed = self.agreed(device)
        return agreed is not None and abs(self.power(device) - agreed.power) < within

    def is_at(self, device, state, mode="control"):
        told = self.devices.get(device)
        return told is not None and (told.state, told.mode) == (state, mode)

    def controls(self, unit):
        """Model 704 of a device, as any client reads it."""

        async def read():
            link = Link(TcpAddress("127.0.0.1", self.port), unit)
            try:
                return (await survey(await discover(link, None)))[0][704]
            finally:
                await link.close()

        return asyncio.run(read())

    def until(self, find, what):
        try:
            return wait_for(find, what)
        except AssertionError as error:
            logs = "\n".join(self.processes.log(name) for name in ("solar", "others", "plant"))
            raise AssertionError(f"{error}\n{self.devices}\n{logs}") from None

    def assert_held(self):
        assert all(it.blackout_time is None and not it.actions for it in self.samples)
        assert 59 < min(it.lowest for it in self.samples) < max(it.highest for it in self.samples)
        assert max(it.highest for it in self.samples) < 61


@pytest.fixture(scope="module")
def island(tmp_path_factory):
    with Processes(tmp_path_factory.mktemp("island")) as processes:
        it = Island(processes)
        with tap(it.url, it.hear, "minga/island/record/#") as it.client:
            it.start()
            yield it


def test_it_follows_its_plan_through_a_stop(island):
    assert island.samples[0].powers[GENSET] > 0
    island.until(lambda: island.is_at(GENSET, "stopped"), "the stop")
    island.until(lambda: island.power(GENSET) == 0 and island.follows(PV), "PV at its limit")
    assert island.power(PV) < 55
    assert island.devices[PV].law == "curve"
    assert (island.devices[BATTERY].law, island.devices[HOMES].writes) == ("none", 0)
    island.assert_held()


def test_the_owner_meters_its_own_intervals(island):
    def covered():
        return [it.power for it in island.meters if it.device == "homes" and it.coverage == 1]

    powers = island.until(covered, "an interval's readings")
    assert powers == pytest.approx([-LOW] * len(powers))


def test_it_follows_its_plan_through_a_start(island):
    """The forecast is written only now, so that it does not matter how long the start-up took."""
    island.forecast([LOW] * (island.interval + 3) + [HIGH] * 100)
    island.until(lambda: (it := island.agreed(GENSET)) and it.power > 0, "the genset's first sale")
    assert island.is_at(GENSET, "running"), "it was started before it was needed"

    def carries_its_share():
        return island.power(GENSET) > 20 and island.follows(GENSET) and island.follows(BATTERY)

    island.until(carries_its_share, "the genset at its set-point")
    assert island.power(HOMES) == pytest.approx(-HIGH)
    island.assert_held()


def test_it_survives_a_load_step(island):
    before, count = island.power(BATTERY), len(island.samples)
    island.event(HOMES, "change", 40.0)
    island.until(lambda: island.power(BATTERY) > before + 20, "the battery to take it")
    island.until(lambda: island.devices[HOMES].power <= -HIGH - 39, "the meter to show it")
    island.until(lambda: len(island.samples) >= count + 3, "three seconds of it")
    island.event(HOMES, "change", -40.0)
    island.assert_held()


def test_a_cut_connection_ends_at_the_fallback_by_the_inverters_timer(island):
    assert island.power(PV) > PV_FALLBACK + 5
    island.event(PV, "trip", fault="cut")
    island.until(lambda: island.is_at(PV, "unreachable"), "the agent to miss it")
    with urlopen(f"http://127.0.0.1:{island.metrics}/metrics", timeout=30) as page:
        lines = [it for it in page.read().decode().splitlines() if 'device="pv"' in it]
    assert any("minga_equipment_state" in it and '"unreachable"} 1' in it for it in lines)
    assert any("minga_equipment_problem" in it and it.endswith(" 1.0") for it in lines)
    assert str(island.port) not in island.devices[PV].problem
    island.until(lambda: abs(island.power(PV) - PV_FALLBACK) < 0.5, "the fallback")
    island.event(PV, "restore")
    island.until(lambda: island.is_at(PV, "running"), "the agent to take it up again")
    island.assert_held()


def test_a_sleeping_inverter_leaves_the_bids_and_is_not_written_to(island):
    island.until(lambda: island.power(PV) > PV_FALLBACK + 5, "PV to be back in the market")
    island.event(PV, "trip", fault="sleep")
    island.until(lambda: island.is_at(PV, "asleep"), "sleep")
    writes = island.devices[PV].writes
    found = json.loads(minga("status", island.path, "--broker", island.url, "--json").stdout)
    solar = next(it for it in found["participants"] if it["name"] == "solar")
    assert {it["device"]: it["state"] for it in solar["equipment"]}["pv"] == "asleep"
    assert (found["plant"], round(found["frequency"])) == (None, 60)
    island.until(lambda: (it := island.agreed(PV)) and it.power == 0, "no sale of its power")
    island.until(lambda: island.controls(2)["WMaxLimPct"] == 100 * PV_FALLBACK / 80, "its timer")
    assert (island.devices[PV].writes, island.devices[PV].problem) == (writes, None)
    island.assert_held()


def test_a_killed_agent_leaves_its_battery_at_its_fallback(island):
    assert island.controls(3)["WSet"] != 1000 * BATTERY_FALLBACK
    island.processes.kill("solar")
    island.until(lambda: island.controls(3)["WSet"] == 1000 * BATTERY_FALLBACK, "the battery")
    assert island.controls(3)["WSetEna"] == 1
    island.assert_held()


def test_a_clean_stop_writes_the_fallback_at_once(island):
    assert island.processes.stop("others") == 0
    assert island.controls(1)["WSetEna"] == 0
    log = island.processes.log("others")
    assert "utility.genset: going to its fallback, since the agent is stopping" in log
    assert "Traceback" not in log + island.processes.log("solar") + island.processes.log("plant")
