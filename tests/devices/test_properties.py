"""Every kind of device in one market: energy, the optimum, and other units."""

import random

import pytest

import minga

INTERVALS = 6


def island(seed, power=1.0, money=1.0):
    """Powers are `power` times those in kW, and prices `money` times those in USD/kWh."""
    draw = random.Random(seed)

    def profile(low, high, scale=1.0):
        return [draw.uniform(low, high) * scale for _ in range(INTERVALS)]

    def size(low, high):
        return draw.uniform(low, high) * power

    litres = {"25%": 20, "50%": draw.uniform(30, 34), "75%": 44, "100%": draw.uniform(56, 62)}
    devices = {
        "generator": {
            **{"min": size(0, 60), "max": 200 * power, "fuel_curve": litres},
            "fuel_price": profile(1, 1.3, money * power),
        },
        "grid_tie": {
            **{"max_import": size(10, 60), "max_export": size(0, 30), "export_price": 0.05 * money},
            "import_price": profile(0.1, 0.5, money),
            "available": [draw.choice([0, 1, 1]) for _ in range(INTERVALS)],
        },
        "dump_load": {"max": size(5, 40)},
        "pv": {"rating": size(20, 200), "irradiance": profile(0, 1000)},
        "wind": {"rating": size(20, 80), "wind_speed": profile(0, 15)},
        "hydro": {"rating": size(5, 40), "flow": profile(0, 3), "design_flow": 2},
        "battery": {
            **{"max_charge": size(20, 50), "max_discharge": size(20, 50), "capacity": size(40, 90)},
            **{"efficiency": 0.81, "wear_cost": draw.uniform(0, 0.05) * money},
        },
        "load": {"power": profile(30, 160, power)},
        "shiftable_load": {"max": 20 * power, "energy": size(10, 60), "window": "01:00-05:00"},
    }
    participants = {}
    for kind, fields in devices.items():
        own = participants.setdefault(f"p{draw.randrange(5)}", {"devices": {}})
        own["devices"][kind] = {"type": kind, **fields}
    market = {"interval": "1h", "price_floor": draw.choice([None, 0])}
    unit = "kW" if power == 1 else "MW"
    return minga.parse_scenario(
        {"power_unit": unit, "market": market, "participants": participants}
    )


def powers(results, device):
    return [row.power for row in results.dispatch if row.device == device]


@pytest.mark.parametrize("seed", range(6))
def test_energy_adds_up_at_the_optimum_in_any_units(seed, tmp_path):
    scenario = island(seed)
    results = minga.run(scenario, tmp_path / "kW", in_process=True)
    devices = {name: device for _, name, device in scenario.devices()}
    for interval in range(INTERVALS):
        rows = [row for row in results.dispatch if row.interval == interval]
        assert sum(row.power for row in rows) == pytest.approx(0, abs=0.02)
        for row in rows:
            low, high = devices[row.device].limits_at(interval)
            assert low - 1e-9 <= row.power + row.spilled - row.unserved <= high + 1e-9
    assert -sum(powers(results, "shiftable_load")) == pytest.approx(
        devices["shiftable_load"].energy
    )
    drained = sum(p / 0.9 if p > 0 else p * 0.9 for p in powers(results, "battery"))
    soc = [row.soc for row in results.dispatch if row.device == "battery"][-1]
    assert (0.5 - soc) * devices["battery"].capacity == pytest.approx(drained)
    assert abs(results.audit.relative_gap) < 1e-4
    assert sum(row.total for row in results.statements) == pytest.approx(0, abs=1e-9)

    other = minga.run(island(seed, 1e-3, 4e6), tmp_path / "MW", in_process=True)
    for device in ("generator", "grid_tie", "battery", "shiftable_load"):
        in_kw = [1e3 * power for power in powers(other, device)]
        assert in_kw == pytest.approx(powers(results, device), abs=0.05), device


@pytest.mark.parametrize("seed", range(3))
def test_a_central_dispatch_agrees_with_the_market(seed, tmp_path):
    scenario = island(seed)
    market = minga.run(scenario, tmp_path / "run", in_process=True)
    point = minga.solve_dispatch(scenario, tmp_path / "dispatch")
    central = {row.device: row.power for row in point.devices}
    for device in ("generator", "grid_tie", "battery", "shiftable_load"):
        assert central[device] == pytest.approx(powers(market, device)[0], abs=0.05), device
