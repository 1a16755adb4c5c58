"""Each model that the SunSpec adapter reads or writes."""

import math

import pytest
from sunspec2.modbus.client import SunSpecModbusClientDeviceTCP

from equipment.sunspec_images import (
    AC,
    CAPACITY,
    COMMON,
    LIMITS,
    METER,
    NEW_AC,
    NEW_CONTROLS,
    RATES,
    STORE,
    TIMER,
    Image,
    battery,
    driving,
    inverter,
    official,
)
from minga_agent.equipment.port import (
    FrequencyWatt,
    NotAccepted,
    Order,
    Refused,
    State,
    Unsupported,
    WriteForbidden,
)
from minga_agent.equipment.sunspec import models
from minga_model.sunspec.layouts import LAYOUTS

FLOATS = {"W": -12.5, "Hz": 50.25}
CURVE = FrequencyWatt(nominal=50, dead_band=0.02, watts_per_hz=5000, response=0.5)
DROOP_POINTS = {"DbOf": 36, "DbUf": 36, "KOf": 50, "KUf": 50, "RspTms": 50, "PMin": 0}
DROOP = {"groups": 2, "NCtl": 2, "Ena": 0, "AdptCtlReq": 0, "AdptCtlRslt": 0, "RvrtTms": 30}
DROOP |= {"Db_SF": -3, "K_SF": -3, "RspTms_SF": -1, "ReadOnly[1]": 1, "ReadOnly[2]": 0}
DROOP |= {f"{name}[{at}]": value for name, value in DROOP_POINTS.items() for at in (1, 2)}
POINTS = {"groups": 2, "NCrv": 2, "NPt": 4, "ActCrv": 0, "ModEna": 0, "Hz_SF": -2, "W_SF": -1}
POINTS |= {"ReadOnly[1]": 1, "ReadOnly[2]": 0, "SnptW[2]": 1}


def placed(group):
    offset, found = 0, {}
    for point in group["points"]:
        found[point["name"]] = (offset, point["type"], point.get("sf"), point["size"])
        offset += point["size"]
    return found, offset


@pytest.mark.parametrize("number", LAYOUTS)
def test_a_layout_is_the_official_one(number):
    layout, inner = LAYOUTS[number], official(number).get("groups", [])
    points, size = placed(official(number))
    size += sum(placed(group)[1] for group in inner if "count" not in group)
    repeated, group_size = placed(inner[0]) if layout.group else ({}, 0)
    assert (layout.length, layout.group_length) == (size - 2, group_size)
    for ours, theirs in ((layout.points, points), (layout.group, repeated)):
        for name, point in ours.items():
            assert (point.offset, point.type, point.factor, point.width) == theirs[name]


@pytest.mark.parametrize(
    ("number", "points"),
    [
        *((number, AC) for number in (101, 102, 103)),
        *((number, METER) for number in (201, 202, 203, 204)),
        *((number, FLOATS) for number in (111, 112, 113, 211, 212, 213, 214)),
        (701, NEW_AC),
    ],
)
def test_power_and_frequency_are_what_pysunspec2_reads(number, points):
    with driving(Image({1: COMMON, number: points})) as device:
        reading = device.read()
        other = SunSpecModbusClientDeviceTCP(1, "127.0.0.1", device.server.port, timeout=20)
        other.scan()
        other.close()
    (model,) = other.models[number]
    assert (reading.watts, reading.frequency) == pytest.approx((model.W.cvalue, model.Hz.cvalue))


@pytest.mark.parametrize(
    ("more", "charge"),
    [
        ({713: STORE}, 0.655),
        ({802: {"SoC": 25, "SoC_SF": 0}}, 0.25),
        ({124: RATES}, 0.4),
        ({713: STORE | {"SoC": 1001}, 124: RATES}, 0.4),
        ({713: STORE | {"SoC": 0}}, 0.0),
        ({713: STORE | {"SoC": 0, "WHRtg": 0}}, None),
        ({124: {"StorCtl_Mod": 0, "ChaState_SF": 0}}, None),
    ],
)
def test_only_a_real_store_has_a_charge(more, charge):
    with driving(inverter(more)) as device:
        assert device.read().charge == charge
        assert device.describe().kind == ("inverter" if charge is None else "battery")


