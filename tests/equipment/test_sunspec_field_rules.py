"""What real devices are reported to do, each on a made-up image with the same quirk."""

import asyncio
import threading

import pytest

from equipment.sunspec_images import (
    AC,
    CAPACITY,
    COMMON,
    LIMITS,
    METER,
    NEW_AC,
    NEW_CONTROLS,
    Image,
    Server,
    at_night,
    driving,
    inverter,
)
from minga_agent.equipment.modbus.link import link_to
from minga_agent.equipment.port import NotAccepted, Order, Reading, State, Unreachable
from minga_agent.equipment.sunspec import models
from minga_agent.equipment.sunspec.adapter import SunSpecAdapter
from minga_agent.equipment.sunspec.discovery import NoSunSpec
from minga_model.connection import Connection

DAYTIME = Reading(3210, 49.98, None, State.RUNNING)
LIMIT = Order(limit=2000, revert=60)


async def read_once(server, **fields):
    connection = Connection(address=f"127.0.0.1:{server.port}", **{"timeout": "20s", **fields})
    adapter = SunSpecAdapter(link_to(connection), connection.base)
    try:
        return await adapter.read()
    finally:
        await adapter.close()


@pytest.mark.parametrize("base", [40000, 0, 50000])
@pytest.mark.parametrize("unit", [1, 126])
def test_the_base_and_the_unit_are_found(base, unit):
    with Server({unit: inverter(base=base)}) as server:
        assert asyncio.run(read_once(server)) == DAYTIME


def test_unit_126_is_found_behind_a_silent_unit_1():
    with Server({126: inverter()}, silent=True) as server:
        assert asyncio.run(read_once(server, timeout="1s")) == DAYTIME
        assert server.connections == 2


def test_both_can_be_set_and_then_nothing_else_is_tried():
    with Server({1: inverter(), 7: inverter({103: AC | {"W": 7}}, base=1000)}) as server:
        assert asyncio.run(read_once(server, unit=7, base=1000)).watts == 7
        with pytest.raises(NoSunSpec, match=r"unit 1 at .* register 1000$"):
            asyncio.run(read_once(server, unit=1, base=1000))


@pytest.mark.parametrize(("number", "points"), [(103, AC), (701, NEW_AC), (203, METER)])
def test_a_value_is_read_in_one_request_with_its_moving_factor(number, points):
    image = Image({1: COMMON, number: points})

    async def rescale(*_):
        factor = len(image.reads) % 3
        image[number, "W"], image[number, "W_SF"] = 3000 // 10**factor, factor

    image.hook = rescale
    with driving(image) as device:
        assert [device.read().watts for _ in range(4)] == [3000] * 4


def test_a_write_is_scaled_by_the_factor_of_that_moment():
    image = inverter()
    with driving(image) as device:
        assert device.write(LIMIT).limit == 2000
        assert image[123, "WMaxLimPct"] == 4000
        image[123, "WMaxLimPct_SF"] = 0
        assert device.write(LIMIT).limit == 2000
        assert image[123, "WMaxLimPct"] == 40


@pytest.mark.parametrize(("asked", "held"), [(1e9, 5000), (-5, 0)])
def test_a_write_is_bounded_by_the_nameplate(asked, held):
    image = inverter()
    with driving(image) as device:
        assert device.write(Order(limit=asked)).limit == held
    assert image[123, "WMaxLimPct"] == held * 2


def test_a_write_that_does_not_stick_is_an_error_and_is_not_hammered(monkeypatch):
    monkeypatch.setattr(models, "READ_BACK_PAUSES", (0, 0))
    image = inverter()

    async def ignore(*_):
        image[123, "WMaxLimPct"] = 10000

    image.hook = ignore
    with driving(image) as device:
        for device.now in (0, 1, 29, 31):
            with pytest.raises(NotAccepted, match="shows 10000 in WMaxLimPct of model 123"):
                device.write(LIMIT)
    assert image.written().count("WMaxLimPct") == 2


def test_not_implemented_at_night_is_no_reading():
    with driving(at_night()) as device:
        assert device.read() == Reading(None, None, None, State.ASLEEP)


@pytest.mark.parametrize("state", [None, 2, 4])
def test_0_hz_at_night_is_no_frequency(state):
    with driving(inverter({103: AC | {"W": 0, "Hz": 0, "St": state}})) as device:
        assert device.read() == Reading(0, None, None, State.ASLEEP)


def test_an_adapter_starts_without_its_device_and_outlasts_a_closed_port():
    with driving(inverter()) as device:
        for _ in range(2):
            device.server.shut()
            with pytest.raises(Unreachable):
                device.read()
            device.server.open()
            assert device.read() == DAYTIME


def test_ratings_that_were_hidden_at_night_are_read_at_dawn():
    image = inverter({103: {"W_SF": 0, "Hz_SF": -2}, 120: {"WRtg_SF": 1}})
    with driving(image) as device:
        assert device.read().state is State.ASLEEP
        assert not device.describe().can.limit
        image[103, "W"], image[120, "WRtg"] = 10, 500
        device.read()
        assert device.write(LIMIT).limit == 2000


def test_an_energy_counter_at_0_at_dawn_changes_no_reading():
    image = inverter()
    with driving(image) as device:
        before = device.read()
        image[103, "WH"] = 0
        assert device.read() == before == DAYTIME


def failing(number, code=4):
    async def hook(points, _):
        return code if len(points) > 2 and points[0][0] == number else None

    return hook


