"""Measurements drive the market: charge, meters, forecasts, outages and starts."""

import json
import subprocess
import sys

import pytest

from equipment.measured_world import CONTROL, WATCH, MeasuredWorld, Real

approx = pytest.approx
AHEAD = {"lookahead": "60s"}
with_and_without_a_plan = pytest.mark.parametrize("market", [{}, AHEAD], ids=["no plan", "plan"])


def diesel(price=0.3, **fields):
    return {"type": "generator", "max": 200, "marginal_cost": price, "cost_slope": 1e-4, **fields}


def load(power=100, **fields):
    return {"type": "load", "power": power, **fields}


def battery(link, **fields):
    """Full, it lasts 100 s."""
    size = {"max_charge": 36, "max_discharge": 36, "capacity": 1}
    return {"type": "battery", **size, "connection": link, **fields}


def genset(within, **fields):
    return diesel(0.2, connection=CONTROL | {"start_within": f"{within}s"}, **fields)


@pytest.fixture
def grid(tmp_path):
    worlds = []

    def make(site, real, town=None, **options):
        owners = {"site": site, "town": town or {"homes": load(), "backup": diesel(0.5)}}
        worlds.append(MeasuredWorld(owners, real, tmp_path / str(len(worlds)), **options))
        return worlds[-1]

    yield make
    for world in worlds:
        world.close()


def revisions(world):
    return sum(bool(it.revision) for it in world.entries("site", "interval"))


def test_the_first_bid_is_made_on_the_battery_s_own_charge(grid):
    world = grid({"store": battery(CONTROL, soc=0.9)}, {"store": Real(soc=0.03)})
    world.run_to(2)
    assert world.agreed("store")[0].power == approx(0.03 * 360, abs=0.01)
    assert world.agreed("store")[1].power == approx(0, abs=0.8)


def test_a_charge_that_jumps_is_carried_through_what_is_agreed(grid):
    world = grid({"store": battery(CONTROL)}, real := {"store": Real(soc=0.9)})
    world.run_to(0.05)
    real["store"].soc = 0.15
    world.run_to(0.9)
    assert world.agreed("store")[0].power == approx(36)
    assert world.agreed("store")[1].power == approx(0.05 * 360, abs=4)


@pytest.mark.parametrize("soc", [0.02, 0.3, 1.0])
def test_the_first_plan_starts_from_the_charge_even_outside_its_bounds(grid, soc):
    store = battery(CONTROL, soc=0.6, soc_min=0.1, soc_max=0.9)
    world = grid({"store": store}, {"store": Real(soc=soc)}, **AHEAD)
    world.run_to(-0.1)
    first = world.entries("site", "plan")[0].devices[0]
    assert first.soc[0] + first.power[0] / 360 == approx(min(max(soc, 0.1), 0.9), abs=0.005)


def test_a_battery_that_has_not_answered_is_not_sold_until_it_does(grid):
    world = grid({"store": battery(CONTROL)}, real := {"store": Real(soc=0.9, is_silent=True)})
    world.run_to(0.2)
    assert world.agreed("store")[0].power == 0
    real["store"].is_silent = False
    world.run_to(0.5)
    assert world.agreed("store")[0].power == approx(36)


def test_a_watched_battery_gives_its_charge_once_even_across_a_restart(grid):
    world = grid({"store": battery(WATCH, soc=0.9)}, {"store": Real(0.0, soc=0.35)})
    world.run_to(2.1)
    world.stop("site")
    world.start("site")
    world.run_to(8)
    assert sum(it.power for it in world.agreed("store").values()) / 360 == approx(0.35, abs=0.002)
    assert {it.readings[0].soc for it in world.entries("site", "own_meters")} == {0.35}
    assert all(it.modes == {"store": "watched"} for it in world.entries("site", "interval"))


def test_own_meters_reach_the_journal_and_the_accounts_with_no_plant(grid):
    site = {"set": diesel(0.2, connection=WATCH), "pump": load(20, connection=WATCH)}
    world = grid(site, {"set": Real(50.0, on=True), "pump": Real(-20.0)})
    world.run_to(2.5)
    meters, costs = world.entries("site", "own_meters"), world.entries("site", "costs")
    assert [it.interval - world.first for it in meters] == [0, 1]
    readings = [(it.mode, it.power, it.coverage, it.running) for it in meters[0].readings]
    assert readings == [("watched", 50, 1, 1), ("metered", -20, 1, None)]
    assert world.agreed("set")[0].power == approx(120, abs=0.1)
    assert [it.cost for it in costs] == [approx((0.2 * 50 + 1e-4 * 50**2 / 2) / 360)] * 2


