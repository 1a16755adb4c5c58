"""The two-unit example of Gómez-Expósito, Conejo and Cañizares under every model."""

import pytest

from dispatch.grids import city, unit, with_city
from minga.opf import solve_dispatch
from minga.scenario import parse_scenario

# fmt: off
RIGHT = [
    # model, demand, powers, prices, cost, profits, surplus
    ("basic", 600, (433.333, 166.667), [41.6667], 19216.67, (4594.44, 1188.89), 0),
    ("basic", 250, (200, 50), [30], 6675, (900, -75), 0),
    ("limits", 250, (200, 50), [30], 6675, (900, -75), 0),
    ("limits", 600, (400, 200), [45], 19300, (5900, 1800), 0),
    ("losses", 250, (200.337, 53.259), [30.0168, 30.3259, 30.9621], 6783.40,
     (903.37, -58.17), 111.94),
    ("losses", 600, (441.966, 178.951), [42.0983, 42.8951, 45.4647], 20097.62,
     (4783.35, 1401.17), 996.67),
    ("congestion", 250, (170.118, 79.882), [28.5059, 32.9882, 37.4839], 6741.97,
     (623.50, 119.06), 1886.43),
    ("dc", 250, (170, 80), [28.5, 33, 37.5], 6742.50, (622.5, 120), 1890),
]
# fmt: on


@pytest.mark.parametrize(("model", "demand", "powers", "prices", "cost", "profits", "kept"), RIGHT)
def test_dispatch_prices_and_money(model, demand, powers, prices, cost, profits, kept):
    point = solve_dispatch(with_city("three-bus", demand), model=model)
    assert [row.power for row in point.devices[:2]] == pytest.approx(powers, abs=5e-4)
    assert list(point.prices.values()) == pytest.approx(prices, abs=5e-5)
    assert point.cost == pytest.approx(cost, abs=5e-3)
    assert [row.profit for row in point.devices[:2]] == pytest.approx(profits, abs=5e-3)
    assert point.money.surplus == pytest.approx(kept, abs=5e-3)
    assert point.money.demand_pays == pytest.approx(demand * prices[-1], rel=1e-5)
    for bus in point.buses:
        assert bus.energy_price + bus.loss_price + bus.congestion_price == pytest.approx(bus.price)


def test_the_bundled_intervals_and_the_multiplier_of_the_full_unit():
    peak, night = (solve_dispatch("two-generators", interval=each) for each in (0, 1))
    assert (peak.model, peak.cost, night.cost) == (
        "limits",
        pytest.approx(19300),
        pytest.approx(6675),
    )
    (limit,) = peak.limits
    assert (limit.name, limit.side, limit.multiplier) == ("g1.unit", "max", pytest.approx(-5))
    assert night.limits == ()


def test_a_model_tells_of_the_limits_that_it_ignores():
    (broken,) = solve_dispatch("two-generators", model="basic").violations
    assert (broken.name, broken.limit, broken.value) == ("g1.unit", 400, pytest.approx(433.3333))


@pytest.mark.parametrize(
    ("demand", "voltage", "losses"),
    [(250, 0.985217, (3.5955, 5e-5)), (600, 0.955963, (20.917, 5e-4))],
)
def test_voltage_and_losses(demand, voltage, losses):
    point = solve_dispatch(with_city("three-bus", demand), model="losses")
    assert point.voltages["b3"] == pytest.approx(voltage, abs=5e-7)
    assert point.losses == pytest.approx(losses[0], abs=losses[1])
    assert [bus.congestion_price for bus in point.buses] == [0, 0, 0]


def test_incremental_losses_and_penalty_factors():
    point = solve_dispatch("three-bus", model="losses")
    assert [bus.loss_factor for bus in point.buses] == pytest.approx(
        [0, -0.010297, -0.031492], abs=5e-7
    )
    assert [bus.price * bus.penalty_factor for bus in point.buses] == pytest.approx(
        [30.0168] * 3, abs=5e-5
    )


def test_congested_flows():
    point = solve_dispatch("three-bus", model="congestion")
    assert [line.from_power for line in point.lines] == pytest.approx([30.118, 140, 110], abs=5e-4)
    assert (point.line("b1-b3").loading, point.losses) == (pytest.approx(1), 0)
    assert [bus.loss_price for bus in point.buses] == [0, 0, 0]


