"""Register maps against a real pymodbus server. The words are worked out by hand."""

import asyncio
import contextlib
import functools

import pytest

from equipment.mapped_device import Registers, served
from minga_agent.equipment.maps import writing
from minga_agent.equipment.maps.adapter import RECHECK, MapAdapter
from minga_agent.equipment.maps.model import bundled_names, register_map
from minga_agent.equipment.maps.registers import Point
from minga_agent.equipment.modbus.link import link_to
from minga_agent.equipment.port import (
    NotAccepted,
    Order,
    Reading,
    Refused,
    State,
    Unsupported,
    WriteForbidden,
)
from minga_model.connection import Connection

BOTH = pytest.mark.parametrize("transport", ["tcp", "rtu"])
DSE = {772: 1, 774: 0, 1030: 0, 1031: 0, 1408: 0, 1536: 0, 1537: 0, 4104: 0, 4105: 0}
SDM = {52: 0x4640, 53: 0xE400, 70: 0x4248, 71: 0}  # 12,345 W and 50 Hz
POWER = {"address": 10, "type": "int16", "scale": 100, "takes": "watts"}
TIMER = {"address": 11, "takes": "seconds", "max": 600}
ENABLE = {"address": 12, "value": 1, "function": 6}


def in_a_loop(test):
    @functools.wraps(test)
    def run(*args, **kwargs):
        asyncio.run(asyncio.wait_for(test(*args, **kwargs), 60))

    return run


class Clock:
    now = 0.0

    def __call__(self):
        return self.now


@contextlib.asynccontextmanager
async def driving(given, registers, transport="tcp", write=True, write_budget=24, **options):
    async with served({1: registers}, transport) as fields:
        fields |= {"map": given, "write": write, "write_budget": write_budget}
        link = link_to(Connection(**fields, timeout="20s"))
        try:
            yield MapAdapter(link, register_map(given), **options)
        finally:
            await link.close()


def battery(*set_point, **fields):
    read = {"power": {"address": 0, "type": "int16"}, "charge": {"address": 1, "scale": 0.1}}
    write = {"set_point": set_point, "release": [ENABLE | {"value": 0}]} | fields.pop("write", {})
    outline = {"format": 1, "name": "b", "kind": "battery", "rating": 50_050}
    return outline | {"read": read, "write": write} | fields


def blank():
    return Registers(dict.fromkeys([0, 1, 10, 11, 12], 0))


@pytest.mark.parametrize(
    ("fields", "words", "value"),
    [
        ({}, [0xFFFE], 65534),
        ({"type": "int16", "scale": 0.5}, [0xFFFE], -1),
        ({"type": "uint32"}, [1, 2], 65538),
        ({"type": "uint32", "word_order": "low_first"}, [1, 2], 131073),
        ({"type": "int32"}, [0xFFFF, 0xFFFD], -3),
        ({"type": "int64", "word_order": "low_first"}, [0xFFFB, 0xFFFF, 0xFFFF, 0xFFFF], -5),
        ({"type": "uint64"}, [0, 1, 0, 0], 2**32),
        ({"type": "float32", "word_order": "low_first"}, [0, 0x3FC0], 1.5),
        ({"type": "float64"}, [0xC004, 0, 0, 0], -2.5),
        ({"type": "float32"}, [0x7FC0, 0], None),
        ({"type": "int16", "no_reading": ["0x8000"]}, [0x8000], None),
        ({"type": "int16", "no_reading": [-32768]}, [0x8000], None),
        ({"no_reading": ["7..9"]}, [9], None),
        ({"no_reading": ["7..9"]}, [10], 10),
        ({"exponent": 3}, [0xFFFE, 99, 250], 2.5),
        ({"exponent": 6}, [250, 0x8000], None),
    ],
)
def test_a_value_is_decoded(fields, words, value):
    assert Point(address=5, **fields).value(words) == value


def test_the_bundled_maps_say_that_they_are_untried():
    assert {name: register_map(name).tried for name in bundled_names()} == {
        "dse-gencomm": False,
        "generic-meter": False,
    }


@BOTH
@in_a_loop
async def test_a_meter_is_read_either_way_round(transport):
    async with driving("generic-meter", Registers(input=SDM), transport, sign=-1) as meter:
        assert await meter.read() == Reading(watts=-12345, frequency=50)
        assert "not been tried" in (await meter.describe()).notes[0]
        assert meter.writes == 0


