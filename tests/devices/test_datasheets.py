"""Devices described from their datasheets, and what is refused."""

import pytest

from minga import ScenarioError, load_scenario, parse_scenario
from minga.scenario import describe
from minga_broker.messages.records import DevicePower
from minga_model.devices.base import DeviceState

CURVE = {"25%": 20, "50%": 32, "75%": 44, "100%": 56}
GENSET = {"type": "generator", "max": 200, "fuel_curve": CURVE, "fuel_price": 1.25}
BANK = {"type": "battery", "max_charge": 50, "max_discharge": 50, "capacity": 100}
PUMP = {"type": "shiftable_load", "max": 10, "energy": 30}
TIE = {"type": "grid_tie", "max_import": 9, "max_export": 5, "import_price": 0.2}


def scenario_with(device, **market):
    devices = {"genset": GENSET, "it": device}
    market = {"interval": "1h"} | market
    return parse_scenario(
        {"power_unit": "kW", "market": market, "participants": {"a": {"devices": devices}}}
    )


def placed(device, **market):
    return scenario_with(device, **market).participants["a"].devices["it"]


def test_litres_and_cost_come_from_the_curve_with_its_no_load_fuel():
    genset = placed(
        GENSET | {"fuel_price": [1, 2, 1], "available": [1, 1, 0], "marginal_cost": 0.01}
    )
    assert [genset.litres(0, power) for power in (0, 50, 125, 200)] == pytest.approx(
        [8, 20, 38, 56]
    )
    assert genset.running_cost(1, DevicePower("it", 90, spilled=10)) == pytest.approx(2 * 32 + 1)
    assert genset.cost_at(1)[:3] == pytest.approx((0.49, 0, 16))
    assert (genset.litres(2, 0), genset.running_cost(2, DevicePower("it", 0))) == (0, 0)


def test_a_dented_curve_is_billed_as_given_and_bid_under_the_dent():
    genset = placed(GENSET | {"fuel_curve": {"25%": 23, "50%": 40, "75%": 56, "100%": 76}})
    assert genset.running_cost(0, DevicePower("it", 100)) == pytest.approx(1.25 * 40)
    assert genset.cost_at(0).at(100) == pytest.approx(1.25 * (6 + 50 * 100 / 150))
    prices, powers = zip(*genset.bid(0, 1, DeviceState()).points, strict=True)
    assert (prices, powers) == (pytest.approx((5 / 12, 5 / 12, 0.5, 0.5)), (0, 150, 150, 200))


def test_a_curve_and_a_window_are_read_from_yaml_and_from_a_table(tmp_path):
    (tmp_path / "sets.csv").write_text(
        "participant,device,type,max,fuel_curve.25%,fuel_curve.100%,fuel_price,energy,window\n"
        "b,set,generator,200,20,56,1,,\nb,pump,bomba,10,,,,30,08:00-17:00\n"
    )
    (tmp_path / "grid.yaml").write_text(
        "power_unit: kW\nparticipant_tables: [{file: sets.csv}]\nparticipants:\n"
        "  a:\n    devices:\n"
        "      set: {type: generator, max: 200, fuel_curve: {100 %: 56, 25%: 20}, fuel_price: 1}\n"
        "      pump: {type: shiftable_load, max: 10, energy: 30, window: 08:00-17:00}\n"
    )
    a, b = (load_scenario(tmp_path / "grid.yaml").participants[name].devices for name in "ab")
    assert a == b
    assert a["set"].fuel_curve == {"25%": 20, "100%": 56}


@pytest.mark.parametrize(
    ("device", "powers"),
    [
        ({"type": "pv", "irradiance": [0, 500, 1000, 1400]}, [0, 40, 80, 100]),
        ({"type": "wind", "wind_speed": [3, 6, 12, 25, 26]}, [0, 100 / 9, 100, 100, 0]),
        ({"type": "hydro", "flow": [0.1, 1, 3], "design_flow": 2, "min_flow": 0.1}, [0, 50, 100]),
    ],
)
def test_the_weather_sets_the_power(device, powers):
    source = placed(device | {"rating": 100})
    assert [source.limits_at(t)[1] for t in range(len(powers))] == pytest.approx(powers)
    assert source.equipment().available == pytest.approx(powers)


@pytest.mark.parametrize(("wear", "prices"), [(0, (0.03, 0.27)), (0.1, (0.02, 0.28))])
def test_a_batterys_derived_bid_lies_between_free_sun_and_diesel(wear, prices):
    bank = placed(BANK | {"wear_cost": wear})
    bid = bank.bid(0, 1, DeviceState(0.5))
    assert (bid.low_price, bid.high_price) == pytest.approx(prices)
    assert [bank.running_cost(0, DevicePower("it", p)) for p in (-10, 10)] == [0, 10 * wear]


@pytest.mark.parametrize(
    ("window", "start", "most"),
    [
        ("01:30-05:00", None, [0, 5, 10, 10, 10, 0]),
        ("22:00-02:00", "2025-03-01 21:00-05:00", [0, 10, 10, 10, 10, 0]),
        ("22:00-02:00", None, [10, 10, 0, 0, 0, 0]),
    ],
)
def test_a_window_follows_the_markets_clock(window, start, most):
    pump = placed(PUMP | {"window": window}, start=start)
    for day in (0, 24):
        assert [-pump.limits_at(day + t)[0] for t in range(6)] == most


