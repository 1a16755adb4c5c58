"""The plant that serves Modbus, in virtual time."""

import copy
from dataclasses import replace

import pytest
import yaml

from equipment.rehearsal_rig import Rig
from minga.errors import InputError
from minga.live import event
from minga.live.recurrence import opposite
from minga.live.rehearsal import ModbusOptions, warnings
from minga.scenario import Scenario, example_path
from minga_broker.core import OPERATOR
from minga_broker.messages.field import Command, Schedule, SetPoints, Tick
from minga_broker.messages.records import Metered
from minga_plant.modbus.controls import Refusal
from results import verifying

GENSET, PV, BATTERY, LOAD = "utility.genset", "cooperative.pv", "cooperative.battery", "town.homes"
OFF, STARTING, RUNNING, THROTTLED, SHUTTING_DOWN, FAULT = 0, 2, 3, 4, 5, 6
EXAMPLE = yaml.safe_load(example_path("rehearsal").read_text(encoding="utf-8"))


def island(interval="1h", unit="kW", spare=None, **changes):
    """The example with 85 kW of load and 40 kW of sun. A change to None removes the field."""
    fields = copy.deepcopy(EXAMPLE) | {"power_unit": unit}
    fields["market"]["interval"] = interval
    devices = {n: it for own in fields["participants"].values() for n, it in own["devices"].items()}
    devices["homes"]["power"] = 85
    devices["pv"] |= {"irradiance": None, "available": 40}
    devices["genset"]["connection"]["start_within"] = "4s"
    if spare:
        fields["participants"]["utility"]["devices"]["spare"] = devices["genset"] | spare
    for name, device in devices.items():
        device |= changes.get(name, {})
        for field in [field for field, value in device.items() if value is None]:
            del device[field]
    return Scenario.model_validate(fields)


def powers(rig):
    return pytest.approx([rig.power(name) for name in (GENSET, PV, BATTERY, LOAD)], abs=0.5)


def test_it_runs_by_itself_and_the_genset_follows_a_load_step():
    rig = Rig(island())
    assert powers(rig) == [45, 40, 0, -85]
    rig.disturb(LOAD, "change", 20)
    rig.run(0.25)
    assert rig.frequency < 59.95
    rig.run(8)
    assert powers(rig) == [65, 40, 0, -105]
    assert rig.frequency == pytest.approx(60, abs=0.005)


def test_a_surplus_charges_the_battery_and_is_curtailed_once_that_is_full():
    rig = Rig(island(pv={"available": 100}, battery={"capacity": 1, "soc": 0.93}))
    assert powers(rig) == [30, 100, -45, -85]
    rig.run(12)
    assert powers(rig) == [30, 55, 0, -85]
    assert rig.read(BATTERY, 713, "SoC") == pytest.approx(95, abs=0.3)


def test_a_standby_genset_is_called_by_the_load_until_someone_gives_orders():
    spare = {"commitment": {}, "connection": {"address": "127.0.0.1", "unit": 9}}
    spare["connection"]["start_within"] = "2s"
    rig = Rig(island(spare=spare))
    states = []
    for change in (0, 70, -70):
        rig.disturb(LOAD, "change", change)
        rig.run(1.5)
        states.append(rig.read("utility.spare", 701, "InvSt"))
    rig.write(PV, 123, WMaxLim_Ena=0)
    rig.disturb(LOAD, "change", 70)
    rig.run(2)
    assert [*states, rig.read("utility.spare", 701, "InvSt")] == [OFF, RUNNING, SHUTTING_DOWN, OFF]


@pytest.mark.parametrize(
    ("model", "points"),
    [
        (123, {"WMaxLimPct_RvrtTms": 2, "WMaxLimPct": 10, "WMaxLim_Ena": 1}),
        (704, {"WMaxLimPctRvrtTms": 2, "WMaxLimPct": 10, "WMaxLimPctEna": 1}),
    ],
)
def test_a_limit_acts_after_the_delay_and_lapses_unless_it_is_refreshed(model, points):
    rig = Rig(island(), delay=1)
    assert rig.write(PV, model, **points) is None
    seen = []
    for seconds in (0.9, 0.4, 1.5, 0.8):
        rig.run(seconds)
        seen.append(rig.power(PV))
        if len(seen) == 2:
            rig.write(PV, model, WMaxLimPct=10)
    assert seen == pytest.approx([40, 15, 15, 40], abs=0.1)


