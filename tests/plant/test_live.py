"""The live plant and its sites, in virtual time."""

import math
import pickle

import pytest

from minga_agent.timetable import OperatingPoint
from minga_broker.core import PLANT, RECORDER, CoreError
from minga_broker.messages.field import Command, Schedule, SetPoints, Tick
from minga_broker.messages.records import GridSample, Replay
from minga_model.dynamics.machine import Machine
from minga_plant.live import KEPT_SAMPLES, MOST_CATCH_UP, LivePlant
from plant.rig import EPOCH, Live, bad_link, puerto_carreno


def after_load_drop(**settings):
    live = Live(**settings)
    live.run(2)
    assert live.event("mg3.load", "change", -1.0).accepted
    live.run(5)
    assert live.power("mg1.battery") == pytest.approx(-0.2)
    return live


def test_it_is_energised_in_equilibrium_at_the_first_start():
    live = Live()
    live.case.powers["mg1"]["battery"] -= 0.03
    live.timetables["mg1"].post(live.case.point("mg1", start=EPOCH + 1))
    live.run(0.9)
    assert (live.deviations, live.status.frequency) == ([], None)
    assert "not energised" in live.event("mg3.load", "trip").reason
    live.run(9.5)
    assert live.messages(Tick)[0].clock == pytest.approx(EPOCH + 1, abs=0.011)
    assert max(map(abs, live.deviations)) < 1e-9
    assert len(live.deviations) == pytest.approx(940, abs=2)
    assert (live.status.counts["overruns"], live.status.problems) == (0, [])
    assert len(live.messages(GridSample)) in (9, 10)


def test_it_responds_as_the_study_does():
    live = after_load_drop()
    assert max(live.deviations) == pytest.approx(0.5826, rel=1e-3)
    highest = max(sample.highest for sample in live.messages(GridSample))
    assert highest == 60 + max(live.deviations)


def test_control_goes_on_long_after_the_market_has_stopped():
    live = Live()
    live.run(2)
    live.now += 86400
    live.run(1)
    live.event("mg3.load", "change", -1.0)
    live.run(5)
    assert max(live.deviations) == pytest.approx(0.5826, rel=1e-3)
    assert "earlier interval's set-points: biomass, mg1" in live.status.problems[0]


@pytest.mark.parametrize("skew", [-4, 4])
def test_clocks_need_not_agree(skew):
    live = Live()
    live.skews = dict.fromkeys(live.case.devices, skew)
    live.run(2)
    live.event("mg3.load", "change", -1.0)
    live.run(5)
    assert max(live.deviations) == pytest.approx(0.5826, rel=1e-3)


@pytest.mark.parametrize("step", [-1.0, -0.2, 0.3])
@pytest.mark.parametrize("link", ["100 ms round trips", "lossy"])
def test_damped_settles_over_a_poor_link(step, link):
    live = Live()
    live.run(2)
    live.event("mg3.load", "change", step)
    live.delays = bad_link(1) if link == "lossy" else lambda sender, message: [0.049]
    live.run(60)
    tail = live.deviations[-1000:]
    assert max(tail) - min(tail) < 0.001


def test_a_restarted_plant_starts_in_equilibrium_and_is_controlled():
    live = after_load_drop()
    live.plant = LivePlant(live.config, "second")
    live.add(live.plant)
    live.sent.clear()
    live.run(3)
    assert len(live.deviations) > 200
    assert max(map(abs, live.deviations)) < 1e-9
    live.event("mg3.load", "change", -1.0)
    live.run(5)
    assert max(live.deviations) == pytest.approx(0.5826, rel=1e-3)


def test_an_absent_participant_is_not_waited_for_and_may_join():
    live = Live(without=["mg2"])
    live.run(5)
    assert max(map(abs, live.deviations)) < 1e-9
    assert live.status.problems == ["No set-points, so not connected: mg2."]
    assert "Start its owner" in live.event("mg2.load", "change", 1).reason
    live.start("mg2")
    live.run(60)
    assert live.power("mg2.load") == -1.3
    assert abs(live.deviations[-1]) < 0.03


