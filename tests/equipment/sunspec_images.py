"""Made-up register images, laid out by the official model definitions and served by pymodbus."""

import asyncio
import contextlib
import json
import struct
import threading
from functools import cache
from pathlib import Path

import sunspec2
from pymodbus.constants import ExcCodes
from pymodbus.server import ModbusSerialServer, ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from minga_agent.equipment.modbus.address import TcpAddress
from minga_agent.equipment.modbus.link import Link
from minga_agent.equipment.sunspec.adapter import SunSpecAdapter

ABSENT = {"int16": [0x8000], "sunssf": [0x8000], "pad": [0x8000], "int32": [0x8000, 0]}
ABSENT |= {"float32": [0x7FC0, 0]}


@cache
def official(number):
    path = Path(sunspec2.__file__).parent / "models" / "json" / f"model_{number}.json"
    return json.loads(path.read_text("utf-8"))["group"]


def words_of(point, value):
    size, kind = point["size"], point["type"]
    if value is None:
        empty = kind == "string" or kind.startswith("acc")
        return ABSENT.get(kind, [0 if empty else 0xFFFF] * size)
    if kind == "string":
        data = (value if isinstance(value, bytes) else value.encode()).ljust(2 * size, b"\0")
    elif kind == "float32":
        data = struct.pack(">f", value)
    else:
        data = value.to_bytes(2 * size, signed=value < 0)
    return list(struct.unpack(f">{size}H", data))


class Image:
    """`models` maps an id to its raw points. `groups` repeats a group, and `L` cuts a model."""

    def __init__(self, models, base=40000, end=True):
        self.base, self.words, self.places = base, [0x5375, 0x6E53], {}
        self.reads, self.writes, self.hook = [], [], None
        for number, values in models.items():
            self._add(number, dict(values))
        self.words += [0xFFFF, 0] if end else []

    def _add(self, number, values):
        group, start = official(number), len(self.words)
        points = [(point["name"], point) for point in group["points"]]
        repeats = values.pop("groups", 0)
        for inner in group.get("groups", ()):
            for at in range(1, (repeats if "count" in inner else 1) + 1):
                points += [(f"{point['name']}[{at}]", point) for point in inner["points"]]
        length = values.pop("L", sum(point["size"] for _, point in points) - 2)
        values |= {"ID": number, "L": length}
        for name, point in points:
            self.places[number, name] = len(self.words), point
            self.words += words_of(point, values.pop(name, None))
        assert not values, f"model {number} has no {list(values)}"
        del self.words[start + 2 + length :]

    def __getitem__(self, key):
        at, point = self.places[key]
        data = struct.pack(f">{point['size']}H", *self.words[at : at + point["size"]])
        return int.from_bytes(data, signed=point["type"] in ("int16", "int32", "sunssf"))

    def __setitem__(self, key, value):
        at, point = self.places[key]
        self.words[at : at + point["size"]] = words_of(point, value)

    def points_in(self, address, count):
        span = range(address - self.base, address - self.base + count)
        return [key for key, (at, _) in self.places.items() if at in span]

    def written(self):
        """The names of the points written since the last call, in order."""
        writes, self.writes = self.writes, []
        return [name for request in writes for _, name in request]

    async def act(self, _function, _start, address, count, registers, values):
        """A hook sees each request's points and values, and may return an exception code."""
        points = self.points_in(address, count)
        (self.writes if values else self.reads).append(points)
        if values:
            self.words[address - self.base : address - self.base + count] = values
        code = await self.hook(points, values) if self.hook else None
        registers[: len(self.words)] = self.words
        return code and ExcCodes(code)

    def device(self, unit):
        data = SimData(self.base, values=list(self.words), datatype=DataType.REGISTERS)
        return SimDevice(unit, simdata=[data], action=self.act)


