"""The site's core and its SunSpec adapter against the emulator over loopback, in virtual time."""

import asyncio
import contextlib

import pytest

import minga
from equipment.rehearsal_rig import Rig
from minga.launch.run_config import make_run_config
from minga_agent.equipment.modbus.address import TcpAddress
from minga_agent.equipment.modbus.link import Link
from minga_agent.equipment.polling import Poller
from minga_agent.equipment.site import RealSite
from minga_agent.equipment.sunspec.adapter import SunSpecAdapter
from minga_agent.timetable import OperatingPoint, Timetable

MACHINE = {"rating": 120, "inertia": "1s", "governor": {"model": "degov1"}}
GENSET = {"type": "generator", "max": 120, "marginal_cost": 0.3, "machine": MACHINE}
BATTERY = {"type": "battery", "max_charge": 60, "max_discharge": 60, "capacity": 200}
CONTROL = {"write": True, "fallback": "release"}


class Site:
    """Made up. The scenario's address is never used: each link goes to the rig's own port."""

    def __init__(self, devices, law, models="both"):
        devices |= {"homes": {"type": "load", "power": 50}}
        for unit, device in enumerate(devices.values(), 1):
            link = {"address": "127.0.0.1:9", "unit": unit}
            device["connection"] = link | device.get("connection", {})
        fields = {"power_unit": "kW", "participants": {"site": {"devices": devices}}}
        scenario = minga.parse_scenario(fields | {"plant": {"sample": "1s", "law": law}})
        run = make_run_config(scenario, live=True)
        self.rig, self.table = Rig(scenario, delay=1.0, models=models), Timetable()
        self.core = RealSite(run.public.for_agent("site", run.participants["site"]), self.table, 0)

    def agree(self, powers, **on):
        self.table.post(OperatingPoint(0, 0.0, 0.3, powers, {}, on=on))

    @contextlib.asynccontextmanager
    async def polled(self):
        def clock():
            return self.rig.now

        with self.rig.listening():
            address, self._pollers = TcpAddress("127.0.0.1", self.rig.port), []
            for driver in self.core.drivers.values():
                connection = driver.asset.connection
                link = Link(address, connection.unit, write=connection.write)
                adapter = SunSpecAdapter(link, meter=driver.asset.is_meter, clock=clock)
                self._pollers.append(Poller(self.core, driver, adapter, clock))
            try:
                yield self
            finally:
                for poller in self._pollers:
                    await poller.leave()

    async def run(self, seconds):
        """The frequency and the battery's power after each second."""
        samples = []
        for _ in range(seconds):
            for poller in self._pollers:
                await poller.poll()
            self.core.review(self.rig.now)
            self.rig.run(1.0)
            samples.append((self.rig.frequency, self.rig.power("site.battery")))
        return samples


@pytest.mark.parametrize(("models", "where"), [("older", "agent"), ("both", "curve")])
def test_the_law_helps_and_settles_over_a_link_of_a_second(models, where):
    async def after_a_step(law):
        devices = {"genset": dict(GENSET), "battery": BATTERY | {"connection": CONTROL}}
        async with Site(devices, law, models).polled() as site:
            site.agree({"genset": 50, "battery": 0}, genset=True)
            await site.run(3)
            site.rig.disturb("site.homes", "change", 20.0)
            return *zip(*await site.run(30), strict=True), site.table.equipment[1]

    frequencies, powers, status = asyncio.run(after_a_step("droop"))
    alone, idle, _ = asyncio.run(after_a_step("none"))
    assert (status.law, status.problem) == (where, None)
    assert max(powers) > 0.5 > max(idle)
    assert max(frequencies[-5:]) - min(frequencies[-5:]) < 0.005
    assert min(frequencies) >= min(alone)


def test_a_failed_start_is_seen_and_cleared_and_the_next_one_works():
    genset = GENSET | {"connection": CONTROL | {"start_within": "10s"}}
    former = BATTERY | {"max_discharge": 150, "grid_forming": {"droop": 0.02}}

    async def start_twice():
        async with Site({"genset": genset, "battery": former}, "none").polled() as site:
            site.agree({}, genset=False)
            await site.run(7)
            site.rig.disturb("site.genset", fault="failed-start")
            site.agree({"genset": 40}, genset=True)
            await site.run(14)
            failed = site.table.latest["genset"]
            site.rig.disturb("site.genset", "restore")
            await site.run(12)
            assert site.rig.power("site.genset") == 0, "it does not crank again by itself"
            site.agree({}, genset=False)
            await site.run(2)
            site.agree({"genset": 40}, genset=True)
            await site.run(14)
            return failed, site.table.latest["genset"]

    failed, running = asyncio.run(start_twice())
    assert (failed.out, failed.on, failed.failed_starts) == ("failed_start", False, 1)
    assert (running.out, running.on, running.failed_starts) == (None, True, 1)
    assert running.power > 5
