"""Money on seeded islands that have every kind of device."""

import random

import pytest

from minga.results.totals import add_up
from minga_model.devices.registry import TYPES
from operation.grids import run

INTERVALS = 6


def island(seed, size, make_whole):
    """Arguments for `run`, over a midnight. A kW is `size` in its unit."""
    draw = random.Random(seed)

    def power(low, high):
        return size * draw.uniform(low, high)

    def price(low, high):
        return draw.uniform(low, high) / size

    def profile(low, high):
        return [max(power(low, high), 0) for _ in range(INTERVALS)]

    def outages():
        return [int(draw.random() < 0.7) for _ in range(INTERVALS)]

    genset = {"type": "generator", "min": power(0, 40), "max": power(120, 200)}
    genset |= {"fuel_curve": {"25%": 20, "50%": 31, "100%": 58}, "fuel_price": draw.uniform(1, 2)}
    genset |= {"available": [1, *outages()[1:]], "commitment": {"start_cost": draw.uniform(0, 9)}}
    tie = {"type": "grid_tie", "max_import": power(9, 60), "max_export": power(0, 30)}
    tie |= {"import_price": price(0.1, 0.3), "export_price": price(0, 0.1), "available": outages()}
    bank = {"type": "battery", "max_charge": power(9, 40), "max_discharge": power(9, 40)}
    bank |= {"capacity": power(40, 99), "wear_cost": price(0, 0.05)}
    pump = {"type": "shiftable_load", "max": 20 * size, "energy": power(9, 50)}
    motor = {"type": "flexible_load", "max": power(9, 30), "marginal_value": price(0.2, 0.6)}
    weather = {
        kind: {"type": kind, "rating": 60 * size, "available": profile(-30, 60)}
        for kind in ("pv", "wind", "hydro")
    }
    homes = {"type": "load", "power": profile(30, 150), "noise": 0.1 * (seed % 2)}
    devices = {
        "plant": {"genset": genset},
        "utility": {"tie": tie, "dump": {"type": "dump_load", "max": power(0, 30)}},
        "coop": weather | {"bank": bank},
        "town": {"homes": homes, "pump": pump | {"window": "22:00-02:00"}},
        "mill": {"motor": motor | {"value_slope": price(0.005, 0.02) / size}},
    }
    assert {it["type"] for own in devices.values() for it in own.values()} == set(TYPES)
    market = {"start": "2025-03-14T21:00-05:00", "make_whole": make_whole, "seed": seed}
    market |= {"fee": price(0, 0.01), "price_floor": draw.choice([None, 0])}
    return {"devices": devices, "market": market, "power_unit": "kW" if size == 1 else "MW"}


def money(results):
    fields = ("total", "cash", "start_cost", "make_whole_earned", "make_whole_paid")
    return [getattr(row, name) or 0 for row in results.statements for name in fields]


@pytest.mark.parametrize("seed", range(4))
def test_money_adds_up_to_0_in_any_unit(seed, tmp_path):
    plain, whole, in_megawatts = (
        run(tmp_path, **island(seed, *case)) for case in ((1, False), (1, True), (1e-3, True))
    )
    for results in (plain, whole, in_megawatts):
        assert results.status == "done"
        totals, owners = add_up(results), results.statements[:-1]
        assert sum(row.total for row in results.statements) == pytest.approx(0, abs=1e-9)
        assert sum(row.make_whole_paid for row in owners) == pytest.approx(-totals.make_whole)
        for row in owners:
            assert row.cash == pytest.approx(row.total - row.cost - row.start_cost)
    for before, after in zip(plain.statements, whole.statements, strict=True):
        moved = after.make_whole_earned + after.make_whole_paid
        assert after.total == pytest.approx(before.total + moved)
    assert add_up(plain).make_whole == 0 < add_up(whole).make_whole
    assert seed % 2 or whole.statement("plant").cash > -1e-3  # imbalance has another price
    turnover = sum(abs(row.sales) for row in whole.statements)
    assert money(in_megawatts) == pytest.approx(money(whole), abs=1e-4 * turnover)
    assert add_up(in_megawatts).litres == pytest.approx(add_up(whole).litres, rel=1e-4)
