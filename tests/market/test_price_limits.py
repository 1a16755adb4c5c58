"""The order of shedding, the floor, and the price where many fit."""

import random

import pytest

from minga_model.prices import outage_classes
from support.markets import Case, battery, generator, load, net_power, pv


def cleared(devices, **market):
    return Case(devices, market).clear()[0]


def prices(outcomes):
    own = [it.price for it in outcomes.values() if it.price is not None]
    return own + [trade.price for it in outcomes.values() for trade in it.contracts]


def test_a_clinic_outlasts_homes():
    outcomes = cleared(
        {
            "plant": [generator(50, 0.3)],
            "clinic": [load(20) | {"outage_cost": 50}],
            "town": [load(80) | {"outage_cost": 0.5}],
        }
    )
    assert [net_power(it) for it in outcomes.values()] == pytest.approx([50, -20, -30], abs=1e-3)


@pytest.mark.parametrize("seed", range(12))
def test_loads_are_shed_in_order_and_equal_ones_share(seed):
    draw = random.Random(seed)
    costs = [draw.choice([None, 0, 0.1, 1, 1.01, 900]) for _ in range(8)]
    demands = [draw.uniform(1, 30) for _ in costs]
    supply = left = draw.uniform(0.1, 0.9) * sum(demands)
    loads = {f"l{n}": [load(d) | {"outage_cost": costs[n]}] for n, d in enumerate(demands)}
    graph = {"mesh": 3} if seed % 2 else "full"
    outcomes = cleared({"plant": [generator(supply, 0.3)], **loads}, graph=graph)
    for cost in sorted(set(costs), key=lambda it: 1 if it is None else -it):
        alike = [n for n, it in enumerate(costs) if it == cost]
        served = min(left / (whole := sum(demands[n] for n in alike)), 1)
        left -= served * whole
        for n in alike:
            assert -net_power(outcomes[f"l{n}"]) / demands[n] == pytest.approx(served, abs=5e-3)


def test_the_public_classes_give_away_no_outage_cost():
    assert outage_classes([0.5, 50, None, 0.5, 52]) == (0, 5, 51)
    assert outage_classes([3, 3]) == outage_classes([None]) == ()


@pytest.mark.parametrize("floor", [0, -0.1, 0.05])
def test_sun_is_curtailed_before_a_minimum_is_spilled_at_the_floor(floor):
    devices = {"plant": [generator(100, 0.25, min=30)], "roof": [pv(15, 5)], "town": [load(20)]}
    outcomes = cleared(devices, price_floor=floor)
    assert outcomes["plant"].devices[0].spilled == pytest.approx(10, abs=2e-3)
    assert outcomes["roof"].devices[0].curtailed == pytest.approx(15, abs=2e-3)
    assert prices(outcomes) == pytest.approx([floor] * len(prices(outcomes)), abs=1e-5)


def test_a_floor_changes_nothing_above_it():
    devices = {
        "a": [generator(90, 0.2, 0.002)],
        "b": [pv(9, 5), battery(9, 0.3, 99)],
        "c": [load(60)],
    }
    with_floor, without = (cleared(devices, price_floor=it) for it in (0, None))
    assert prices(with_floor) == pytest.approx(prices(without), rel=1e-4)


@pytest.mark.parametrize("seed", range(16))
def test_a_price_stays_ordinary_unless_load_is_really_shed(seed):
    """Supply is short by no more than rounding, after an interval of true shortage."""
    draw = random.Random(seed)
    sizes = [draw.uniform(10, 100) for _ in range(3)]
    demand = sum(sizes) * (1 + draw.choice([0, 1e-6, 4e-5]))
    devices = {f"g{n}": [generator(size, 0.1 * (n + 1))] for n, size in enumerate(sizes)}
    devices |= {
        f"l{n}": [load([demand * part * 1.2, demand * part])] for n, part in enumerate((0.3, 0.7))
    }
    market = {"graph": {"mesh": 2} if seed % 2 else "full", "fee": 0.002 * (seed % 4 == 2)}
    short, tied = Case(devices, market, intervals=2).clear()
    assert min(prices(short)) > 5.3
    assert 0.29 < min(prices(tied)) <= max(prices(tied)) < 0.36
    assert all(it.outcome == "cleared" for it in tied.values())


def test_nobody_is_paid_to_take_a_minimum_that_just_meets_the_load():
    devices = {"plant": [generator(100, 0.25, min=30)], "town": [load([20, 30])]}
    surplus, tied = Case(devices, intervals=2).clear()
    assert max(prices(surplus)) < -4.5
    assert 0 <= min(prices(tied)) <= max(prices(tied)) <= 0.2501