@pytest.mark.parametrize(
    ("more", "state"),
    [
        ({103: AC | {"St": 7}}, State.FAULT),
        ({103: AC | {"St": 1, "W": 0, "Hz": 0}}, State.STOPPED),
        ({103: AC | {"St": 99}}, None),
        ({103: AC | {"St": 8}, 713: STORE}, State.RUNNING),
        ({701: NEW_AC | {"InvSt": 2}}, State.STARTING),
        ({701: NEW_AC | {"InvSt": None, "St": 0}}, State.STOPPED),
        ({715: {"LocRemCtl": 1}}, State.MANUAL),
        ({802: {"State": 99}}, State.FAULT),
    ],
)
def test_states(more, state):
    with driving(inverter(more)) as device:
        assert device.read().state is state


def test_an_inverters_meter_is_read_only_when_asked_for():
    models = {103: {"W_SF": 0}, 203: METER}
    with driving(inverter(models)) as device:
        assert device.read().watts is None
    with driving(inverter(models), meter=True) as device:
        assert (device.read().watts, device.describe().can.limit) == (12000, False)


def test_a_map_with_no_end_and_a_short_model_are_read_as_far_as_they_go():
    with driving(inverter({123: LIMITS | {"L": 10}}, end=False)) as device:
        assert (device.read().watts, device.describe().can.limit) == (3210, False)
        assert "breaks off" in device.describe().notes[0]


def test_nothing_is_written_to_a_map_that_has_moved():
    image = inverter({1: COMMON | {"L": 66}})
    with driving(image) as device:
        device.read()
        moved = inverter({1: COMMON | {"L": 65}})
        image.words, image.places = [*moved.words, 0], moved.places
        with pytest.raises(models.MapChanged):
            device.write(Order(limit=1000))
        assert not image.written()
        assert device.write(Order(limit=1000)).limit == 1000
    assert image[123, "WMaxLimPct"] == 2000


def test_a_limit_is_a_share_of_the_setting_and_not_of_the_rating():
    image = inverter({121: {"WMax": 4000, "WMax_SF": 0}})
    with driving(image, most_watts=3000) as device:
        assert device.write(Order(limit=9000)).limit == 3000
    assert image[123, "WMaxLimPct"] == 7500


def test_a_set_point_is_guarded_before_it_is_switched_on():
    image = battery()
    with driving(image) as device:
        held = device.write(Order(set_point=-9000, revert=59.5, fallback=1e6))
        assert (held.set_point, held.fallback) == (-8000, 10000)
        names = ["WSetMod", "WSetRvrt", "WSetEnaRvrt", "WSetRvrtTms", "WSet", "WSetEna"]
        assert image.written() == names
        assert [image[704, name] for name in names] == [1, 1000, 1, 60, -800, 1]
        assert device.write(Order(set_point=1239, revert=60, fallback=1e6)).set_point == 1230
        assert image.written() == ["WSet"]


def test_a_set_point_in_per_cent():
    image = battery({704: NEW_CONTROLS | {"WSet": None, "WSetPct": 0, "WSetPct_SF": -1}})
    with driving(image) as device:
        assert device.write(Order(set_point=-2500)).set_point == -2500
    assert (image[704, "WSetMod"], image[704, "WSetPct"]) == (0, -250)


def test_an_old_value_is_switched_off_before_the_mode_changes():
    image = battery({704: NEW_CONTROLS | {"WSetEna": 1, "WSet": 999}})
    with driving(image) as device:
        device.write(Order(set_point=0))
    assert image.written() == ["WSetEna", "WSetMod", "WSet", "WSetEna"]


@pytest.mark.parametrize(("watts", "out"), [(1000, 2500), (-1000, -2500), (0, 0), (-1e5, -10000)])
def test_model_124_holds_a_power_between_two_rates(watts, out):
    image = inverter({124: RATES})
    with driving(image) as device:
        assert device.write(Order(set_point=watts, revert=20)).set_point == out * 0.4
        names = ("OutWRte", "InWRte", "StorCtl_Mod", "InOutWRte_RvrtTms")
        assert [image[124, name] for name in names] == [out, -out, 3, 20]
        device.write(Order())
    assert [image[124, name] for name in names[:3]] == [10000, 10000, 0]