@BOTH
@in_a_loop
async def test_a_dse_starts_and_stops_by_a_key_and_its_complement(transport):
    dse, clock = Registers(DSE), Clock()
    async with driving("dse-gencomm", dse, transport, clock=clock) as genset:
        assert await genset.read() == Reading(watts=0, frequency=None, state=State.STOPPED)
        await genset.write(Order(run=True))
        await genset.write(Order(run=True))
        assert dse.writes == [(16, 4104, [35732, 65535 - 35732])]
        clock.now += RECHECK  # it is still stopped, so it may not have heard
        await genset.write(Order(run=True))
        dse.holding |= {1408: 3, 1031: 601, 1536: 1, 1537: 0x86A0}
        assert await genset.read() == Reading(100_000, pytest.approx(60.1), None, State.RUNNING)
        clock.now += RECHECK
        await genset.write(Order(run=True))
        await genset.write(Order(run=False))
        assert [words[0] for *_, words in dse.writes] == [35732, 35732, 35733]
        assert sum(dse.writes[-1][2]) == 65535
        with pytest.raises(Unsupported, match="no set_point"):
            await genset.write(Order(set_point=1.0, run=True))
        assert genset.writes == 3


@in_a_loop
async def test_a_dse_shows_its_state_and_its_alarms(caplog):
    dse = Registers(DSE)
    async with driving("dse-gencomm", dse) as genset:

        async def read(changes):
            dse.holding |= DSE | changes
            return await genset.read()

        assert (await read({772: 2, 1408: 3})).state == State.MANUAL
        assert (await read({772: 0xFFFF})).state == State.MANUAL
        assert (await read({772: 2, 774: 0x1000})).state == State.FAULT
        assert (await read({774: 0x0400, 1408: 3})).state == State.RUNNING
        assert (await read({1408: 4, 1030: 1800})).state == State.STOPPING
        assert (await read({1408: 0xFFFF, 1030: 1800})).state == State.RUNNING
        assert await read({1536: 0x7FFF, 1537: 0xFFFB, 1031: 0xFFFF}) == Reading(
            state=State.STOPPED
        )
        del dse.holding[1408]
        assert (await genset.read()).state == State.STOPPED
        del dse.holding[774]
        with pytest.raises(Refused, match="address 774"):
            await genset.read()
    alarms = [text.rpartition(": ")[2] for text in caplog.messages if "alarms" in text]
    assert alarms == ["shutdown.", "warning.", "none."]


@in_a_loop
async def test_neighbours_and_an_exponent_come_in_one_request_and_gaps_in_none():
    given = battery(POWER)
    given["read"] |= {"power": {"address": 0, "exponent": 2}, "frequency": {"address": 10}}
    device = Registers({0: 15, 1: 873, 2: 2, 10: 50})
    async with driving(given, device) as adapter:
        assert await adapter.read() == Reading(1500, 50, pytest.approx(0.873))
        assert device.reads == [(0, 3), (10, 1)]
        device.holding[1] = 1500
        assert (await adapter.read()).charge is None


@in_a_loop
async def test_nothing_is_written_until_writing_is_on():
    device = blank()
    async with driving(battery(POWER), device, write=False) as adapter:
        for order in Order(), Order(set_point=100), Order(run=False):
            with pytest.raises(WriteForbidden):
                await adapter.write(order)
    assert device.writes == []


@BOTH
@in_a_loop
async def test_a_set_point_is_scaled_bounded_refreshed_and_released(transport):
    device, clock = blank(), Clock()
    async with driving(battery(TIMER, POWER, ENABLE), device, transport, clock=clock) as adapter:
        order = Order(set_point=-1e9, revert=900)
        assert await adapter.write(order) == Order(set_point=-50_000, revert=600)
        assert device.writes == [(16, 11, [600]), (16, 10, [65536 - 500]), (6, 12, [1])]
        for clock.now, count in (299, 3), (300, 6):
            await adapter.write(order)
            assert len(device.writes) == count
        assert await adapter.write(Order(set_point=1234)) == Order(set_point=1200)
        assert device.holding[11] == 0
        await adapter.write(Order())
        await adapter.write(Order())
        assert device.writes[9:] == [(6, 12, [0])]