@pytest.mark.parametrize(
    ("model", "points", "after"),
    [
        (124, {"InOutWRte_RvrtTms": 6, "OutWRte": -20, "InWRte": 20, "StorCtl_Mod": 3}, 0),
        (704, {"WSetRvrtTms": 6, "WSetMod": 0, "WSetPct": -20, "WSetEna": 1}, 0),
        (704, {"WSetRvrtTms": 6, "WSetRvrt": 5e3, "WSetEnaRvrt": 1, "WSet": -2e4, "WSetEna": 1}, 5),
    ],
)
def test_a_battery_follows_its_set_point_and_then_its_fallback(model, points, after):
    rig = Rig(island(battery={"grid_forming": None}))
    assert rig.write(BATTERY, model, **points) is None
    rig.run(5.9)
    assert powers(rig) == [65, 40, -20, -85]
    rig.run(1)
    assert rig.power(BATTERY) == pytest.approx(after, abs=0.1)


def test_a_curve_acts_once_it_is_adopted_and_settles_where_the_droops_meet():
    rig = Rig(island())
    rig.write(GENSET, 123, Conn=0)
    rig.write(BATTERY, 704, WSet=65e3, WSetEna=1)  # 20 kW too much, at 100 kW for 1.2 Hz
    rig.write(PV, 711, DbOf2=0.04, KOf2=0.03, RspTms2=0.5)
    assert rig.read(PV, 711, "KOf1") == pytest.approx(0.05)
    rig.write(PV, 711, AdptCtlReq=2, Ena=1)
    rig.run(5)
    battery, pv = 100 / 1.2, 150 / 1.8
    assert rig.frequency - 60 == pytest.approx((20 + pv * 0.04) / (battery + pv), abs=1e-3)


def test_a_genset_unloads_before_it_stops_and_takes_time_to_start():
    rig, seen = Rig(island()), []
    for run, seconds in ((0, 2.9), (0, 0.2), (1, 1.9), (1, 0.2)):
        rig.write(GENSET, 715, OpCtl=run)
        rig.run(seconds)
        seen.append(rig.read(GENSET, 701, "InvSt"))
        assert rig.power(GENSET) < 15
    assert seen == [SHUTTING_DOWN, OFF, STARTING, RUNNING]
    assert rig.read(GENSET, 123, "Conn") == 1


def test_a_failed_start_locks_it_out_until_a_reset():
    rig = Rig(island())
    rig.write(GENSET, 123, Conn=0)
    rig.run(3.1)
    assert rig.disturb(GENSET, fault="failed-start") is None
    rig.write(GENSET, 123, Conn=1)
    rig.run(2.1)
    assert (rig.read(GENSET, 701, "InvSt"), rig.read(GENSET, 123, "Conn")) == (FAULT, 0)
    rig.write(GENSET, 715, AlarmReset=1)
    assert rig.read(GENSET, 701, "InvSt") == OFF
    rig.disturb(GENSET, "restore")
    rig.write(GENSET, 123, Conn=1)
    rig.run(2.1)
    assert rig.read(GENSET, 701, "InvSt") == RUNNING


def test_stopping_the_last_former_is_a_blackout_which_a_start_ends():
    rig = Rig(island(battery={"grid_forming": None}))
    rig.write(GENSET, 123, Conn=0)
    rig.run(3.1)
    assert (rig.read(LOAD, 203, "Hz"), rig.read(LOAD, 203, "W")) == (0, 0)
    rig.write(GENSET, 123, Conn=1)
    rig.run(2.5)
    assert powers(rig) == [45, 40, 0, -85]


@pytest.mark.parametrize(("fault", "reading"), [("sleep", None), ("sleep-zero", 0)])
def test_a_sleeping_inverter_gives_nothing_and_reads_as_its_maker_has_it(fault, reading):
    rig = Rig(island())
    rig.disturb(PV, fault=fault)
    rig.run(0.1)
    assert rig.power(PV) == 0
    assert [rig.read(PV, model, it) for model in (103, 701) for it in ("W", "Hz")] == [reading] * 4
    assert rig.write(PV, 123, WMaxLimPct=5) is Refusal.DEVICE_FAILURE
    rig.disturb(PV, "restore")
    rig.run(0.5)
    assert rig.read(PV, 103, "W") == pytest.approx(40e3)


def test_in_manual_it_drops_its_orders_and_refuses_more():
    rig = Rig(island())
    rig.write(PV, 123, WMaxLimPct=10, WMaxLim_Ena=1)
    rig.run(0.3)
    assert rig.read(PV, 701, "InvSt") == THROTTLED
    rig.disturb(PV, fault="manual")
    rig.run(0.4)
    assert (rig.read(PV, 715, "LocRemCtl"), rig.power(PV)) == (1, pytest.approx(40, abs=0.1))
    assert rig.write(PV, 123, WMaxLimPct=5) is Refusal.ILLEGAL_FUNCTION
    assert "no manual mode" in rig.disturb(LOAD, fault="manual")
    assert "no start to fail" in rig.disturb(PV, fault="failed-start")


