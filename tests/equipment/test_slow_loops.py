"""Derived gains on slow loops, and the linear model's verdict, both against the emulator."""

import math
from collections import deque

import pytest

from minga_agent.control.controller import Controller
from minga_agent.control.site import _set_points
from minga_agent.control.stability import would_swing
from minga_agent.equipment.firmware import frequency_watt, worth_writing
from minga_agent.equipment.port import FrequencyWatt
from minga_model.control import INVERTER_DELAY, ControlBrief
from minga_plant.grid import Grid
from minga_plant.loops.given import Given, swings
from minga_plant.loops.loop import largest
from plant.islands import bank, roof, town
from plant.rig import diesel, load_step, puerto_carreno
from plant.slow_islands import SETTLED, diesel_island, ending, islands, outcome, without_loop_gains

STUDIED = {"laws": ["droop", "price", "damped"], "studies": {"s": load_step(0.1)}}
COARSE = {"step": "20ms"}


def controllers(case, brief):
    return {
        owner: [
            Controller(name, device, brief.law, brief, case.point(owner))
            for name, device in devices.items()
            if device.regulation(0)
        ]
        for owner, devices in case.devices.items()
    }


def drive(case, brief, change, answer, every, late, seconds=70):
    """Deviations, if `answer(controller, Hz)` is asked every so many 50 ms and acts `late`."""
    grid = Grid(case.config(sample="50ms", step="25ms"))
    grid.start_from({owner: _set_points(case.point(owner)) for owner in case.devices})
    grid.disturb("mg3.load", "change", change)
    sites, orders, deviations = controllers(case, brief), deque(), []
    for tick in range(20 * seconds):
        if tick % every == 0:
            hertz = grid.frequency
            powers = {o: {it.name: answer(it, hertz) for it in own} for o, own in sites.items()}
            orders.append((tick + late, powers))
        if orders and orders[0][0] == tick:
            for owner, own in orders.popleft()[1].items():
                grid.command(owner, own)
        grid.advance()
        deviations.append(grid.deviation)
    return deviations


def ripple(deviations):
    return max(deviations[-200:]) - min(deviations[-200:])


@pytest.mark.parametrize(
    ("name", "sample", "share"),
    [
        ("Puerto Carreño", "200ms", -0.036),
        ("Puerto Carreño", "2s", -0.18),
        ("one diesel", "1s", -0.18),
        ("two diesels", "100ms", 0.055),
        ("much solar", "2s", 0.145),
        ("much solar", "10ms", -0.036),
    ],
)
def test_damped_meets_the_target(name, sample, share):
    case, size = islands()[name]
    assert outcome(case, share * size, sample, "60s", **COARSE).misses == []


@pytest.mark.parametrize(
    ("name", "law"),
    [("Puerto Carreño", "damped"), ("Puerto Carreño", "price"), ("one diesel", "droop")],
)
def test_each_law_settles_only_because_its_gains_follow_the_delay(name, law):
    case, sample = islands()[name][0], "500ms" if law != "droop" else "200ms"
    assert without_loop_gains(case, -0.1, law, sample, "25s").ripple > 0.05
    assert ending(case, -0.1, law, sample, "40s", **COARSE).ripple < SETTLED


def test_pv_settles_a_grid_whose_forming_battery_is_full():
    case = town(bank=(bank(capacity=1, soc=1), 0.0), sun=(roof(), 1.0))
    assert ending(case, -0.3, "damped", "100ms", "40s", **COARSE).ripple < SETTLED


def test_a_quick_loop_and_a_stable_droop_are_left_as_they_are():
    case = puerto_carreno(gains=False)
    quick = case.config(**STUDIED).control_config()
    assert "loop" not in quick.model_dump_json()
    slow = case.config(sample="1s", **STUDIED).control_config()
    assert (slow.loop.droop, slow.control) == (None, quick.control)
    assert ControlBrief.model_validate_json(slow.model_dump_json()) == slow


def test_units_change_no_derived_gain():
    cases = puerto_carreno(gains=False), puerto_carreno(gains=False, unit="kW", money=4100)
    mega, kilo = (it.config(sample="1s", **STUDIED).control_config(1.0).loop for it in cases)
    assert mega == kilo


def test_pv_helps_with_the_first_swing_and_then_takes_it_back():
    case = puerto_carreno(gains=False)
    pv, battery = controllers(case, case.config(sample="1s").control_config())["mg2"]
    pv.command(60, 1)
    assert pv.command(60.2, 1) < 0.29
    assert pv.response.premium < 0
    for controller in (pv, battery):
        last = [controller.command(60.2, 1) for _ in range(300)][-1]
        assert last == pytest.approx(controller.command_at_rest(60.2), abs=1e-6)
    assert pv.command_at_rest(60.2) == pytest.approx(0.3)
    assert battery.command_at_rest(60.2) < battery.set_point - 0.05


