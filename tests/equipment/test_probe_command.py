"""`minga probe`, and the Modbus link on a serial line."""

import asyncio
import json
import subprocess
import sys
import threading

import pytest
import yaml

from equipment.sunspec_images import (
    AC,
    COMMON,
    METER,
    Image,
    Server,
    at_night,
    battery,
    inverter,
)
from minga.cli import app
from minga.errors import InputError, RunError
from minga_agent.equipment.modbus.address import SerialAddress
from minga_agent.equipment.modbus.link import Link
from minga_agent.equipment.port import Order, Unreachable, WriteForbidden
from minga_agent.equipment.sunspec.adapter import SunSpecAdapter
from minga_model.connection import Connection
from support.ports import free_port
from support.processes import wait_for
from support.tools import need_program


@pytest.fixture
def probe(capsys):
    def run(where, *options):
        address = f"127.0.0.1:{where.port}" if isinstance(where, Server) else where
        app(["probe", address, *options], standalone_mode=False)
        out = capsys.readouterr().out
        return json.loads(out) if "--json" in options else out

    return run


@pytest.fixture
def cable(tmp_path):
    """The two ends of a serial line."""
    ends = [tmp_path / "device", tmp_path / "agent"]
    command = [need_program("socat"), *(f"pty,raw,echo=0,link={end}" for end in ends)]
    with subprocess.Popen(command) as socat:
        try:
            wait_for(lambda: all(end.exists() for end in ends), "the pseudo-terminals")
            yield [str(end) for end in ends]
        finally:
            socat.terminate()


def pasted(text):
    return text[text.index("  connection:") : text.index("Nothing was written")]


def test_json_says_what_a_device_is_and_only_reads_are_sent(probe):
    with Server({1: battery()}) as server:
        found = probe(server, "--json")
    assert set(server.functions) == {3}
    wanted = {"format": 1, "watts": -1500, "frequency": 60.01, "charge": 0.655, "kind": "battery"}
    wanted |= {"unit": 1, "base": 40000, "models": [1, 701, 702, 704, 713], "state": "running"}
    assert {name: found[name] for name in wanted} == wanted
    assert (found["can"]["set_point_timer"], found["can"]["curve"]) == (True, False)


def test_a_sleeping_inverter_on_unit_126_has_no_readings_and_no_timer(probe):
    with Server({126: at_night()}) as server:
        found, text = probe(server, "--json"), probe(server)
    assert [found[it] for it in ("watts", "frequency", "state")] == [None, None, "asleep"]
    assert "Power      no reading" in text
    assert "The last limit would stay in force" in text
    assert set(server.functions) == {3}


def test_the_lines_to_paste_are_a_connection_that_only_watches(probe):
    with Server({126: inverter(base=0)}) as server:
        lines = pasted(probe(server, "--timeout", "20s"))
    watching = Connection.model_validate(yaml.safe_load(lines)["connection"])
    assert watching == Connection(
        address=f"127.0.0.1:{server.port}", unit=126, base=0, timeout="20s"
    )
    uncommented = lines.replace("# write", "write").replace("# fallback", "fallback")
    writing = Connection.model_validate(yaml.safe_load(uncommented)["connection"])
    assert (writing.write, writing.fallback) == (True, "release")


def test_a_devices_strings_stay_text(probe):
    strings = {"Mn": b"\x1b[2J\xff[red]", "Md": "a\n  write: true\u202e"}
    with Server({1: inverter({1: COMMON | strings})}) as server:
        text = probe(server)
    assert "Name       ?[2J\ufffd[red] a?  write: true?\n" in text
    assert "write" not in yaml.safe_load(pasted(text))["connection"]


def test_a_meter_can_only_be_read(probe):
    with Server({1: Image({1: COMMON, 203: METER})}) as server:
        text = probe(server)
    assert "Power      12 kW" in text
    assert "only read it" in text
    assert "write:" not in text


def test_a_register_map_is_read_from_its_file(probe, tmp_path):
    power = {"address": 40000, "type": "uint16"}
    fields = {"format": 1, "name": "mine", "kind": "meter", "read": {"power": power}}
    (path := tmp_path / "mine.yaml").write_text(yaml.safe_dump(fields))
    with Server({1: inverter()}) as server:
        found = probe(server, "--map", str(path), "--json")
    assert (found["watts"], found["frequency"], found["base"]) == (0x5375, None, None)


def test_failures_say_what_to_do(probe, tmp_path):
    with pytest.raises(RunError, match=r"accepts no connection\. Check the address"):
        probe(f"127.0.0.1:{free_port()}")
    with pytest.raises(RunError, match=r"cannot be opened\. Check the path"):
        probe(str(tmp_path / "absent"))
    with Server({1: inverter(base=7)}) as server:
        with pytest.raises(RunError, match=r"no SunSpec map at register 40000, 0 or 50000.*--map"):
            probe(server)
        with pytest.raises(RunError, match=r"Unit 9 at .* gave no answer.*--unit"):
            probe(server, "--unit", "9")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([":99999"], "no port 99999"),
        (["", "--unit", "256"], "^--unit: "),
        (["", "--timeout", "3"], "^--timeout: .*unit"),
        (["", "--baud", "9600"], "for a serial port"),
        (["", "--map", "dse-gencom"], "^--map: .*dse-gencomm"),
        (["", "--map", "generic-meter", "--base", "0"], "Give one"),
    ],
)
def test_bad_words_are_refused_before_anything_is_sent(probe, words, message):
    with Server({1: inverter()}) as server, pytest.raises(InputError, match=message):
        probe(f"127.0.0.1{words[0] or f':{server.port}'}", *words[1:])
    assert not server.connections


def test_units_share_a_serial_line(probe, cable):
    images = {unit: inverter({103: AC | {"W": unit}}) for unit in (1, 2)}

    async def drive():
        links = [Link(SerialAddress(cable[1], 115200), unit, write=True) for unit in images]
        adapters = [SunSpecAdapter(link) for link in links]
        readings = await asyncio.gather(*(adapter.read() for adapter in adapters))
        await adapters[1].write(Order(limit=500))
        await asyncio.gather(*(adapter.close() for adapter in adapters))
        return [reading.watts for reading in readings]

    with Server(images, serial=cable[0]):
        assert asyncio.run(drive()) == [1, 2]
        assert probe(cable[1], "--unit", "2", "--baud", "115200", "--json")["watts"] == 2
    assert [image[123, "WMaxLimPct"] for image in images.values()] == [10000, 1000]


def test_a_late_reply_on_a_serial_line_is_not_the_next_answer(cable):
    """RTU has no ids, so the marker would pass for the next two registers."""
    image, given_up = inverter(), threading.Event()

    async def late(*_):
        image.hook = None
        await asyncio.to_thread(given_up.wait, 20)

    async def ask_twice():
        link = Link(SerialAddress(cable[1]), timeout=1)
        with pytest.raises(Unreachable):
            await link.read(40000, 2)
        given_up.set()
        try:
            return await link.read(40002, 2)
        finally:
            await link.close()

    image.hook = late
    with Server({1: image}, serial=cable[0]):
        assert asyncio.run(ask_twice()) == [1, 66]


def test_a_broadcast_is_never_written(tmp_path):
    link = Link(SerialAddress(str(tmp_path / "absent")), 0, write=True)
    with pytest.raises(WriteForbidden, match="every device"):
        asyncio.run(link.write(0, [1]))


def test_an_adapter_loads_pymodbus_only_when_it_connects():
    code = "import sys, minga_agent.equipment.sunspec.adapter; sys.exit('pymodbus' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