def test_set_points_take_effect_at_their_start_and_old_ones_undo_nothing():
    live = Live()
    live.run(2)
    old = live.messages(Schedule, "mg1")[-1]
    powers = {"load": -0.8, "pv": 0.3, "battery": 0.0}
    live.timetables["mg1"].post(OperatingPoint(3, EPOCH + 4, 0.26, powers, {}))
    live.run(1.98)
    assert live.power("mg1.load") == -1.3
    assert live.messages(Command, "mg1")[-1].powers["battery"] == live.set_point("mg1.battery")
    live.run(0.04)
    assert live.power("mg1.load") == -0.8
    assert live.messages(Command, "mg1")[-1].powers["battery"] <= 0
    live.post("mg1", [(PLANT, old)])
    live.run(0.05)
    assert live.power("mg1.load") == -0.8


def test_a_silent_controller_s_devices_return_and_it_can_come_back():
    live = after_load_drop()
    live.kill("mg1")
    live.run(3)
    assert live.power("mg1.battery") == live.set_point("mg1.battery")
    assert live.power("mg2.battery") == pytest.approx(-0.2)
    assert live.status.problems == ["No commands, so back at their set-points: mg1."]
    live.start("mg1")
    live.run(15)
    assert live.power("mg1.battery") == pytest.approx(-0.2)
    assert live.status.problems == []


@pytest.mark.parametrize("delays", [[], [1.0]])
def test_a_controller_with_no_fresh_measurement_commands_its_set_point(delays):
    live = after_load_drop()
    live.delays = lambda sender, message: delays if sender == PLANT else [0.001]
    live.run(0.4)
    commands = live.messages(Command, "mg1")
    assert commands[-1].powers["battery"] == live.set_point("mg1.battery")
    live.run(3)
    assert live.messages(Command, "mg1") == commands
    live.run(20)
    assert live.power("mg1.battery") == live.set_point("mg1.battery")


def test_a_site_commands_only_its_own_inverters_within_their_limits():
    live = Live(law="none")
    live.run(2)
    live.kill("mg1")
    powers = {"battery": -1e300, "pv": 1e300, "load": 0.0, "mg2.battery": 1.0}
    for _ in range(30):
        live.run(0.1)
        tick = live.messages(Tick)[-1].tick
        for sender in ("mg1", "biomass", "stranger"):
            live.post(sender, [(PLANT, Command("first", 0, tick, powers | {"steam": 0.0}))])
        live.post("mg2", [(PLANT, Command("first", 0, tick + 10**6, powers))])
        live.post("mg3", [(PLANT, Command("earlier", 0, tick, powers))])
    assert live.power("mg1.battery") == pytest.approx(-0.2)
    for device in ("mg1.pv", "mg1.load", "mg2.battery", "mg3.battery"):
        assert live.power(device) == live.set_point(device)
    assert live.status.counts["rejected"] > 0 < live.status.counts["dropped"]


def test_no_set_point_leaves_the_limits():
    live = Live(law="none", collapse={"above": 100})
    live.run(2)
    for owner, devices in live.case.devices.items():
        powers = {name: -1e300 if name == "load" else 1e300 for name in devices}
        live.post(owner, [(PLANT, Schedule([SetPoints(3, live.now, powers, {})]))])
        live.kill(owner)
    live.run(3)
    powers = [live.power(f"mg1.{name}") for name in ("load", "pv", "battery")]
    assert powers == pytest.approx([-0.8, 0.3, 0.2])
    assert live.plant.grid.units["biomass.steam"].set_point == 5.5


def test_events_are_applied_once_refused_with_a_reason_or_undone():
    live = Live()
    live.run(2)
    assert [live.event("mg3.load", "change", 0.1, id="a").accepted for _ in range(3)] == [True] * 3
    assert live.power("mg3.load") == pytest.approx(-1.4)
    assert "last device that forms the grid" in live.event("biomass.steam", "trip").reason
    assert "not a load" in live.event("mg1.pv", "change", 0.1).reason
    assert "no device mg7.pv" in live.event("mg7.pv", "trip").reason
    assert live.event("mg1.pv", "trip").accepted
    live.run(1.5)
    assert (live.power("mg1.pv"), live.status.problems) == (0, ["Tripped: mg1.pv."])
    assert live.event("mg1.pv", "restore").accepted
    assert live.event("mg3.load", "restore").accepted
    live.run(5)
    assert (live.power("mg1.pv"), live.power("mg3.load")) == pytest.approx((0.3, -1.3))