def test_a_battery_at_its_limit_does_not_wind_up():
    case = puerto_carreno(gains=False)
    _, battery = controllers(case, case.config(sample="1s").control_config())["mg2"]
    assert [battery.command(58, 1) for _ in range(600)][-1] == pytest.approx(0.2)
    assert battery.command(60, 1) < 0.2 > battery.command(60, 1)


@pytest.mark.parametrize(
    ("law", "sample"), [("damped", "200ms"), ("damped", "1s"), ("price", "1s")]
)
@pytest.mark.parametrize("factor", [0.8, 1.25])
def test_the_verdict_on_a_given_gain_is_the_emulators(law, sample, factor):
    config = puerto_carreno().config(sample=sample)
    loop, brief = config.loop(pv_rating=0), config.control_config()
    edge = largest(lambda gain: not swings(loop, brief, law, [Given(False, 0.6, 540 * gain)]), 10)
    ended = ending(puerto_carreno(gain=factor * edge), -0.2, law, sample, "90s", **COARSE)
    assert (ended.ripple > SETTLED) == (factor > 1)


@pytest.mark.parametrize("law", ["droop", "price", "damped"])
def test_real_gains_settle_with_the_inverters_delay_up_to_the_longest_link(law):
    case = diesel_island([diesel(1, "1.5s")], 1.0, 1.5)
    brief = case.config(law=law).control_config(poll=1.0)
    assert brief.loop.longest_delay > 1.1 * (1 + INVERTER_DELAY)
    for period in (1.0, brief.loop.longest_delay - INVERTER_DELAY):
        every = round(20 * period)
        found = drive(
            case, brief, -0.2, lambda it, hz, t=period: it.command(hz, t), every, every + 20
        )
        assert ripple(found) < (SETTLED if period == 1 else 0.1 * max(found))


def test_a_site_refuses_a_slow_link_a_high_gain_and_gains_for_the_emulator():
    derived, tuned = puerto_carreno(gains=False), puerto_carreno()
    real = derived.config().control_config(poll=1.0)
    battery = controllers(derived, real)["mg1"][1]
    assert would_swing(battery, 2.0) is None
    assert "its loop takes 9 s" in would_swing(battery, 9.0)
    assert "gain of 3.5 is too high" in would_swing(controllers(tuned, real)["mg1"][1], 2.0)
    emulated = controllers(derived, derived.config().control_config())["mg1"][1]
    assert "not derived for real equipment" in would_swing(emulated, 2.0)


@pytest.mark.parametrize(("steeper", "settles"), [(1, True), (7, False)])
def test_the_curve_is_stable_in_firmware_and_not_needlessly_flat(steeper, settles):
    case, states = puerto_carreno(), {}
    brief = case.config().control_config(poll=1.0)

    def firmware(controller, hertz):
        curve, state = states.get(controller) or (frequency_watt(controller, 1e6), 0.0)
        excess = math.copysign(max(abs(hertz - 60) - curve.dead_band, 0), hertz - 60)
        wanted = -steeper * curve.watts_per_hz / 1e6 * excess
        state += (wanted - state) * (1 - 0.1 ** (0.05 / curve.response))
        states[controller] = curve, state
        return controller.set_point + state

    assert (ripple(drive(case, brief, -0.3, firmware, 1, 1, 40)) < SETTLED) == settles


def test_the_curve_is_the_laws_steady_state_whatever_the_link():
    case = puerto_carreno(gains=False)
    pv, _ = controllers(case, case.config().control_config(poll=5.0))["mg1"]
    curve = frequency_watt(pv, 1e6)
    assert (curve.dead_band, curve.watts_per_hz) == pytest.approx((0.241, 0.3e6 * 3 / 4))
    pv, _ = controllers(case, case.config(law="none").control_config(poll=1.0))["mg1"]
    assert frequency_watt(pv, 1e6) is None


@pytest.mark.parametrize(
    ("dead_band", "slope", "is_worth"), [(0.04, 120, False), (0.03, 70, True), (0.06, 100, True)]
)
def test_only_a_real_change_of_curve_is_worth_a_write(dead_band, slope, is_worth):
    loaded = FrequencyWatt(60, 0.03, 100, 1)
    assert worth_writing(loaded, FrequencyWatt(60, dead_band, slope, 1)) == is_worth
    assert worth_writing(None, loaded) > worth_writing(None, None)
