"""Every kind of device through the market and the plant, in deliveries and studies."""

import random

import pytest

import minga
from operation.grids import DIESEL, column, run
from support.markets import generator, load

BANK = {"type": "battery", "max_charge": 60, "max_discharge": 60, "capacity": 200}
TIE = {"type": "grid_tie", "max_import": 50, "max_export": 10, "import_price": 0.2}
DUMP = {"type": "dump_load", "max": 30}
ENGINE = generator(100, 0.3, machine=DIESEL | {"rating": 100})
MARKET_TOLERANCE = 0.01
"""In kW. A negotiation may end a round sooner in other units."""
WITH_AND_WITHOUT = pytest.mark.parametrize("plant", [{"law": "none"}, None])


def delivered(folder, plant, **devices):
    participants = {name: {"it": device} for name, device in devices.items()}
    results = run(folder, participants, plant, power_unit="kW")
    return results, lambda name, field="power": column(results.delivery, f"{name}.it", field)


@pytest.mark.parametrize(("forming", "unserved"), [({"droop": 0.02}, 0), (None, 41)])
def test_an_hour_with_the_diesel_off_is_lit_by_a_grid_forming_battery(tmp_path, forming, unserved):
    results, _ = delivered(
        tmp_path,
        {},
        genset=ENGINE | {"available": [0, 1]},
        roof={"type": "pv", "rating": 100, "benefit": 1, "available": [60, 10]},
        bank=BANK | {"valuation": 0.15, "elasticity": 400, "grid_forming": forming},
        homes=load(40) | {"actual": [41, 41]},
    )
    assert [row.unserved for row in results.intervals] == pytest.approx([unserved, 0])
    assert ("grid_forming" in " ".join(results.warnings)) == (forming is None)
    assert results.intervals[0].deviation == (pytest.approx(-0.02, abs=1e-4) if forming else None)


@WITH_AND_WITHOUT
def test_loads_are_shed_by_their_outage_cost_and_equal_ones_alike(tmp_path, plant):
    _, read = delivered(
        tmp_path,
        plant,
        tie=TIE,
        homes=load(10) | {"outage_cost": 1, "actual": [30, 30]},
        shops=load(5) | {"outage_cost": 1, "actual": [10, 10]},
        clinic=load(10) | {"outage_cost": 50, "actual": [18, 55]},
    )
    assert read("homes", "unserved") == pytest.approx([6, 30])
    assert read("shops", "unserved") == pytest.approx([2, 10])
    assert read("clinic", "unserved") == pytest.approx([0, 5])


@WITH_AND_WITHOUT
def test_a_dump_load_goes_first_and_takes_a_surplus_before_it_is_spilled(tmp_path, plant):
    _, read = delivered(
        tmp_path,
        plant,
        tie=TIE | {"max_export": 0},
        mill={"type": "wind", "rating": 60, "available": 60},
        dump=DUMP | {"marginal_value": 0.05, "max": 30},
        homes=load(40) | {"actual": [50, 65, 32, 20]},
    )
    assert read("dump") == pytest.approx([-10, 0, -28, -30], abs=0.05)
    assert read("tie") == pytest.approx([0, 5, 0, 0], abs=0.05)
    assert read("mill", "curtailed") == pytest.approx([0, 0, 0, 10], abs=0.05)
    assert read("dump", "unserved") == [0] * 4


@WITH_AND_WITHOUT
def test_a_low_river_limits_its_machine_and_unused_water_is_curtailed(tmp_path, plant):
    machine = {"rating": 50, "inertia": "2s", "governor": {}}
    river = {"type": "hydro", "rating": 50, "actual": [50, 25], "machine": machine}
    _, read = delivered(tmp_path, plant, river=river, tie=TIE | {"max_export": 0}, homes=load(40))
    assert read("river") == pytest.approx([40, 25], abs=0.05)
    assert read("river", "curtailed") == pytest.approx([10, 0], abs=0.05)
    assert read("tie") == pytest.approx([0, 15], abs=0.05)


def test_a_plant_that_nothing_forms_is_refused_with_the_remedy(tmp_path):
    with pytest.raises(minga.InputError, match=r"(?s)nothing forms the grid.*grid_forming"):
        delivered(tmp_path, {}, bank=BANK, genset=generator(100, 0.3), homes=load(40))


