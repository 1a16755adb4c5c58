"""The plant obeys a negotiated plan: in deliveries, in studies and live."""

from contextlib import suppress
from dataclasses import replace

import pytest

import minga
from minga.launch.run_config import make_run_config
from minga_agent.timetable import OperatingPoint
from minga_broker.messages.field import Meters, SetPoints
from minga_model.actuals import Actual
from minga_model.dynamics.machine import Machine
from minga_model.equipment import BatteryData, GeneratorData, LoadData, PvData
from minga_plant.delivery import Delivery
from minga_plant.equipment import PlantConfig
from minga_plant.settings import PlantSettings
from plant.rig import EPOCH, Live, diesel, island, load_step, run_study
from support import islands
from support.lookahead import with_lookahead

SIZES = {"main": 100, "small": 40, "middle": 80, "large": 200}
LEAST = {name: 0.3 * size for name, size in SIZES.items()}
GRIDS = pytest.mark.parametrize("stand_in", [True, False], ids=["stand-in", "plant"])


def deliver(
    stand_in, demand, main=60.0, sun=0.0, battery=0.0, standby=("small", "middle", "large")
):
    """`main` was agreed to run, unless it is None, and the sun to make up the forecast demand."""
    forecast = (main or 0) + sun
    devices = {
        name: GeneratorData(max=size, machine=None if stand_in else diesel(size))
        for name, size in SIZES.items()
    }
    devices["load"] = LoadData(max=forecast, actual=Actual(profile=demand))
    devices["pv"] = PvData(available=sun)
    if battery:
        devices["battery"] = BatteryData(max_charge=battery, max_discharge=battery)
    config = PlantConfig(
        power_unit="kW",
        settings=PlantSettings(),
        interval=3600,
        equipment={"town": devices},
        stand_in=stand_in,
    )
    point = SetPoints(
        *(0, 0.0, {"main": main or 0.0, "pv": sun, "load": -forecast}, {}),
        on={name: name == "main" and main is not None for name in SIZES},
        standby={name: LEAST[name] for name in standby},
        least={"main": LEAST["main"]},
    )
    delivery = Delivery(config)
    probing = delivery.settle({"town": point})
    with suppress(StopIteration):
        next(probing)
        while True:
            probing.send({})
    readings = {it.device: it for it in delivery.readings()["town"]}
    assert sum(it.power for it in readings.values()) == pytest.approx(0, abs=1e-9)
    return readings


def giving(readings):
    return {name: it.power for name, it in readings.items() if it.power and name != "load"}


@GRIDS
@pytest.mark.parametrize(
    ("demand", "started"),
    [
        (115, set()),
        (121, {"small"}),
        (170, {"middle"}),
        (300, {"large"}),
        (330, {"large", "small"}),
        (440, {"large", "middle", "small"}),
    ],
)
def test_the_fewest_units_start_once_the_others_have_nothing_left(stand_in, demand, started):
    readings = deliver(stand_in, demand, battery=20)
    assert giving(readings).keys() - {"main", "battery"} == started
    assert all(readings[name].power >= LEAST[name] for name in started)
    assert readings["load"].unserved == pytest.approx(0, abs=1e-9)


@GRIDS
def test_a_unit_that_is_off_and_not_on_standby_gives_nothing(stand_in):
    readings = deliver(stand_in, 170, standby=["small"])
    assert giving(readings) == pytest.approx({"main": 100, "small": 40})
    assert readings["load"].unserved == pytest.approx(30)


@GRIDS
def test_the_others_back_off_for_the_least_power_of_a_started_unit(stand_in):
    readings = deliver(stand_in, 105, main=95.0, standby=["large"])
    assert giving(readings) == pytest.approx({"main": 45, "large": 60})


def test_a_unit_starts_where_nothing_else_forms_the_grid():
    assert giving(deliver(False, 50, main=None, sun=50)) == pytest.approx({"small": 12, "pv": 38})
    assert deliver(False, 50, main=None, sun=50, standby=())["load"].unserved == 50


@GRIDS
@pytest.mark.parametrize(
    ("demand", "powers", "spilled"),
    [
        (70, {"main": 30, "pv": 50, "battery": -10}, 0),
        (40, {"main": 30, "pv": 30, "battery": -20}, 0),
        (4, {"main": 24, "battery": -20}, 6),
    ],
)
def test_a_surplus_charges_and_curtails_and_leaves_a_diesel_its_least_power(
    stand_in, demand, powers, spilled
):
    readings = deliver(stand_in, demand, sun=50, battery=20)
    assert giving(readings) == pytest.approx(powers)
    assert readings["main"].spilled == pytest.approx(spilled)