def test_an_interval_that_two_windows_share_loses_no_energy():
    """Intervals 3 and 7 run from 21:00 to 03:00, so the day's window closes at 21:00."""
    pump = placed(PUMP | {"energy": 200}, interval="6h", start="2025-01-01T03:00")
    soc, drawn = None, []
    for at in range(3, 7):
        state = DeviceState(soc, elapsed=None if soc is None else 1)
        drawn.append(least := pump.bid(at, 6, state).high)
        soc = pump.soc_after(pump.soc_at(at, state), least, 6)
    assert [-6 * power for power in drawn] == pytest.approx([20, 60, 60, 60])
    assert pump.energy_needs(3, 4, None) == [(0, 3, 200, 200)]


@pytest.mark.parametrize(
    ("window", "interval", "is_noted"),
    [("22:00-06:00", "24h", True), ("00:00-24:00", "48h", True), ("00:00-24:00", "24h", False)],
)
def test_intervals_too_long_for_a_window_get_a_note(window, interval, is_noted):
    text = describe(scenario_with(PUMP | {"window": window}, interval=interval))
    assert ("gets less than its energy" in text) == is_noted


def test_a_window_that_is_cut_short_owes_only_its_part():
    pump = placed(PUMP | {"window": "22:00-02:00"})
    assert pump.energy_needs(0, 24, None) == [(0, 21, 15, 15), (22, 23, 10, 30)]


@pytest.mark.parametrize(
    ("device", "said"),
    [
        (GENSET | {"fuel_curve": {"50%": 3}}, "fuel_curve: a curve needs two points"),
        (GENSET | {"fuel_curve": {0.5: 3, 1: 5}}, "Add a % sign"),
        (GENSET | {"fuel_curve": [20, 32]}, "litres an hour at shares of max"),
        (GENSET | {"fuel_curve": {"50%": 0.31, "100%": 0.27}}, "not litres or grams for each kWh"),
        (GENSET | {"fuel_curve": {"50%": 3, "50 %": 4}}, "given twice"),
        (GENSET | {"fuel_rate": 0.3}, "Remove fuel_rate"),
        (GENSET | {"fuel_curve": None}, "Give it a fuel_curve or a fuel_rate"),
        (GENSET | {"fuel_price": -1}, "below 0"),
        (BANK | {"capacity": None, "valuation": 1}, "elasticity: a battery with no capacity"),
        (PUMP | {"window": "morning"}, "as in 08:00-17:00"),
        (PUMP | {"window": "08:00-10:00"}, "can draw only 20 in the 2 h"),
        (TIE | {"export_price": 0.3}, r"export_price \(0.3\) is above import_price"),
        (TIE | {"available": 0.5}, "lower max_import"),
        ({"type": "pv", "rating": 1, "irradiance": 1, "available": 1}, "Remove one of them"),
        ({"type": "pv", "rating": 1, "irradiance": 3.6e6}, "Give it in W/m²"),
        ({"type": "wind", "rating": 1, "wind_speed": -999}, "falls to -999"),
        ({"type": "wind", "rating": 1, "cut_in": 13}, "not between cut_in"),
        ({"type": "hydro", "rating": 1, "flow": 2}, "Give its design_flow"),
    ],
)
def test_what_cannot_be_meant_is_refused_with_its_remedy(device, said):
    with pytest.raises(ScenarioError, match=said):
        scenario_with(device)


@pytest.mark.parametrize(
    ("device", "said"),
    [
        ({"type": "generator", "max": 9, "fuel": "diesel"}, "Give it a marginal_cost"),
        (GENSET | {"fuel_price": None}, "burns diesel but has no cost"),
        (GENSET | {"max": 0.2}, "280 litres a kWh"),
        ({"type": "pv", "rating": 5, "irradiance": [0, 0.9]}, "scale: 1000"),
        ({"type": "generator", "max": 9, "fuel": "hydro"}, None),
        (GENSET | {"max": 0}, None),
        ({"type": "pv", "rating": 5, "irradiance": [4.2, 5.5]}, "A sum for each day"),
        ({"type": "wind", "rating": 5, "wind_speed": [20, 55]}, "km/h"),
        (TIE | {"max_export": 0, "export_price": 0.1}, "Give it a max_export"),
    ],
)
def test_what_is_most_likely_not_meant_gets_a_note(device, said):
    text = describe(scenario_with(device))
    assert said in text if said else "Note" not in text


def test_a_bad_point_of_a_curve_is_one_fault():
    with pytest.raises(ScenarioError, match="expected a number") as caught:
        scenario_with(GENSET | {"fuel_curve": {"25%": "20 l/h", "100%": 56}})
    assert len(caught.value.faults) == 1


def test_a_pyranometers_offset_at_night_is_no_sun():
    roof = placed({"type": "pv", "rating": 10, "irradiance": [-2.5, 500]})
    assert [roof.limits_at(at) for at in (0, 1)] == [(0, 0), (0, 4)]


def test_a_blank_cost_in_a_table_gets_that_note_too(tmp_path):
    (tmp_path / "grid.yaml").write_text("participant_tables: [{file: devices.csv}]")
    (tmp_path / "devices.csv").write_text(
        "participant,device,type,fuel,max,marginal_cost,power\nplant,old,generator,diesel,100,,\n"
        "plant,new,generator,diesel,100,0.3,\ntown,homes,load,,,,80\n"
    )
    assert "plant.old burns diesel but has no cost" in describe(
        load_scenario(tmp_path / "grid.yaml")
    )