def random_island(seed, size=1.0):
    """A kW is `size` in its unit. The forecasts may miss by far."""
    draw, price = random.Random(seed), 1 / size
    pick = draw.uniform

    def profile(low, high):
        return [size * pick(low, high) for _ in range(4)]

    forming = {"droop": pick(0.01, 0.05), "inertia": f"{pick(1, 4):.2f}s"}
    bank = {"max_charge": 60 * size, "max_discharge": 80 * size, "capacity": pick(50, 300) * size}
    tie = {"max_import": 30 * size, "max_export": pick(0, 20) * size, "import_price": 0.2 * price}
    river = {"type": "hydro", "rating": 30 * size, "available": profile(5, 30), "noise": 0.3}
    if seed % 2:
        river["machine"] = {"rating": 30 * size, "inertia": "2s", "governor": {}}
    engine = generator(60 * size, 0.3 * price, 0.001 * price / size)
    engine |= {"available": [seed % 3 // 2, 1, 0, 1], "machine": DIESEL | {"rating": 60 * size}}
    pump = {"type": "shiftable_load", "max": 20 * size, "energy": 40 * size}
    devices = {
        "utility": {
            "set": engine,
            "tie": TIE | tie | {"available": [draw.randint(0, 1) for _ in range(4)]},
            "dump": DUMP | {"max": 20 * size, "marginal_value": 0.02 * price},
        },
        "coop": {
            "bank": BANK | bank | {"efficiency": 0.81, "grid_forming": forming},
            "mill": {
                "type": "wind",
                "rating": 90 * size,
                "available": profile(0, 90),
                "noise": 0.4,
            },
            "river": river,
        },
        "town": {
            "homes": load(profile(30, 70)) | {"actual": profile(0, 220), "outage_cost": price},
            "pump": pump | {"window": "00:00-04:00"},
        },
    }
    events = [
        {"at": "0.1s", "device": "town.homes", "change": pick(-30, 30) * size},
        {"at": "0.5s", "device": "utility.tie", "trip": True},
    ]
    law = draw.choice(["none", "droop", "price", "damped"])
    plant = {"law": law, "laws": [law], "studies": {"s": {"duration": "1s", "events": events}}}
    return devices, None if seed % 4 == 3 else plant | draw.choice([{}, {"secondary": {}}])


@pytest.mark.parametrize("seed", range(8))
def test_energy_balances_and_other_units_give_the_same_frequencies(tmp_path, seed):
    devices, plant = random_island(seed)
    results = run(tmp_path / "kW", devices, plant, power_unit="kW")
    mega = run(tmp_path / "MW", *random_island(seed, 1e-3), power_unit="MW")

    def read(name, field="power"):
        return column(results.delivery, name, field)

    for number in range(4):
        rows = [row for row in results.delivery if row.interval == number]
        assert sum(row.power for row in rows) == pytest.approx(0, abs=1e-7)
    soc, capacity = 0.5, devices["coop"]["bank"]["capacity"]
    for power, after in zip(read("coop.bank"), read("coop.bank", "soc"), strict=True):
        soc -= (power / 0.9 if power > 0 else power * 0.9) / capacity
        assert after == pytest.approx(soc, abs=1e-9)
    tie = devices["utility"]["tie"]
    for power, there in zip(read("utility.tie"), tie["available"], strict=True):
        assert -tie["max_export"] * there <= power <= 30 * there
    wanted = [
        cut - power
        for cut, power in zip(read("town.homes", "unserved"), read("town.homes"), strict=True)
    ]
    assert wanted == pytest.approx(devices["town"]["homes"]["actual"])
    assert sum(read("town.pump", "unserved")) - sum(read("town.pump")) == pytest.approx(
        40, abs=0.05
    )
    for dumped, unserved in zip(read("utility.dump"), read("town.homes", "unserved"), strict=True):
        assert -20 <= dumped <= 0
        assert dumped * unserved == pytest.approx(0, abs=1e-7)
    assert [1e3 * row.power for row in mega.delivery] == pytest.approx(
        [row.power for row in results.delivery], abs=MARKET_TOLERANCE
    )
    if plant:
        deviations = [row.deviation for row in results.intervals]
        assert [row.deviation for row in mega.intervals] == pytest.approx(deviations, abs=1e-3)
        ours, theirs = (each.trace("s", plant["law"]) for each in (results, mega))
        assert len(ours.frequencies) == 101
        assert list(theirs.frequencies) == pytest.approx(list(ours.frequencies), abs=1e-3)
        for powers in list(zip(*ours.powers.values(), strict=True))[1:]:
            assert sum(powers) == pytest.approx(0, abs=1e-7)
