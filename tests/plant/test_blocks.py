"""Blocks, turbines and inverters against closed forms."""

import math

import pytest

from minga_model.dynamics.governors import Ieeeg1
from minga_model.equipment import BatteryData, PvData
from minga_plant.blocks import Delay, GrowthLimitedLag, Lag, LeadLag, RampedLag, SecondOrder
from minga_plant.inverters import BatteryUnit, PvUnit
from minga_plant.machines import SteamTurbine

STEP = 0.0025


def run(step, seconds, *inputs):
    return [step(*inputs) for _ in range(round(seconds / STEP))]


def test_lag_follows_its_exponential_and_its_integral():
    lag = Lag(0.3, STEP)
    means = run(lag.step, 0.5, 2.0)
    assert lag.state == pytest.approx(2 * (1 - math.exp(-0.5 / 0.3)))
    assert sum(means) * STEP == pytest.approx(2 * 0.5 - 0.3 * lag.state)


def test_lag_without_time_constant_passes_its_input():
    lag = Lag(0.0, STEP)
    assert lag.step(3.0) == lag.state == 3.0


def test_two_equal_lags_are_accurate_to_second_order():
    def error(step):
        first, second = Lag(0.1, step), Lag(0.1, step)
        for _ in range(round(0.2 / step)):
            second.step(first.step(1.0))
        return abs(second.state - (1 - 3 * math.exp(-2)))

    assert error(0.005) < 1e-4
    assert error(0.01) / error(0.005) == pytest.approx(4, rel=0.05)


def test_lead_lag_step_response():
    for index, mean in enumerate(run(LeadLag(0.15, 0.2, STEP).step, 1, 1.0)):
        assert mean == pytest.approx(1 - 0.25 * math.exp(-(index + 0.5) * STEP / 0.2), abs=1e-5)


def test_second_order_rings_as_its_complex_poles_say():
    decay, pitch = 5.0, 5.0  # 1 + 0.2s + 0.02s² has its roots at −5 ± 5j
    for index, mean in enumerate(run(SecondOrder(0.5, 0.2, 0.1, STEP).step, 2, 1.0)):
        time = (index + 0.5) * STEP
        wave = math.cos(pitch * time) + (1 - 0.5 * 10) * math.sin(pitch * time)
        assert mean == pytest.approx(1 - math.exp(-decay * time) * wave, abs=3e-4)


def test_second_order_without_time_constants_passes_its_input():
    block = SecondOrder(0.0, 0.0, 0.0, STEP)
    assert [block.step(signal) for signal in (3.0, -1.0, 2.0)] == pytest.approx([3, -1, 2])


@pytest.mark.parametrize("delay", [0, 0.001, 0.01, 0.024])
def test_delay_shifts_a_ramp_by_any_time(delay):
    block = Delay(delay, STEP)
    outputs = [block.step(index * STEP) for index in range(40)]
    assert outputs == pytest.approx([max(index * STEP - delay, 0) for index in range(40)])


def test_ramped_lag_has_a_rate_for_each_direction():
    lag = RampedLag(0.01, STEP, rise=2, fall=1)
    run(lag.step, 0.25, 10.0)
    assert lag.state == pytest.approx(0.5)
    run(lag.step, 0.25, -10.0)
    assert lag.state == pytest.approx(0.25)


def test_ramped_lag_does_not_wind_up():
    lag = RampedLag(0.1, STEP, rise=1, fall=1)
    lag.confine(0, 1)
    assert max(run(lag.step, 20, 5.0)) == 1
    run(lag.step, 0.1, 0.0)
    assert lag.state == pytest.approx(0.9)


@pytest.mark.parametrize("sign", [1, -1])
def test_growth_is_limited_and_decay_is_free(sign):
    lag = GrowthLimitedLag(0.02, STEP, growth=1)
    run(lag.step, 0.5, sign * 1.0)
    assert lag.state == pytest.approx(sign * 0.5)
    run(lag.step, 0.02, 0.0)
    assert lag.state == pytest.approx(sign * 0.5 / math.e)


def test_turbine_settles_on_its_droop_line():
    turbine = SteamTurbine(Ieeeg1(), STEP)
    turbine.settle(0.5)
    assert run(turbine.step, 1, 0.5, 0.0) == pytest.approx([0.5] * 400)
    run(turbine.step, 120, 0.5, 0.004)
    assert turbine.power == pytest.approx(0.5 - 25 * 0.004)


def battery(**fields):
    unit = BatteryUnit(BatteryData(max_charge=1, max_discharge=2, **fields), STEP)
    unit.assign(0, 0.0)
    return unit


@pytest.mark.parametrize(("command", "limit"), [(1e300, 2), (-1e300, -1)])
def test_battery_ramps_at_one_rating_a_second_to_its_limit(command, limit):
    unit = battery()
    unit.command(command)
    powers = run(unit.step, 3)
    assert abs(powers[140] - powers[100]) == pytest.approx(2 * 0.1, rel=1e-3)
    assert max(map(abs, powers)) <= abs(limit)
    assert unit.power == pytest.approx(limit)


@pytest.mark.parametrize(("command", "energy", "soc"), [(2, 0.0003, 0), (-1, -0.0007, 1)])
def test_battery_moves_exactly_the_energy_that_it_has_room_for(command, energy, soc):
    unit = battery(capacity=0.001, soc=0.3)
    unit.command(command)
    assert sum(run(unit.step, 5)) * STEP / 3600 == pytest.approx(energy)
    assert (unit.soc, unit.power) == (soc, 0)
    unit.command(-command)
    assert run(unit.step, 0.5)[-1] * command < 0


def test_pv_never_gives_more_than_is_available():
    unit = PvUnit(PvData(available=[3, 1]), STEP)
    unit.assign(0, 5.0)
    unit.settle()
    assert unit.power == 3
    unit.command(9.0)
    unit.assign(1, 5.0)
    assert max(run(unit.step, 1)) == 1