@in_a_loop
async def test_a_limit_is_a_share_of_the_nameplate_and_stays_within_the_scenario():
    limit = {"address": 10, "takes": "percent", "scale": 0.1, "min": 2}
    write = {"limit": [limit], "release": [{"address": 10, "value": 100, "scale": 0.1}]}
    read = {"power": {"address": 0}, "rating": {"address": 1, "scale": 1000}}
    given = {"format": 1, "name": "pv", "kind": "inverter", "read": read, "write": write}
    device = blank()
    async with driving(given, device, most_watts=15_000) as adapter:
        with pytest.raises(Unsupported, match="no rating"):
            await adapter.write(Order(limit=5000))
        device.holding[1] = 20
        for watts, count in (5000, 250), (99_000, 750), (-7, 20):
            assert (await adapter.write(Order(limit=watts))).limit == pytest.approx(count * 20)
            assert device.holding[10] == count
        with pytest.raises(Unsupported):
            await adapter.write(Order(limit=float("nan")))


@in_a_loop
async def test_a_value_that_does_not_fit_writes_nothing():
    device = blank()
    async with driving(battery(ENABLE, POWER | {"scale": 1}), device) as adapter:
        with pytest.raises(Unsupported, match="40000 does not fit in the type int16"):
            await adapter.write(Order(set_point=40_000))
    assert device.writes == []


@in_a_loop
async def test_a_write_that_is_not_taken_ends_its_sequence(monkeypatch):
    monkeypatch.setattr(writing, "READ_BACK_PAUSES", (0.0, 0.0))
    device = blank()
    device.deaf.add(10)
    async with driving(battery(POWER, ENABLE), device) as adapter:
        with pytest.raises(NotAccepted, match=r"sent \[20\] at address 10, but has \[0\]"):
            await adapter.write(Order(set_point=2000))
        assert device.holding[12] == 0
        device.deaf.clear()
        await adapter.write(Order(set_point=2000))
        assert (device.holding[10], device.holding[12]) == (20, 1)


@in_a_loop
async def test_a_device_that_forgot_its_order_gets_it_again():
    device, clock = blank(), Clock()
    async with driving(battery(POWER), device, clock=clock) as adapter:
        for forgets, count in (False, 1), (False, 1), (True, 2):
            device.holding[10] *= not forgets
            await adapter.write(Order(set_point=2000))
            assert len(device.writes) == count
            clock.now += RECHECK


@in_a_loop
async def test_flash_is_written_within_a_budget_that_never_blocks_the_fallback():
    device, clock = blank(), Clock()
    given = battery(ENABLE | {"flash": True}, POWER | {"flash": True})
    async with driving(given, device, clock=clock, write_budget=3) as adapter:
        await adapter.write(Order(set_point=100))
        await adapter.write(Order(set_point=200))
        with pytest.raises(WriteForbidden, match="budget"):
            await adapter.write(Order(set_point=300, fallback=0))
        await adapter.write(Order(set_point=0, fallback=0))
        clock.now += 86_400
        await adapter.write(Order(set_point=300))
    assert [(at, word) for _, at, (word,) in device.writes] == [
        (12, 1),
        *((10, word) for word in (1, 2, 0, 3)),
    ]


@in_a_loop
async def test_a_coil_starts_a_set_after_its_set_point():
    coil = {"address": 21, "table": "coil"}
    write = {"start": [coil | {"value": 1}], "stop": [coil | {"value": 0}]}
    states = [{"address": 3, "table": "discrete", "among": [1], "state": "running"}]
    given = battery(POWER, kind="genset", write=write, states=states, otherwise="stopped")
    device = Registers(blank().holding, coil={21: 0}, discrete={3: 0})
    async with driving(given, device) as genset:
        assert (await genset.read()).state == State.STOPPED
        assert (await genset.write(Order(set_point=-500, run=True))).set_point == 0
        assert device.writes == [(16, 10, [0]), (5, 21, [1])]
        device.tables["discrete"][3] = 1
        assert (await genset.read()).state == State.RUNNING
        del device.holding[12]  # so that the release is refused
        for run in False, True:
            with pytest.raises(Refused):
                await genset.write(Order(run=run))
            assert device.tables["coil"][21] == run


@in_a_loop
async def test_two_units_share_a_serial_line():
    async with served({1: Registers(input=SDM), 10: Registers(DSE)}, "rtu") as fields:
        adapters = [
            MapAdapter(link_to(Connection(**fields, unit=unit, timeout="20s")), register_map(name))
            for unit, name in ((1, "generic-meter"), (10, "dse-gencomm"))
        ]
        meter, genset = await asyncio.gather(*(each.read() for each in adapters))
        for each in adapters:
            await each.close()
    assert (meter.watts, genset.state) == (12345, State.STOPPED)