@pytest.mark.parametrize(
    ("value", "slope", "model", "demand", "prices"),
    [
        (150, 0.48, "basic", 250, [30]),
        (150, 0.18055, "limits", 588.130, [43.8130]),
        (55, 0.2, "basic", 142.857, [26.4286]),
        (55, 0.2, "losses", 140.901, [26.3360, 26.5404, 26.8199]),
    ],
)
def test_flexible_demand(value, slope, model, demand, prices):
    load = {"type": "flexible_load", "max": 1000, "marginal_value": value, "value_slope": slope}
    point = solve_dispatch(with_city("three-bus", load), model=model)
    assert point.device("city.load").power == pytest.approx(-demand, abs=5e-4)
    assert list(point.prices.values()) == pytest.approx(prices, abs=5e-5)
    assert point.money.demand_value == pytest.approx(
        value * demand - slope * demand**2 / 2, rel=1e-5
    )


@pytest.mark.parametrize("model", ["losses", "ac"])
def test_kirchmayers_formula_meets_the_coordination_equations(model):
    fields = city("two-generators", 600)
    b, b0, b00 = [[0.003, 0.001], [0.001, 0.009]], [0.002, -0.001], 0.004
    formula = {"devices": ["g1.unit", "g2.unit"], "b": b, "b0": b0, "b00": b00}
    fields["network"] = {"base_power": 100, "loss_formula": formula}
    point = solve_dispatch(parse_scenario(fields), model=model)
    p = [row.power / 100 for row in point.devices[:2]]
    losses = sum(p[i] * (b[i][0] * p[0] + b[i][1] * p[1] + b0[i]) for i in (0, 1)) + b00
    assert point.losses == pytest.approx(100 * losses)
    assert (p[0] == pytest.approx(4)) == (model == "ac")
    for i, row in enumerate(point.devices[:2]):
        assert row.loss_factor == pytest.approx(2 * (b[i][0] * p[0] + b[i][1] * p[1]) + b0[i])
        assert row.price * row.penalty_factor == pytest.approx(point.prices["system"])
    assert point.device("g2.unit").price == pytest.approx(25 + 0.1 * 100 * p[1])


def test_all_five_kinds_of_device_give_the_markets_right_values():
    for interval, price in enumerate([0.270323, 0.289677, 0.316471]):
        point = solve_dispatch("puerto-carreno", interval=interval)
        assert point.prices["system"] == pytest.approx(price, abs=5e-7)
    assert point.device("biomass.steam").power == pytest.approx(2.911765, abs=5e-7)


def test_a_battery_has_its_opening_charge_and_no_ramp_binds():
    fields = city("two-generators", [600, 250])
    unit(fields, "g1")["ramp_down"] = 1
    battery = {"type": "battery", "max_charge": 50, "max_discharge": 50, "capacity": 40}
    battery |= {"soc": 0.25, "valuation": 1, "elasticity": 100}
    fields["participants"]["city"]["devices"]["battery"] = battery
    point = solve_dispatch(parse_scenario(fields), interval=1)
    assert point.device("city.battery").power == pytest.approx(10)
    assert point.device("g1.unit").power == pytest.approx(200 - 10 * 2 / 3)
    assert "opening charge and no ramp limits" in point.warnings[0]


@pytest.mark.parametrize("model", ["basic", "losses", "ac"])
def test_a_generator_off_line_stays_off_and_costs_nothing(model):
    fields = city("three-bus", 100)
    unit(fields, "g2")["available"] = 0
    point = solve_dispatch(parse_scenario(fields), model=model)
    off = point.device("g2.unit")
    assert (off.power, off.cost, off.reactive or 0) == (0, 0, 0)


@pytest.mark.parametrize("model", ["limits", "dc", "ac"])
def test_other_units_give_the_same_dispatch(model):
    fields = city("three-bus", 250e3) | {"power_unit": "kW", "currency": "COP"}
    fields["network"]["base_power"] *= 1e3
    fields["network"]["lines"][1]["max_power"] *= 1e3
    for device in (unit(fields, "g1"), unit(fields, "g2")):
        for name, factor in {"max": 1e3, "marginal_cost": 4, "cost_slope": 4e-3}.items():
            device[name] *= factor
    small, large = (solve_dispatch(s, model=model) for s in (parse_scenario(fields), "three-bus"))
    assert [r.power for r in small.devices] == pytest.approx([1e3 * r.power for r in large.devices])
    assert list(small.prices.values()) == pytest.approx(
        [4 * each for each in large.prices.values()]
    )