@pytest.mark.parametrize("sign", [1, -1])
def test_model_124_gets_no_rate_beyond_100_per_cent(sign):
    image = inverter({124: RATES})  # rated at 5 kW, with a WChaMax of 4 kW
    with driving(image) as device:
        assert device.write(Order(set_point=sign * 5000)).set_point == sign * 4000
    assert (image[124, "OutWRte"], image[124, "InWRte"]) == (sign * 10000, -sign * 10000)


def test_a_refused_release_holds_back_no_start():
    image = inverter({123: LIMITS | {"WMaxLim_Ena": 1, "Conn": 0}})

    async def refuse_limits(points, values):
        return 3 if values and (123, "Conn") not in points else None

    image.hook = refuse_limits
    with driving(image) as device, pytest.raises(Refused):
        device.write(Order(run=True))
    assert image[123, "Conn"] == 1


def test_a_release_lifts_an_earlier_agents_limit_once():
    image = inverter({123: LIMITS | TIMER | {"WMaxLim_Ena": 1}})
    with driving(image) as device:
        assert device.write(Order()) == device.write(Order()) == Order()
    assert (image.written(), image[123, "WMaxLim_Ena"]) == (["WMaxLimPct", "WMaxLim_Ena"], 0)


def test_a_limit_that_another_has_put_on_a_battery_stays():
    image = battery({704: NEW_CONTROLS | {"WMaxLimPctEna": 1}})
    with driving(image) as device:
        device.write(Order(set_point=100))
        device.write(Order())
    assert (image[704, "WMaxLimPctEna"], image[704, "WSetEna"]) == (1, 0)


def test_the_model_with_a_timer_is_preferred():
    image = inverter({704: NEW_CONTROLS | {"WMaxLimPctRvrtTms": None}})
    with driving(image) as device:
        device.write(Order(limit=100, revert=10))
    assert (image[123, "WMaxLim_Ena"], image[704, "WMaxLimPctEna"]) == (1, 0)


@pytest.mark.parametrize(("more", "point"), [({}, "Conn"), ({715: {"OpCtl": 1}}, "OpCtl")])
def test_a_stop_goes_first_and_a_start_last(more, point):
    image = inverter(more)
    with driving(image) as device:
        for order in (Order(limit=0, run=False), *[Order(limit=500, run=True)] * 2):
            device.write(order)
    assert image.written() == [point, *["WMaxLimPct", "WMaxLim_Ena"] * 2, point]


@pytest.mark.parametrize(
    "order", [Order(set_point=1, run=False), Order(limit=math.nan), Order(limit=1, revert=math.inf)]
)
def test_an_order_that_cannot_be_met_writes_nothing(order):
    image = inverter()
    with driving(image) as device, pytest.raises(Unsupported):
        device.write(order)
    assert not image.written()


def test_no_order_goes_out_if_its_timer_is_refused():
    image = inverter()

    async def refuse(_, values):
        return 3 if values else None

    image.hook = refuse
    with driving(image) as device, pytest.raises(Refused, match="does not take that value"):
        device.write(Order(limit=0, revert=60))
    assert image.written() == ["WMaxLimPct_RvrtTms"]


def test_a_spent_budget_stops_settings_but_not_a_last_order_or_a_release():
    image = inverter()
    with driving(image, write_budget=1) as device:
        device.write(Order(limit=100, revert=60))
        with pytest.raises(WriteForbidden, match="write_budget"):
            device.write(Order(limit=100, revert=90))
        assert device.write(Order(limit=500)).limit == 500
        device.write(Order())
    assert (image[123, "WMaxLimPct_RvrtTms"], image[123, "WMaxLim_Ena"]) == (60, 0)


def test_an_adapter_that_may_not_write_cannot():
    with driving(battery({711: DROOP}), write=False) as device:
        assert device.describe().can.set_point
        for call, argument in ((device.write, Order(set_point=1)), (device.load_curve, CURVE)):
            with pytest.raises(WriteForbidden):
                call(argument)
        assert (set(device.server.functions), device.adapter.writes) == ({3}, 0)


def adopting(image):
    async def adopt(points, values):
        if values and points == [(711, "AdptCtlReq")]:
            image[711, "AdptCtlRslt"] = 1
            for name in DROOP_POINTS:
                image[711, f"{name}[1]"] = image[711, f"{name}[{values[0]}]"]

    image.hook = adopt
    return image