@with_and_without_a_plan
@pytest.mark.parametrize("forecast", [{"power": [20, 20]}, {}], ids=["profile", "none"])
def test_readings_correct_the_demand_and_a_lost_meter_keeps_it(grid, market, forecast):
    site = {"pump": {"type": "load", "connection": WATCH, **forecast}}
    world = grid(site, real := {"pump": Real(-70.0)}, **market)
    world.run_to(0)
    real["pump"].out = "unreachable"
    world.run_to(3)
    assert [it.power for it in world.agreed("pump").values()] == [approx(-70, abs=0.5)] * 4
    if market:
        assert world.planned("pump").power == [approx(-70, abs=1)] * 6


@with_and_without_a_plan
def test_more_sun_than_forecast_is_sold_and_a_limit_is_not_taken_for_a_cloud(grid, market):
    site = {"sun": {"type": "pv", "rating": 90, "available": [30, 30], "connection": CONTROL}}
    world = grid(site, real := {"sun": Real(60.0)}, **market)
    world.run_to(0)
    real["sun"].power, real["sun"].limited = 10.0, True
    world.run_to(3)
    assert world.agreed("sun")[3].power == approx(60, abs=0.5)
    real["sun"].limited = False
    world.run_to(6)
    assert world.agreed("sun")[6].power == approx(10, abs=1.5)


def test_a_blackout_is_not_taken_for_an_end_of_demand(grid):
    world = grid({"pump": load(30, connection=WATCH)}, {"pump": Real(0.0)})
    world.run_to(1)
    assert world.agreed("pump")[1].power == approx(-30)


def test_a_shed_load_is_not_taken_for_a_smaller_one(grid):
    site = {"pump": load([300, 300], connection=WATCH)}
    world = grid(site, real := {"pump": Real(-300.0)}, town={"backup": diesel()})
    world.run_to(0.01)
    real["pump"].power = None
    world.run_to(4)
    assert world.agreed("pump")[4].unserved == approx(100, abs=1)


@with_and_without_a_plan
@pytest.mark.parametrize("why", ["fault", "asleep", "unreachable"])
def test_a_device_that_is_out_leaves_at_once_and_returns_by_itself(grid, market, why):
    site = {"sun": {"type": "pv", "rating": 90, "available": [60, 60], "connection": CONTROL}}
    world = grid(site, real := {"sun": Real(60.0)}, **market)
    world.run_to(0.2)
    real["sun"].out = why
    world.run_to(0.5)
    assert (world.agreed("sun")[0].power, world.agreed("backup")[0].power) == (0, approx(100, 0.01))
    world.run_to(2)
    assert not market or not any(world.planned("sun").power)
    real["sun"].out = None
    world.run_to(5)
    assert world.agreed("sun")[5].power == approx(60, abs=1)
    assert not market or min(world.planned("sun").power) > 30


def test_an_inverter_that_sleeps_at_night_stays_in_the_plan_for_the_morning(grid):
    available = [0, 0, 0, 0, 50, 50, 50, 50, 50, 50]
    site = {"sun": {"type": "pv", "rating": 90, "available": available, "connection": CONTROL}}
    world = grid(site, {"sun": Real(0.0, out="asleep")}, **AHEAD)
    world.run_to(0)
    assert world.planned("sun").power[-1] == approx(50, abs=0.5)


def test_a_link_that_comes_and_goes_causes_few_revisions(grid):
    world = grid({"set": genset(5)}, real := {"set": Real(on=True)})
    for turn in range(20):
        world.run_to(turn + 0.3)
        real["set"].out = "unreachable"
        world.run_to(turn + 0.5)
        real["set"].out = None
    assert 0 < revisions(world) <= 6


@with_and_without_a_plan
def test_a_lost_link_never_stops_a_running_genset(grid, market):
    unit = genset(5, commitment={"min_down": "1h"})
    world = grid({"set": unit}, real := {"set": Real(on=True)}, **market)
    world.run_to(0.2)
    real["set"].out = "unreachable"
    world.run_to(1.5)
    real["set"].out = None
    world.run_to(4)
    assert all(it.on.get("set", True) for _, it in world.running["site"].timetable.posted)
    assert world.agreed("set")[4].power == approx(100, abs=0.5)


@with_and_without_a_plan
@pytest.mark.parametrize(("name", "power"), [("set", 30), ("store", 20), ("store", -20)])
def test_the_others_count_on_what_a_device_in_manual_does(grid, market, name, power):
    device = genset(5, min=60, commitment={}) if name == "set" else battery(CONTROL, capacity=50)
    state = {"on": True} if name == "set" else {"soc": 0.5}
    world = grid({name: device}, {name: Real(power, out="manual", **state)}, **market)
    world.run_to(2)
    assert world.agreed(name)[1].power == approx(power)
    assert world.agreed("backup")[1].power == approx(100 - power, abs=0.2)
    if market:
        assert world.planned(name).power == [approx(power, abs=0.2)] * 6
        assert {it.reason for it in world.entries("site", "plan")[1:]} <= {"It is due."}