@pytest.mark.parametrize("number", [701, 704])
def test_a_model_that_fails_is_skipped_for_an_older_one(number):
    image = inverter({701: NEW_AC, 702: CAPACITY | {"WMax": 5000}, 704: NEW_CONTROLS})
    image.hook = failing(number)
    with driving(image) as device:
        assert f"Model {number} cannot be read, so it is skipped." in device.describe().notes
        assert device.read().watts == (3210 if number == 701 else -1500)
        device.write(LIMIT)
    assert (image[123, "WMaxLim_Ena"], image[704, "WMaxLimPctEna"]) == (
        number == 704,
        number == 701,
    )


def test_a_model_that_begins_to_fail_gives_way_at_once():
    image = inverter({701: NEW_AC})
    with driving(image) as device:
        assert device.read().watts == -1500
        image.hook = failing(701)
        assert device.read() == DAYTIME


@pytest.mark.parametrize("length", [65, 66])
def test_model_1_has_either_length(length):
    with driving(inverter({1: COMMON | {"L": length}})) as device:
        assert (device.describe().serial, device.read()) == ("007", DAYTIME)


def test_units_behind_one_address_share_a_socket_and_ask_in_turn():
    images = {unit: inverter({103: AC | {"W": unit}}) for unit in (1, 2, 3)}
    open_requests = []

    async def slowly(*_):
        open_requests.append(len(server.functions) - len(open_requests))
        await asyncio.sleep(0.001)

    async def read_all():
        adapters = [SunSpecAdapter(server.link(unit)) for unit in images]
        readings = await asyncio.gather(*(adapter.read() for adapter in adapters))
        await adapters[0].close()
        readings.append(await adapters[1].read())
        await asyncio.gather(*(adapter.close() for adapter in adapters))
        return [reading.watts for reading in readings]

    for image in images.values():
        image.hook = slowly
    with Server(images) as server:
        assert asyncio.run(read_all()) == [1, 2, 3, 2]
    assert (server.connections, set(open_requests)) == (1, {1})


def test_a_late_reply_is_never_taken_for_the_next_answer():
    image, given_up = inverter(), threading.Event()

    async def late(*_):
        image.hook = None
        await asyncio.to_thread(given_up.wait, 20)

    with driving(image, timeout=1) as device:
        device.read()
        image.hook = late
        with pytest.raises(Unreachable, match="gave no answer within 1 s"):
            device.read()
        given_up.set()
        assert device.read() == DAYTIME
        assert device.server.connections == 2


def test_a_reply_with_the_wrong_id_is_dropped():
    def with_a_stray_reply(packet):
        wrong_id = (int.from_bytes(packet[:2]) + 100).to_bytes(2)
        return wrong_id + packet[2:9] + bytes(len(packet) - 9) + packet

    with driving(inverter()) as device:
        device.server.rewrite = with_a_stray_reply
        assert device.read() == DAYTIME


def test_only_volatile_points_are_refreshed_at_half_of_the_timer_and_writes_are_counted():
    image = inverter()
    with driving(image) as device:
        written = {}
        for device.now in range(0, 70, 10):
            device.write(LIMIT)
            written[device.now] = image.written()
        assert device.adapter.writes == device.server.functions.count(16) == 7
    volatile = ["WMaxLimPct", "WMaxLim_Ena"]
    assert {time: names for time, names in written.items() if names} == {
        0: ["WMaxLimPct_RvrtTms", *volatile],
        30: volatile,
        60: volatile,
    }
    assert image[123, "WMaxLimPct_RvrtTms"] == 60


def test_a_limit_that_has_lapsed_is_put_back():
    image = inverter()
    with driving(image) as device:
        device.write(LIMIT)
        image[123, "WMaxLim_Ena"] = image[123, "WMaxLimPct_RvrtTms"] = 0
        device.write(LIMIT)
    assert (image[123, "WMaxLim_Ena"], image[123, "WMaxLimPct_RvrtTms"]) == (1, 60)


def test_a_device_with_no_timer_says_so_and_is_not_refreshed():
    image = inverter({123: LIMITS})
    with driving(image) as device:
        plate = device.describe()
        for device.now in (0, 30, 3600):
            device.write(LIMIT)
    assert (plate.can.limit, plate.can.limit_timer) == (True, False)
    assert "no revert timer" in plate.notes[0]
    assert image.written() == ["WMaxLimPct", "WMaxLim_Ena"]


@pytest.mark.parametrize("sign", [1, -1])
def test_a_meter_is_wired_either_way_round(sign):
    with driving(Image({1: COMMON, 203: METER}), sign=sign) as device:
        assert device.read() == Reading(sign * 12000, 60.01, None, State.RUNNING)


def test_a_garbled_reply_is_no_answer_and_no_traceback(caplog):
    with driving(inverter(), timeout=1) as device:
        device.read()
        device.server.rewrite = lambda packet: packet[:4] + bytes([0, 2, 1, 0x83])
        with pytest.raises(Unreachable):
            device.read()
        device.server.rewrite = lambda packet: packet
        assert device.read() == DAYTIME
    assert not [record for record in caplog.records if record.exc_info]


def test_a_silent_unit_does_not_starve_the_others_on_its_line():
    async def ask_both():
        alive, dead = server.link(1), server.link(2, timeout=0.5)
        await alive.read(40000, 2)
        for _ in range(5):
            with pytest.raises(Unreachable, match=r"unit 2 at .* gave no answer"):
                await dead.read(40000, 2)
        assert await alive.read(40002, 1) == [1]
        await asyncio.gather(alive.close(), dead.close())

    with Server({1: inverter()}, silent=True) as server:
        asyncio.run(ask_both())
    assert len(server.functions) == 4
