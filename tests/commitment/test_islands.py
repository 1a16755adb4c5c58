"""Plans that leave the market no slack can still be followed, at ordinary prices."""

from pathlib import Path

import pytest

from commitment.followed import departures, followed
from commitment.grids import battery, generator
from minga.scenario import load_scenario, parse_scenario
from support.islands import varied_island
from support.markets import Case, load, pv


def village(**market):
    """The diesel is off in the last hour, in which the battery gives all that it has."""
    genset = generator(100, 0.3, min=30, fixed_cost=8, commitment={"start_cost": 1})
    bank = battery(60, 40, soc=0, efficiency=0.9, valuation=0.15, elasticity=400)
    owners = {
        "plant": {"genset": genset},
        "town": {"homes": load([45, 60, 60, 40, 55])},
        "coop": {"pv": pv(100, 1, available=[60, 80, 0, 20, 30]), "bank": bank},
    }
    participants = {name: {"devices": own} for name, own in owners.items()}
    market["interval"] = "1h"
    return parse_scenario({"power_unit": "kW", "market": market, "participants": participants})


def test_a_battery_that_ends_empty_sheds_nothing_and_keeps_the_price(tmp_path):
    plan, results = followed(village(), tmp_path, gap=0)
    assert [row.unserved for row in results.intervals] == [0] * 5
    prices = [0.27, 0.27, 0.3, 0.27, 0.3]
    assert [row.price for row in plan.intervals] == pytest.approx(prices, rel=1e-4)
    assert [row.price for row in results.intervals] == pytest.approx(prices, rel=0.05)
    cleared = [row.power for row in results.dispatch if row.device == "bank"]
    assert cleared == pytest.approx(plan.devices["coop.bank"].power, abs=1e-8)


@pytest.mark.parametrize(
    "market", [{"fee": 0.01}, {"graph": [["town", "plant"], ["town", "coop"]]}, {"price_floor": 0}]
)
def test_the_markets_settings_do_not_move_that_battery(market, tmp_path):
    scenario = village(**market)
    assert departures(scenario, *followed(scenario, tmp_path, gap=0)) == []


def test_an_island_with_two_batteries_and_equal_diesels_settles(tmp_path):
    scenario = load_scenario(Path(__file__).with_name("two-batteries.yaml"))
    assert departures(scenario, *followed(scenario, tmp_path, gap=0.02)) == []


@pytest.mark.parametrize("seed", [5, 10, 40, 107])
def test_a_seeded_island_follows_its_plan(seed, tmp_path):
    scenario = parse_scenario(varied_island(seed))
    assert departures(scenario, *followed(scenario, tmp_path, gap=0.05)) == []


def test_a_bid_that_is_0_but_for_rounding_does_not_stall_the_negotiation():
    owners = {"a": [generator(50, 1e-17)], "b": [generator(100, 0.3)], "c": [load(70)]}
    outcomes = Case(owners, {"max_rounds": 300}).clear()[0]
    assert outcomes["b"].devices[0].power == pytest.approx(20, abs=0.01)


def test_nothing_is_shed_once_the_supply_is_just_enough_again():
    owners = {"a": [generator(300, 0.3)], "b": [generator(100, 0.2)], "c": [load([450, 400])]}
    short, enough = (each["c"].devices[0] for each in Case(owners, intervals=2).clear())
    assert (short.unserved, enough.unserved) == (pytest.approx(50, abs=0.01), 0)