def test_a_droop_is_loaded_once_and_outlasts_its_agent():
    image = adopting(battery({711: DROOP}))
    with driving(image) as device:
        assert [device.load_curve(CURVE), device.load_curve(CURVE)] == [True, False]
        assert device.adapter.writes == 4
        # 10 kW at 5 kW/Hz take 2 Hz, which is 4 % of 50 Hz.
        assert [image[711, f"{name}[1]"] for name in DROOP_POINTS] == [20, 20, 40, 40, 5, -80]
        assert (image[711, "Ena"], image[711, "RvrtTms"]) == (1, 0)
        assert [device.load_curve(None), device.load_curve(None)] == [True, False]
    assert image[711, "Ena"] == 0


def test_a_droop_is_rounded_to_the_gentler_side_within_a_budget():
    image = adopting(battery({711: DROOP}))
    with driving(image, write_budget=1) as device:
        device.load_curve(FrequencyWatt(50, 0, 190_000))
        assert image[711, "KOf[1]"] == 2
        image.written()
        with pytest.raises(WriteForbidden, match="1 writes a day"):
            device.load_curve(CURVE)
        assert not image.written()
        device.now = 86_400
        assert device.load_curve(CURVE)


def test_a_droop_that_is_not_adopted_is_not_switched_on(monkeypatch):
    monkeypatch.setattr(models, "READ_BACK_PAUSES", (0,))
    image = battery({711: DROOP})
    with driving(image) as device, pytest.raises(NotAccepted, match="AdptCtlRslt"):
        device.load_curve(CURVE)
    assert image[711, "Ena"] == 0


def test_model_134_takes_the_droop_as_points_but_not_for_a_battery():
    image = inverter({134: POINTS})
    with driving(image) as device:
        assert [device.load_curve(CURVE), device.load_curve(CURVE)] == [True, False]
    names = ("ActPt[2]", "Hz1[2]", "W1[2]", "Hz2[2]", "W2[2]", "SnptW[2]", "ActCrv", "ModEna")
    assert [image[134, name] for name in names] == [2, 5002, 1000, 5102, 0, 0, 2, 1]
    with driving(battery({134: POINTS})) as device, pytest.raises(Unsupported):
        device.load_curve(CURVE)


def test_a_batterys_nameplate():
    with driving(battery({702: CAPACITY | {"WDisChaRteMax": 9000}})) as device:
        plate = device.describe()
    assert (plate.watts, plate.charge_watts, plate.watt_hours) == (9000, 8000, 20000)
    assert (plate.maker, plate.model, plate.can.stored_fallback) == ("Acme", "Sol 5", True)


def test_a_stop_is_sent_to_a_device_that_shows_0_while_it_runs():
    image = inverter({123: LIMITS | {"Conn": 0}})
    with driving(image) as device:
        device.write(Order(run=False))
        device.write(Order(run=False))
    assert image.written() == ["Conn"]


def test_a_grid_codes_droop_is_left_on_and_put_back():
    image = adopting(battery({711: DROOP | {"Ena": 1}}))
    with driving(image) as device:
        assert not device.load_curve(None)
        assert not image.written()
        device.load_curve(CURVE)
        device.load_curve(FrequencyWatt(50, 0, 9000))
        assert device.load_curve(None)
    assert {name: image[711, f"{name}[1]"] for name in DROOP_POINTS} == DROOP_POINTS
    assert (image[711, "Ena"], image[711, "RvrtTms"]) == (1, 30)


def test_function_6_is_used_where_16_is_refused():
    image = inverter()

    async def only_6(_, values):
        return 2 if values and device.server.functions[-1] == 16 else None

    image.hook = only_6
    with driving(image) as device:
        assert [device.write(Order(limit=it)).limit for it in (100, 200)] == [100, 200]
        assert [it for it in device.server.functions if it != 3] == [16, 6, 16, 6, 6, 6]


def test_a_limit_that_was_never_shown_is_still_lifted(monkeypatch):
    monkeypatch.setattr(models, "READ_BACK_PAUSES", (0,))
    image = inverter()

    async def hide(*_):
        image[123, "WMaxLim_Ena"] = 0

    image.hook = hide
    with driving(image) as device:
        with pytest.raises(NotAccepted):
            device.write(Order(limit=100))
        device.write(Order())
    assert image[123, "WMaxLimPct"] == 10000
