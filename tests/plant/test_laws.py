"""One controller at a time, at ordinary and at awkward prices."""

import random

import pytest

from minga_agent.control.controller import Controller
from minga_agent.timetable import OperatingPoint
from minga_model.control import ControlBrief
from minga_model.devices.battery import Battery
from minga_model.devices.pv import PV

LAWS = ["none", "droop", "price", "damped"]


def battery(**fields):
    plain = {"max_charge": 0.2, "max_discharge": 0.2, "valuation": 0.3, "elasticity": 3}
    return Battery(**plain | fields)


def point(price, power, interval=0):
    return OperatingPoint(interval, 0.0, price, {"it": power}, {})


def controller(device, law, price, power):
    return Controller("it", device, law, ControlBrief(), point(price, power))


def settled(control, deviation):
    return [control.command(60 + deviation, 0.1) for _ in range(1500)][-1]


def test_droop_adds_inertia_on_a_ramp():
    control = controller(battery(), "droop", 0.3, 0.0)
    power = [control.command(60 + 0.002 * tick, 0.01) for tick in range(101)][-1]
    assert power == pytest.approx(-0.2 * (20 * (0.2 - 0.03) + 2 * 3.5 * 0.2) / 60)


def test_price_is_each_device_s_answer_to_a_discount():
    stored = settled(controller(battery(gain=3.5), "price", 0.32, 0.06), 0.04)
    assert stored == pytest.approx(3 * (0.32 - 3.5 * 0.01 - 0.3))
    sun = settled(controller(PV(rating=0.3, benefit=0.3, gain=1.5), "price", 0.32, 0.3), 0.53)
    assert sun == pytest.approx(0.3 * (1 + (0.32 - 1.5 * 0.5) / 2))


def test_discount_stops_at_a_price_of_zero():
    control = controller(battery(elasticity=0.1), "price", 0.4, 0.01)
    assert settled(control, 0.03 + 0.045) == pytest.approx(0.1 * (0.2 - 0.3))
    assert settled(control, 5) == pytest.approx(0.1 * (0 - 0.3))


@pytest.mark.parametrize("law", ["price", "damped"])
@pytest.mark.parametrize("gain", [None, 3.5])
@pytest.mark.parametrize(
    ("price", "power", "valuation"),
    [
        (0, -0.2, 0.3),
        (-5, -0.2, 0.3),
        (1e4, 0.2, 0.3),
        (None, 0, 0.3),
        (0, 0, 0),
        (-1, 0, -1),
    ],
)
def test_battery_uses_its_whole_range_at_any_price(law, gain, price, power, valuation):
    control = controller(battery(gain=gain, valuation=valuation), law, price, power)
    assert control.command(60, 0.01) == power
    assert settled(control, 0.2) == pytest.approx(-0.2)
    assert settled(control, -0.2) == pytest.approx(0.2)


@pytest.mark.parametrize("benefit", [0, 0.3, 50])
@pytest.mark.parametrize("price", [None, 0, 0.3, 1e4])
def test_pv_with_no_gain_curtails_alike_at_any_price(benefit, price):
    control = controller(PV(rating=0.3, benefit=benefit), "price", price, 0.3)
    assert settled(control, 0.03 + 0.21) == 0.3
    assert settled(control, 0.03 + 0.211 + 2 / 3) == pytest.approx(0.15)


def test_pv_at_a_negative_price_curtails_further_at_once():
    control = controller(PV(rating=0.3, benefit=0.3, gain=1.5), "price", -1, 0.15)
    assert settled(control, 0.13) == pytest.approx(0.3 * (1 + (-1 - 1.5 * 0.1) / 2))
    assert settled(control, -1) == 0.15


@pytest.mark.parametrize("elasticity", [0.3, 3, 30])
@pytest.mark.parametrize("deviation", [-0.5, -0.1, -0.035, 0.02, 0.05, 0.3])
def test_damped_keeps_the_steady_states_of_price(elasticity, deviation):
    device = battery(elasticity=elasticity, gain=3.5)
    damped, price = (controller(device, law, None, 0.1) for law in ("damped", "price"))
    assert settled(damped, deviation) == pytest.approx(settled(price, deviation))


def test_slow_part_is_bounded_at_40_millihertz_on_puerto_carreno():
    assert controller(battery(gain=3.5), "damped", 0.3, 0).response.bound == pytest.approx(0.04)


def test_a_new_operating_point_keeps_the_regulation():
    control = controller(battery(gain=3.5), "damped", 0.3, 0.0)
    before = settled(control, 0.035)
    control.operate_at(point(0.31, 0.03, interval=1))
    assert control.command(60.035, 0.01) == pytest.approx(before + 0.03)


@pytest.mark.parametrize("law", LAWS)
def test_no_command_leaves_the_limits(law):
    chance = random.Random(1)
    limits = [
        (battery(max_charge=0.1), -0.1, 0.2),
        (PV(rating=1, available=0.4, benefit=1), 0, 0.4),
    ]
    for device, low, high in limits:
        control = controller(device, law, 0.3, 99.0)
        commands = [control.command(chance.uniform(0, 120), 0.01) for _ in range(500)]
        assert low <= min(commands) <= max(commands) <= high