@pytest.mark.parametrize(("unit", "watts"), [("W", 1), ("kW", 1e3), ("MW", 1e6)])
def test_scale_factors_suit_any_size_and_follow_a_load_that_outgrows_them(unit, watts):
    rig = Rig(island(unit=unit, homes={"power": 20}, pv={"available": 0.5}))
    assert rig.read(PV, 702, "WMaxRtg") == pytest.approx(150 * watts)
    assert rig.read(PV, 103, "W") == pytest.approx(0.5 * watts, rel=1e-6)
    before = rig.read(LOAD, 203, "W_SF")
    rig.disturb(LOAD, "change", 60 if watts > 1 else 400)
    rig.run(0.01)
    assert rig.read(LOAD, 203, "W_SF") == before + 1


def test_a_mixed_owner_commands_and_is_metered_only_for_what_is_on_the_field_bus():
    rig = Rig(island("2s", battery={"connection": None, "grid_forming": None}))
    point = SetPoints(0, 0.0, {"pv": 0.0, "battery": -10.0}, {})
    rig.plant.receive("cooperative", Schedule([point]), rig.now)
    rig.run(2.1)
    assert (rig.power(PV), rig.power(BATTERY)) == pytest.approx((40, -10), abs=0.1)
    assert rig.write(BATTERY, 704, WSetEna=1) is Refusal.ILLEGAL_FUNCTION
    [metered] = [it for _, it in rig.sent if isinstance(it, Metered)]
    assert {o: [it.device for it in own] for o, own in metered.readings.items()} == {
        "cooperative": ["battery"]
    }
    ticks = [it for _, it in rig.sent if isinstance(it, Tick)]
    assert [it.tick for it in ticks] == [0, 1, 2]
    command = Command(ticks[-1].run, 0, 2, {"pv": 0.0, "battery": 5.0})
    rig.plant.receive("cooperative", command, rig.now)
    rig.run(1.5)
    assert (rig.power(PV), rig.power(BATTERY)) == pytest.approx((40, 5), abs=0.1)


def test_a_connection_decides_unit_and_sign_and_the_rest_take_free_units():
    meter = {"connection": {"address": "127.0.0.1:5020", "unit": 2, "sign": -1}}
    rig = Rig(island(pv={"connection": None}, battery={"connection": None}, homes=meter))
    assert rig.units == {GENSET: 1, PV: 3, BATTERY: 4, LOAD: 2}
    assert rig.read(LOAD, 203, "W") == -85e3
    with pytest.raises(InputError, match="would both be unit 1"):
        Rig(island(pv={"connection": "127.0.0.1:5021"}))


def test_it_warns_of_an_open_port_and_of_a_connection_that_points_elsewhere():
    plant = Rig(island(pv={"connection": {"address": "192.0.2.7:5020", "unit": 2}})).plant
    [elsewhere] = warnings(plant, ModbusOptions(port=5020))
    assert "cooperative.pv is 192.0.2.7:5020 unit 2, which is not this plant" in elsewhere
    assert "no authentication" in next(warnings(plant, ModbusOptions("0.0.0.0", 5020)))
    assert ModbusOptions.parse("5020", "1s", None) == ("127.0.0.1", 5020, 1.0, "both")


@pytest.mark.parametrize(
    ("address", "delay"), [("70000", None), ("host", None), ("", None), ("1", "2h"), (None, "1s")]
)
def test_bad_options_are_refused(address, delay):
    with pytest.raises(InputError, match="--modbus"):
        ModbusOptions.parse(address, delay, None)


def test_a_load_with_no_forecast_draws_its_actual_and_without_that_gets_a_warning():
    assert Rig(island(homes={"power": None, "actual": 60})).read(LOAD, 203, "W") == 60e3
    [empty] = warnings(Rig(island(homes={"power": None})).plant, ModbusOptions(port=5020))
    assert "town.homes has no profile" in empty


@pytest.mark.parametrize("device", [PV, LOAD])
def test_a_fault_does_nothing_to_a_plant_that_does_not_know_the_field(monkeypatch, device):
    sent, rig = [], Rig(island())
    monkeypatch.setattr(event, "disturb", lambda job, what: sent.append(what))
    nowhere = "--broker", "mqtt://127.0.0.1:1"  # nothing is sent
    assert verifying.run("event", "rehearsal", device, "--fault", "sleep", *nowhere)[0] == 0
    rig.run(1)
    before = rig.power(device)
    rig.plant.receive(OPERATOR, replace(sent[0], id="older", fault=None), rig.now)
    rig.run(1)
    assert rig.power(device) == pytest.approx(before) != 0
    for what, fault in (sent[0], "sleep"), (opposite(sent[0]), None):
        rig.plant.receive(OPERATOR, what, rig.now)
        assert rig.plant.devices[device].drive.fault == fault
