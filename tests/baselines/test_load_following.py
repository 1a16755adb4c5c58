"""The baselines' rules on cases worked by hand, and against another simulator. Data is made up."""

import math

import microgrids
import numpy as np
import pytest

import minga
from baselines.sites import battery, diesel, pv, site
from minga.baselines.following import follow_load
from minga.baselines.site import Site


def powers(scenario):
    schedule = follow_load(Site.of(scenario, range(scenario.intervals)))
    return {name[2:]: pytest.approx(values) for name, values in schedule.powers.items()}


@pytest.mark.parametrize("loss", [0.0, 0.05])
def test_a_year_agrees_with_microgrids(loss):
    """It loses a share each way, and we the root of the round trip. Capacity makes that up."""
    random, hour = np.random.default_rng(1), np.arange(8760)
    demand = 120 + 60 * np.sin((hour - 13) * np.pi / 12) + random.uniform(-30, 30, 8760)
    sun = np.maximum(np.sin((hour - 6) * np.pi / 12), 0) * random.uniform(0.2, 1, 365).repeat(24)
    theirs = microgrids.sim_operation(
        microgrids.Microgrid(
            microgrids.Project(),
            demand,
            microgrids.DispatchableGenerator(200, 0.04, 0.25, 1, 0, 0, 1e4),
            microgrids.Battery(400, 0, 0, 10, 3000, 0.25, 0.25, loss, 0.2, 0.5),
            {"pv": microgrids.Photovoltaic(450, sun, 0, 0, 25, 1.0)},
        )
    )
    bank = battery(400 / math.sqrt(1 - loss**2), soc_min=0.2, efficiency=(1 - loss) / (1 + loss))
    devices = {"set": diesel(200), "pv": pv((450 * sun).tolist()), "bank": bank}
    ours = minga.simulate_baselines(site(demand.tolist(), devices))
    assert min(theirs.shed_energy, theirs.storage_cycles, 8760 - theirs.gen_hours) > 1
    assert ours.load_following.burnt == pytest.approx(theirs.gen_fuel, rel=1e-9)
    assert ours.load_following.unserved == pytest.approx(theirs.shed_energy)
    assert ours.load_following.curtailed == pytest.approx(theirs.spilled_energy)
    assert ours.diesel_only.litres == pytest.approx(8 * 8760 + 0.25 * demand.clip(0, 200).sum())


def test_renewables_come_first_then_storage_and_only_a_surplus_charges():
    devices = {"set": diesel(200, 40), "pv": pv([150, 0, 0, 0]), "bank": battery(100, 0.0)}
    found = powers(site([100, 30, 50, 10], devices))
    assert found["set"] == [0, 0, 40, 0]
    assert found["bank"] == [-50, 30, 10, 10]


def test_the_cheapest_set_runs_and_a_start_must_pay():
    for start_cost, small in ((0, [0, 50]), (100, [0, 0])):
        devices = {"large": diesel(400), "small": diesel(100, start_cost=start_cost)}
        assert powers(site([300, 50], devices))["small"] == small


def test_least_times_hold_and_a_unit_that_will_be_needed_is_not_stopped():
    sunny = {"pv": pv([0, 200, 200, 200, 0])}
    assert powers(site(100, sunny | {"set": diesel(200, 40, min_up="3h")}))["set"] == [
        100,
        40,
        40,
        0,
        100,
    ]
    assert powers(site(100, sunny | {"set": diesel(200, 40, min_down="3h")}))["set"] == [
        100,
        0,
        0,
        0,
        100,
    ]
    assert powers(site(100, sunny | {"set": diesel(200, 40, min_down="4h")}))["set"] == [
        100,
        40,
        40,
        40,
        100,
    ]


@pytest.mark.parametrize(
    ("reserve", "bank", "hours"),
    [
        ({}, False, 1),
        ({"up": 60}, False, 2),
        ({"load_share": 0.5}, False, 2),
        ({"largest_unit": True}, False, 3),
        ({"up": 60}, True, 1),
        ({"up": 60, "batteries": False}, True, 2),
    ],
)
def test_reserve_starts_more_units_unless_a_battery_carries_it(reserve, bank, hours):
    devices = {name: diesel(200) for name in "xyz"} | ({"bank": battery(100, 0.15)} if bank else {})
    scenario = site(250 if "largest_unit" in reserve else 180, devices, reserve=reserve)
    found = minga.simulate_baselines(scenario).load_following
    assert (found.generator_hours, found.short_of_reserve) == (hours, 0)


def test_with_a_plant_something_forms_the_grid():
    unit = diesel(200, 40) | {"machine": {"rating": 250, "inertia": "2s"}}
    for fields, output in (({}, 40), ({"grid_forming": {"droop": 0.02}}, 0)):
        devices = {"set": unit, "pv": pv(300), "bank": battery(100, **fields)}
        assert powers(site(100, devices, plant={}))["set"] == [output]
    draining = devices | {"pv": pv(0), "bank": battery(200, 1.0, **fields)}
    assert powers(site([100, 100], draining, plant={}))["set"] == [0, 40]


def test_a_surplus_goes_to_early_loads_then_storage_exports_and_dump_loads():
    devices = {
        "set": diesel(200),
        "pv": pv([300, 0, 0]),
        "pump": {"type": "shiftable_load", "max": 30, "energy": 50, "window": "00:00-03:00"},
        "bank": battery(40, 0.0),
        "tie": {
            "type": "grid_tie",
            "max_import": 70,
            "max_export": 20,
            "import_price": 0.1,
            "available": [1, 1, 0],
        },
        "dump": {"type": "dump_load", "max": 60},
    }
    found = powers(scenario := site(100, devices))
    assert (found["pump"], found["bank"]) == ([-30, 0, -20], [-40, 40, 0])
    assert (found["tie"], found["set"]) == ([-20, 60, 0], [0, 0, 120])
    following = minga.simulate_baselines(scenario).load_following
    assert (following.curtailed, following.cost) == pytest.approx((50, 6 + 8 + 30))


def test_charge_that_is_used_up_is_paid_for():
    found = minga.simulate_baselines(
        site(40, {"set": diesel(200), "bank": battery(100)})
    ).load_following
    assert (found.burnt, found.charge_left) == pytest.approx((0, -40))
    assert (found.litres, found.cost) == pytest.approx((10, 10))


def test_many_units_start_in_order_of_cost():
    devices = {f"g{n}": diesel(100) | {"fuel_price": 1 + n / 10} for n in range(9)}
    found = powers(site([250, 850, 50], devices))
    assert (found["g0"], found["g2"], found["g8"]) == ([100, 100, 50], [50, 100, 0], [0, 50, 0])


def test_a_site_with_no_fuel_has_no_diesel_only_and_says_what_it_lacks():
    scenario = site([100, 100], {"pv": pv([150, 30])}, market={"interval": "1h", "price_cap": 1})
    found = minga.simulate_baselines(scenario)
    assert (found.diesel_only, found.load_following.litres) == (None, None)
    assert found.load_following.unserved == pytest.approx(70)