@with_and_without_a_plan
def test_a_genset_is_sold_only_once_it_runs(grid, market):
    real = {"set": Real(on=False, start_takes=22)}
    world = grid({"set": genset(40, commitment={})}, real, **market)
    for tenth in range(80):
        world.run_to(tenth / 10 + 0.01)
        assert real["set"].on or not world.agreed("set")[tenth // 10].power
    assert world.agreed("set")[7].power == approx(100, abs=0.5)
    assert not any(it.unserved > 0.1 for it in world.agreed("homes").values())


def test_a_planned_start_is_begun_early_and_needs_no_revision(grid):
    town = {"homes": load([10] * 5 + [150] * 15), "backup": diesel(0.25, max=50)}
    real = {"set": Real(on=False, start_takes=18)}
    world = grid({"set": genset(20, min=40, fixed_cost=5, commitment={})}, real, town, **AHEAD)
    world.run_to(5)
    assert [it.on for it in world.agreed("set").values()] == [False] * 4 + [True] * 2
    assert world.agreed("homes")[4].unserved == approx(0, abs=0.1)
    assert not revisions(world)


def test_a_cold_unit_on_standby_is_started_for_a_shortage_and_sold_when_it_runs(grid):
    site = {"set": genset(12, fixed_cost=90, commitment={}), "pump": load(0, connection=WATCH)}
    real = {"set": Real(on=False, start_takes=10), "pump": Real(0.0)}
    world = grid(site, real, lookahead="200s")
    world.run_to(0.5)
    real["pump"].power = -180.0
    world.run_to(1.9)
    assert (world.agreed("set")[2].on, world.agreed("set")[2].power) == (True, 0)
    world.run_to(2.6)
    assert world.agreed("set")[2].power > 50


@with_and_without_a_plan
def test_a_failed_start_is_negotiated_again_and_tried_three_times(grid, market):
    real = {"set": Real(on=False, starts_fail=True)}
    slow = {"interval": 60} | ({"lookahead": "240s"} if market else {})
    world = grid({"set": genset(20, commitment={})}, real, **slow)
    world.run_to(0.3)
    assert world.entries("site", "interval")[0].devices[0].power == approx(100, abs=0.5)
    assert (world.agreed("set")[0].power, world.agreed("backup")[0].power) == (0, approx(100, 0.01))
    world.run_to(18)
    assert real["set"].failed_starts == 3
    assert "set failed to start 3 times in a row" in world.problems("site")
    assert not market or not any(world.planned("set").on)
    real["set"].starts_fail, real["set"].out = False, "manual"
    world.run_to(18.3)
    real["set"].out = None
    world.run_to(22)
    assert world.agreed("set")[21].power == approx(100, abs=0.5)
    assert "failed to start" not in world.problems("site")


def test_the_night_is_learned_from_an_inverter_that_has_closed_its_port(grid):
    site = {"sun": {"type": "pv", "rating": 90, "connection": WATCH}}
    world = grid(site, {"sun": Real(out="asleep", is_silent=True)}, interval=900)
    world.run_to(0.2)
    cells = json.loads(world.disks["site"].read_history())["devices"]["sun"]["cells"]
    assert [0, 1] in cells


def test_the_history_is_kept_beside_the_journal_and_a_damaged_one_is_said(grid):
    site = {"pump": {"type": "load", "connection": WATCH}}
    world = grid(site, {"pump": Real(-40.0)}, interval=900, real_journals=True)
    world.run_to(0.2)
    (file,) = world.folder.glob("*.history")
    for text, is_said in (file.read_bytes(), False), (b'{"version": 2}', True), (b"\xff", True):
        world.stop("site")
        file.write_bytes(text)
        world.start("site")
        assert ("is damaged" in world.problems("site")) == is_said
        kept = [it for it in world.folder.glob("*.history.damaged-*") if it.read_bytes() == text]
        assert [it.name in world.problems("site") for it in kept] == [True] * is_said
        assert file.exists() != is_said


def test_only_an_owner_with_equipment_loads_this_and_it_needs_no_numpy():
    code = (
        "import sys, minga_agent.trading.trader\n"
        "assert 'minga_agent.forecasting' not in sys.modules\n"
        "import minga_agent.trading.measuring.planning\n"
        "assert 'numpy' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