class Server:
    """On a thread of its own. It notes every connection and the function of every request."""

    def __init__(self, units, serial=None, silent=False):
        self.units, self.serial, self.silent = units, serial, silent
        self.port, self.connections, self.functions = 0, 0, []
        self.rewrite = lambda packet: packet
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)

    def __enter__(self):
        self._thread.start()
        self.open()
        return self

    def __exit__(self, *_):
        self.shut()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def open(self):
        asyncio.run_coroutine_threadsafe(self._open(), self._loop).result(30)

    def shut(self):
        asyncio.run_coroutine_threadsafe(self._shut(), self._loop).result(30)

    async def _shut(self):
        await self._server.shutdown()
        others = asyncio.all_tasks() - {asyncio.current_task()}
        for task in others:
            task.cancel()
        await asyncio.gather(*others, asyncio.sleep(0), return_exceptions=True)

    async def _open(self):
        devices = [image.device(unit) for unit, image in self.units.items()]
        options = {
            "ignore_missing_devices": self.silent,
            "trace_pdu": self._note_request,
            "trace_connect": self._note_connection,
            "trace_packet": lambda sending, packet: self.rewrite(packet) if sending else packet,
        }
        if self.serial:
            self._server = ModbusSerialServer(devices, port=self.serial, **options)
        else:
            self._server = ModbusTcpServer(devices, address=("127.0.0.1", self.port), **options)
        await self._server.serve_forever(background=True)
        if not self.serial:
            self.port = self._server.transport.sockets[0].getsockname()[1]

    def _note_request(self, sending, pdu):
        if not sending:
            self.functions.append(pdu.function_code)
        return pdu

    def _note_connection(self, is_up):
        self.connections += is_up

    def link(self, unit=1, **options):
        return Link(TcpAddress("127.0.0.1", self.port), unit, **{"timeout": 20, **options})


class Driver:
    """An adapter whose methods block, and whose clock is `now`."""

    def __init__(self, server, runner, link, options):
        self.server, self.now, self._runner, self.link = server, 0.0, runner, link
        self.adapter = SunSpecAdapter(link, clock=lambda: self.now, **options)

    def __getattr__(self, name):
        return lambda *arguments: self._runner.run(getattr(self.adapter, name)(*arguments))


@contextlib.contextmanager
def driving(image, write=True, timeout=20, write_budget=24, **options):
    with Server({1: image}) as server, asyncio.Runner() as runner:
        link = server.link(write=write, timeout=timeout, write_budget=write_budget)
        driver = Driver(server, runner, link, options)
        try:
            yield driver
        finally:
            driver.close()


COMMON = {"Mn": "Acme", "Md": "Sol 5", "SN": "007", "Vr": "1.2"}
AC = {"W": 3210, "W_SF": 0, "Hz": 4998, "Hz_SF": -2, "St": 4, "WH": 5000, "WH_SF": 0}
RATED = {"WRtg": 500, "WRtg_SF": 1}
LIMITS = {"Conn": 1, "WMaxLimPct": 10000, "WMaxLimPct_SF": -2, "WMaxLim_Ena": 0}
TIMER = {"WMaxLimPct_RvrtTms": 0, "WMaxLimPct_WinTms": 0}
METER = {"W": 1200, "W_SF": 1, "Hz": 6001, "Hz_SF": -2}
NEW_AC = {"W": -150, "W_SF": 1, "Hz": 60010, "Hz_SF": -3, "St": 1, "InvSt": 3}
CAPACITY = {"WMaxRtg": 10000, "WMax": 10000, "WChaRteMaxRtg": 8000, "W_SF": 0}
NEW_CONTROLS = {
    **dict.fromkeys(["WMaxLimPctEna", "WMaxLimPctRvrt", "WMaxLimPctEnaRvrt", "WSetEna"], 0),
    **dict.fromkeys(["WMaxLimPctRvrtTms", "WSetMod", "WSet", "WSetRvrt", "WSetEnaRvrt"], 0),
    **{"WSetRvrtTms": 0, "WMaxLimPct": 1000, "WMaxLimPct_SF": -1, "WSet_SF": 1},
}
STORE = {"WHRtg": 2000, "WH_SF": 1, "SoC": 655, "Pct_SF": -1}
RATES = {"WChaMax": 4000, "WChaMax_SF": 0, "StorCtl_Mod": 0, "ChaState": 40, "ChaState_SF": 0}
RATES |= {"OutWRte": 10000, "InWRte": 10000, "InOutWRte_SF": -2, "InOutWRte_RvrtTms": 0}


def inverter(more=(), **options):
    """5 kW of PV with the older models."""
    return Image({1: COMMON, 103: AC, 120: RATED, 123: LIMITS | TIMER, **dict(more)}, **options)


def battery(more=()):
    """20 kWh that give 10 kW and take 8 kW, with the newer models."""
    models = {1: COMMON, 701: NEW_AC, 702: CAPACITY, 704: NEW_CONTROLS, 713: STORE}
    return Image(models | dict(more))


def at_night():
    """As an SMA inverter is: nothing is implemented, and its limit has no timer."""
    return inverter({103: {"W_SF": 1, "Hz_SF": -2}, 123: LIMITS})