def switched(case, **on):
    point = case.point
    case.point = lambda owner, **at: replace(point(owner, **at), on=on if owner == "town" else {})
    return case


@pytest.mark.parametrize(("when_idle", "on"), [("spins", False), ("stops", True)])
def test_in_a_study_the_plan_says_which_machines_give_inertia(when_idle, on):
    spare = Machine(rating=2, inertia="3s", when_idle=when_idle)
    case = island(big=(Machine(rating=6, inertia="4s"), 3.0), spare=(spare, 0.0))
    result = run_study(switched(case, big=True, spare=on), load_step(0.4, "2s"), "none")
    assert result.ended.max_rocof == pytest.approx(0.4 * 60 / (2 * (24 + 6 * on)))
    assert any(result.powers["town.spare"]) == on


def live_town():
    """Two machines with no governor, in intervals of 2 s."""
    machine = Machine(rating=4, inertia="4s")
    case = switched(island(big=(machine, 2.0), spare=(machine, 0.0)), big=True, spare=True)
    config = case.config
    case.config = lambda **settings: config(**settings).model_copy(update={"interval": 2.0})
    return Live(case, sample="100ms", step="100ms")


def spare_readings(live):
    meters = {it.interval: it for _, to, it in live.sent if to == "town" and type(it) is Meters}
    return [it.devices[1] for it in meters.values()]


def test_live_a_reading_says_that_a_unit_is_tripped_as_its_interval_ends():
    live = live_town()
    live.run(1.5)
    for action, seconds in [("trip", 2), ("restore", 2), ("trip", 0.5), ("restore", 2)]:
        assert live.event("town.spare", action).accepted
        live.run(seconds)
    assert [it.tripped for it in spare_readings(live)] == [True, False, False]


@pytest.mark.parametrize("offset", [0.02, 0.07])
def test_live_a_unit_that_the_plan_stops_reads_no_power_from_then_on(offset):
    live = live_town()
    for interval, spare in [(3, 1.0), (4, 1.0), (5, 0.0)]:
        start, powers = EPOCH + 2 * interval - 3 + offset, {"big": 2 - spare, "spare": spare}
        on = {"big": True, "spare": bool(spare)}
        live.timetables["town"].post(OperatingPoint(interval, start, None, powers, {}, on=on))
    live.run(9.5)
    assert [it.power for it in spare_readings(live)[-2:]] == [pytest.approx(1), 0]
    assert live.plant.grid.formers == [live.plant.grid.units["town.big"]]


def test_derived_gains_allow_for_the_machines_that_a_plan_may_stop():
    def rocof(lookahead, **terms):
        unit = {"type": "generator", "max": 100, "marginal_cost": 0.3}
        big, small = ({"machine": {"rating": 100, "inertia": it}} for it in ("3s", "1s"))
        devices = {
            "big": unit | big | {"commitment": terms},
            "small": unit | small | {"commitment": {}},
            "cells": {"type": "battery", "max_charge": 20, "max_discharge": 20, "capacity": 40},
        }
        town = {"devices": {"load": {"type": "load", "power": 50}}}
        document = {"plant": {}, "participants": {"utility": {"devices": devices}, "town": town}}
        scenario = with_lookahead(document) if lookahead else minga.parse_scenario(document)
        return make_run_config(scenario, live=True).public.control.battery_rocof

    rocofs = [rocof(False), rocof(True), rocof(True, must_run=True)]
    assert rocofs == pytest.approx([20 * 60 / (2 * energy) for energy in (400, 100, 300)])


def test_with_wrong_forecasts_a_plan_serves_all_and_costs_less_than_load_following(tmp_path):
    document = islands.island(0)
    for owner in document["participants"].values():
        for device in owner["devices"].values():
            if noise := {"load": 0.1, "pv": 0.25}.get(device["type"]):
                device["noise"] = noise
    scenario = with_lookahead(document)
    results = minga.run(scenario, tmp_path / "out", in_process=True, plan_time_limit=None)
    assert sum(row.unserved for row in results.delivery) == pytest.approx(0, abs=1e-6)
    cost = sum(row.cost + row.start_cost for row in results.generators)
    assert cost < minga.simulate_baselines(scenario).load_following.spent