def with_second_machine():
    case = puerto_carreno()
    case.devices["diesel"] = {"set": case.devices["biomass"]["steam"]}
    case.machines["diesel.set"] = Machine(rating=2, inertia="2s", governor={})
    case.powers["diesel"] = {"set": 0.5}
    case.powers["biomass"]["steam"] -= 0.5
    return case


def test_a_restored_machine_takes_up_its_load_again():
    live = Live(with_second_machine())
    live.run(2)
    assert live.event("diesel.set", "trip").accepted
    assert not live.event("biomass.steam", "trip").accepted
    live.run(5)
    assert live.power("diesel.set") == 0
    live.event("diesel.set", "restore")
    live.run(60)
    assert live.power("diesel.set") == pytest.approx(0.5, abs=0.002)


def test_a_machine_whose_owner_is_absent_does_not_run():
    live = Live(with_second_machine(), without=["diesel"])
    live.run(4)
    assert not live.event("biomass.steam", "trip").accepted
    live.event("mg3.load", "change", 0.5)
    live.run(2)
    assert live.power("diesel.set") == 0


def test_a_stall_is_caught_up_in_bounded_work_and_counted():
    live = Live()
    live.run(2.005)
    live.now += 3600
    before = len(live.deviations)
    live.run(0.001)
    assert len(live.deviations) == before + 1
    assert live.messages(Tick)[-1].clock == pytest.approx(live.now, abs=0.011)
    counts = live.status.counts
    assert counts["overruns"] == pytest.approx(360_000, abs=2)
    assert counts["overruns"] + 1 - counts["skipped"] == MOST_CATCH_UP


def test_a_clock_set_back_does_not_stop_the_ticks():
    live = Live()
    live.run(2)
    live.plant.wake(live.now - 100)
    assert live.plant.due == pytest.approx(live.now - 100 + 0.01, abs=1e-4)


def test_hours_of_imbalance_stay_finite_and_memory_stays_flat():
    live = Live(sample="1s", step="250ms")
    live.run(4)
    live.event("mg3.load", "change", 1e15, id="overload")

    def run_until(interval):
        while (point := live.timetables["mg1"].recent()[-1]).interval < interval:
            for owner, timetable in live.timetables.items():
                timetable.post(live.case.point(owner, point.interval + 1, live.now + 1))
            live.post("mg2", [(PLANT, Schedule([SetPoints(0, live.now + 1e9, {}, {})]))])
            live.sent.clear()
            live.event("mg1.pv", "restore", id=f"{point.interval}")
            live.now += 5
            live.run(0.005)
        return len(pickle.dumps(live.cores))

    size = run_until(1200)
    assert run_until(2400) - size < 2000
    assert live.status.frequency == 0
    assert "Blackout" in live.status.problems[-1]
    assert all(map(math.isfinite, live.messages(GridSample)[-1].powers.values()))
    assert live.status.last - live.status.first + 1 == KEPT_SAMPLES


def test_it_replays_its_log_and_everyone_says_goodbye():
    live = after_load_drop()
    replayed = live.plant.receive(RECORDER, Replay("first", 0), live.now)
    assert [entry for _, entry in replayed] == live.messages(GridSample)
    [(_, release)] = live.cores["mg1"].leave(live.now)
    assert release.powers["battery"] == live.set_point("mg1.battery")
    _, goodbye = live.plant.leave(live.now)[-1]
    assert (goodbye.state, goodbye.last) == ("left", live.plant.log.last)


def test_a_grid_with_no_machine_is_refused():
    case = puerto_carreno()
    case.machines.clear()
    with pytest.raises(CoreError, match="Give a generator a machine"):
        LivePlant(case.config(), "log")
