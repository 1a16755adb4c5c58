"""What the report makes of real agents' journals, from a market that runs in virtual time."""

import pytest

import minga
from equipment.measured_world import CONTROL, WATCH, MeasuredWorld, Real

approx = pytest.approx
HOURS = 10 / 3600
"""Of an interval."""
GENSET = {
    **{"type": "generator", "min": 20, "max": 100, "fuel_price": 1, "connection": WATCH},
    **{"fuel_curve": {"25%": 14.25, "100%": 33}, "commitment": {"start_cost": 2 * HOURS}},
}
"""It burns 8 litres an hour and 0.25 a kWh."""
BATTERY = {
    **{"type": "battery", "max_charge": 50, "max_discharge": 50, "connection": WATCH},
    **{"capacity": 100 * HOURS, "grid_forming": {}},
}
TIE = {"type": "grid_tie", "max_import": 100, "import_price": 0.1, "connection": WATCH}


@pytest.fixture
def run(tmp_path):
    def four_intervals(utility, real, demand, **market):
        homes = {"type": "load", "power": demand, "connection": WATCH}
        owners = {"utility": {n: dict(it) for n, it in utility.items()}, "town": {"homes": homes}}
        world = MeasuredWorld(owners, real | {"homes": Real(-demand)}, tmp_path, **market)
        world.start_recorder()
        world.run_to(4.5)
        world.close()
        return minga.read_results(tmp_path)

    return four_intervals


def test_a_plan_that_stops_the_set_saves_its_no_load_fuel_less_its_starts(run):
    real = {"set": Real(30.0, on=True), "store": Real(0.0, soc=0.5)}
    results = run({"set": GENSET, "store": BATTERY}, real, 30.0, lookahead="40s")
    found, on = results.savings, [it.on for it in results.dispatch if it.device == "set"][:4]
    assert (found.hours, found.site.burnt) == approx((4 * HOURS, 4 * 15.5 * HOURS))
    assert [it.minga_generation > 0 for it in found.intervals] == on
    assert found.litres == approx(8 * HOURS * on.count(False))
    assert found.cost == approx(found.litres - 2 * HOURS * found.minga.starts)
    assert found.cost > 0
    assert not found.is_doubtful


@pytest.mark.parametrize(("market", "litres"), [({}, 5), ({"lookahead": "40s"}, 18)])
def test_cheap_imports_take_the_place_of_the_set(run, market, litres):
    real = {"set": Real(40.0, on=True), "tie": Real(20.0)}
    found = run({"set": GENSET, "tie": TIE}, real, 60.0, **market).savings
    imports = 40 if market else 20  # with no plan, the set stays on at its least power
    assert found.litres == approx(4 * HOURS * litres, rel=1e-2)
    assert found.cost == approx(4 * HOURS * (litres - 0.1 * imports), rel=1e-2)


def test_a_battery_moves_imports_to_the_cheap_tariff(run):
    tie = TIE | {"import_price": [0.1, 0.4], "max_import": 200}
    real = {"store": Real(0.0, soc=0.0), "tie": Real(60.0)}
    found = run({"store": BATTERY, "tie": tie}, real, 60.0, lookahead="40s").savings
    moved = sum(max(it.minga_storage, 0) for it in found.intervals)
    assert moved >= 49
    assert found.cost == approx(moved * HOURS * (0.4 - 0.1), rel=1e-2)
    assert found.litres is None


@pytest.mark.parametrize(("power", "price"), [(59.0, 0.75), (62.0, 0.125)])
def test_a_lone_set_in_manual_makes_up_a_small_difference_at_a_bounded_price(run, power, price):
    real = {"set": Real(power, on=True, out="manual")}
    results = run({"set": GENSET | {"connection": CONTROL}}, real, 60.0)
    assert [it.price for it in results.intervals[:4]] == approx([price] * 4, rel=1e-3)
    assert not any(it.has_shed or it.has_spilled for it in results.dispatch)


@pytest.mark.parametrize("power", [50.0, 70.0])
def test_a_price_that_a_lone_set_in_manual_drives_to_an_extreme_is_explained(run, power):
    real = {"set": Real(power, on=True, out="manual")}
    results = run({"set": GENSET | {"connection": CONTROL}}, real, 60.0)
    assert "With utility.set in manual, the market could not balance" in " ".join(results.warnings)
