"""Clients that are not Minga's read and command the plant, over loopback."""

import re
import shlex
import subprocess
from contextlib import closing
from pathlib import Path

import pytest
from pymodbus.client import ModbusTcpClient
from pymodbus.exceptions import ModbusIOException

from equipment.rehearsal_rig import Rig
from minga.errors import InputError
from minga.live.rehearsal import ModbusOptions, rehearsal_plant
from minga.scenario import load_scenario
from minga_broker.core import CoreError
from minga_plant.modbus.server import serving_modbus
from support.processes import minga, wait_for
from support.tools import need_module, need_program

GENSET, PV, BATTERY, LOAD = "utility.genset", "cooperative.pv", "cooperative.battery", "town.homes"
PAGE = (Path(__file__).parents[2] / "docs" / "rehearsal.md").read_text(encoding="utf-8")


@pytest.fixture
def rig():
    with Rig("rehearsal").listening() as served:
        yield served


def scanned(rig, name):
    client = need_module("sunspec2.modbus.client")
    device = client.SunSpecModbusClientDeviceTCP(rig.units[name], "127.0.0.1", rig.port)
    device.scan()
    return device


def mbpoll(port):
    """What the page's three lines print."""
    lines = re.findall(r"^mbpoll (.*)", PAGE.replace("5020", str(port)), re.M)
    commands = [[need_program("mbpoll"), *shlex.split(line)] for line in lines]
    return [subprocess.check_output(it, text=True, timeout=30) for it in commands]


@pytest.mark.parametrize(
    ("name", "model", "watts"), [(GENSET, 701, 64e3), (BATTERY, 103, 0), (LOAD, 203, 70e3)]
)
def test_pysunspec2_finds_the_official_models_and_the_same_values(rig, name, model, watts):
    device, image = scanned(rig, name), rig.plant.devices[name].image
    assert [it.model_id for it in device.model_list] == rig.plant.devices[name].models
    assert device.models[model][0].W.cvalue == pytest.approx(watts)
    assert device.common[0].SN.value == name
    for found in device.model_list:
        assert not found.error_info
        for key, point in found.points.items():
            if key not in ("ID", "L", "Pad") and point.pdef["type"] != "string":
                ours = image.get(found.model_id, key)
                assert point.cvalue == (None if ours is None else pytest.approx(ours)), key


def test_pysunspec2_sets_a_battery_loads_a_curve_and_stops_a_genset(rig):
    battery, genset = scanned(rig, BATTERY), scanned(rig, GENSET)
    controls, droop = battery.models[704][0], battery.models[711][0]
    controls.WSet.cvalue, controls.WSetEna.value = 20e3, 1
    controls.write()
    droop.Ctl[1].KUf.cvalue = 0.03
    droop.write()
    droop.AdptCtlReq.value = 2
    droop.write()
    droop.read()
    assert droop.Ctl[0].KUf.cvalue == 0.03
    rig.run(7)
    battery.models[701][0].read()
    assert battery.models[701][0].W.cvalue == pytest.approx(20e3, abs=500)
    genset.models[715][0].OpCtl.value = 0
    genset.models[715][0].write()
    rig.run(3.1)
    assert rig.power(GENSET) == 0


def test_mbpoll_reads_and_limits_the_pv(rig):
    reading, *_ = mbpoll(rig.port)
    assert re.findall(r"^\[\d+\]:\s+(\d+)", reading, re.M) == ["600", "1"]
    rig.run(0.5)
    assert rig.power(PV) == pytest.approx(3)


def test_bad_requests_get_exceptions_and_change_nothing(rig):
    image = rig.plant.devices[BATTERY].image
    at = {
        name: 40000 + point.offset for (model, name), point in image.points.items() if model == 704
    }
    with closing(ModbusTcpClient("127.0.0.1", port=rig.port, timeout=20)) as client:
        client.read_holding_registers(40000, device_id=3)
        before = list(image.words)
        answers = [
            client.read_coils(40000, device_id=3),
            client.read_holding_registers(39999, device_id=3),
            client.write_register(40000, 1, device_id=3),
            client.write_register(at["WSet_SF"], 3, device_id=3),
            client.write_register(at["WSet"] + 1, 3, device_id=3),
            client.write_register(40084, 1, device_id=4),
            client.write_register(at["WMaxLimPct"], 10001, device_id=3),
            client.write_register(at["WSetEna"], 0xFFFF, device_id=3),
            client.write_registers(at["WSetEna"], [1, 1, 2, 0], device_id=3),  # 131 kW
            client.read_holding_registers(40000, device_id=9),
        ]
    assert [it.exception_code for it in answers] == [1, 2, 2, 2, 2, 2, 3, 3, 3, 11]
    assert image.words == before


def test_a_cut_unit_is_silent_while_the_others_answer(rig):
    rig.disturb(PV, fault="cut")
    client = ModbusTcpClient("127.0.0.1", port=rig.port, timeout=0.2, retries=0)
    with closing(client), pytest.raises(ModbusIOException):
        client.read_holding_registers(40000, device_id=2)
    assert scanned(rig, LOAD).common[0].SN.value == LOAD
    rig.disturb(PV, "restore")
    assert scanned(rig, PV).common[0].SN.value == PV


def test_the_older_models_alone_and_a_port_that_is_taken(rig):
    plant = rehearsal_plant(load_scenario("rehearsal"), ModbusOptions(models="older"))
    assert plant.devices[BATTERY].models == [1, 103, 120, 123, 124]
    with pytest.raises(CoreError, match="in use"), serving_modbus(plant, "127.0.0.1", rig.port):
        pass
    with pytest.raises(InputError, match="no `plant` section"):
        rehearsal_plant(load_scenario("two-generators"), ModbusOptions())


def test_the_command_serves_without_a_broker_and_takes_faults_once_there_is_one(processes):
    broker = processes.mosquitto()
    processes.stop("broker")
    options = ("--broker", broker, "--metrics", "off")
    processes.start("plant", "plant", "rehearsal", "--modbus", 0, "--modbus-delay", "1s", *options)
    wait_for(lambda: "1 203" in processes.log("plant"), "the table")
    port = int(re.search(r"at 127\.0\.0\.1:(\d+)\. A write", processes.log("plant"))[1])
    assert re.search(r"```text\n(.*?)```", PAGE, re.S)[1].replace("5020", str(port)) in (
        processes.log("plant")
    )
    with closing(ModbusTcpClient("127.0.0.1", port=port, timeout=20)) as client:

        def power_and_hertz():
            return client.read_holding_registers(40084, count=3, device_id=2).registers[::2]

        assert power_and_hertz()[1] == pytest.approx(6000, abs=100)
        processes.mosquitto(url=broker)
        wait_for(lambda: "connected to" in processes.log("plant"), "the plant to connect")
        done = minga("event", "rehearsal", PV, "--fault", "sleep", *options)
        assert done.stdout == "cooperative.pv has the fault sleep.\n", done.stderr
        assert power_and_hertz() == [0x8000, 0xFFFF]
    assert processes.stop("plant") == 0
    assert "Traceback" not in processes.log("plant")
