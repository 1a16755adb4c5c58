"""The default method against an independent central solve."""

import itertools
import random
import statistics

import pytest

import minga
from support.central import cost_of, solve
from support.markets import (
    Case,
    battery,
    case_of,
    flexible_load,
    generator,
    load,
    net_power,
    pv,
    random_devices,
)
from support.right_values import RIGHT_VALUES


def rounds_of(outcomes):
    """All stop in the same round."""
    (rounds,) = {outcome.rounds for outcome in outcomes.values()}
    return rounds


def assert_optimal(case, outcomes, interval=0, pool=False, unique=True):
    optimum = solve(case, interval, pool)
    largest = max(map(abs, optimum.powers.values())) or 1
    assert {outcome.outcome for outcome in outcomes.values()} == {"cleared"}
    assert sum(map(net_power, outcomes.values())) == pytest.approx(0, abs=1e-3 * largest)
    scale = largest * max(map(abs, optimum.prices.values()))
    assert cost_of(case, outcomes, interval) == pytest.approx(optimum.cost, abs=1e-3 * scale + 1e-9)
    for name, outcome in outcomes.items() if unique else ():
        for each in outcome.devices:
            assert each.power == pytest.approx(
                optimum.powers[name, each.device], abs=1e-3 * largest
            )


@pytest.mark.parametrize(("name", "most_rounds"), [("puerto-carreno", 35), ("ieee14", 50)])
def test_the_reference_markets(name, most_rounds):
    cleared = case_of(minga.load_scenario(name)).clear()
    for outcomes, (price, powers) in zip(cleared, RIGHT_VALUES[name], strict=True):
        assert rounds_of(outcomes) + 1 <= most_rounds  # the opening exchange too
        assert [each.price for each in outcomes.values()] == pytest.approx(
            [price] * len(outcomes), rel=1e-4
        )
        assert {each: net_power(outcomes[each]) for each in powers} == pytest.approx(
            powers, rel=1e-4
        )


def test_200_random_markets_with_no_setting_changed():
    rounds = []
    for seed in range(200):
        case = Case(random_devices(seed))
        (outcomes,) = case.clear()
        assert_optimal(case, outcomes, pool=True)
        rounds.append(rounds_of(outcomes))
    print(f"median {statistics.median(rounds)}, worst {max(rounds)}")
    assert statistics.median(rounds) <= 65
    assert max(rounds) <= 200


@pytest.mark.parametrize("seed", range(8))
def test_a_mesh_reaches_the_pools_optimum(seed):
    case = Case(random_devices(seed), {"graph": {"mesh": 3}})
    (outcomes,) = case.clear()
    assert_optimal(case, outcomes, pool=True)
    assert rounds_of(outcomes) < 400


@pytest.mark.parametrize("seed", range(8))
def test_a_market_short_by_a_factor_of_four(seed):
    case = Case(random_devices(seed, demand=4))
    (outcomes,) = case.clear()
    assert_optimal(case, outcomes, pool=True)


@pytest.mark.parametrize("seed", range(10))
def test_fees_and_preferences(seed):
    devices, draw = random_devices(seed, count=7), random.Random(seed)
    price = Case(devices).rules.price_cap / 60
    preferences = {a: {b: price * draw.uniform(0, 0.1) for b in devices if b != a} for a in devices}
    graph = {"graph": {"mesh": 3}} if seed % 2 else {}
    case = Case(devices, {"fee": price / 20, **graph}, preferences if seed > 3 else None)
    (outcomes,) = case.clear()
    assert_optimal(case, outcomes)


def test_a_fee_parts_the_prices_of_two_way_traders():
    case = Case(
        {"a": [battery(5, 10, 1)], "b": [battery(5, 16, 1)], "c": [battery(5, 13, 1)]}, {"fee": 1}
    )
    (outcomes,) = case.clear()
    (contract,) = outcomes["a"].contracts
    assert (contract.peer, contract.power, contract.price) == (
        "b",
        pytest.approx(2, rel=1e-3),
        pytest.approx(13, rel=1e-4),
    )
    assert [outcomes[name].price for name in "abc"] == pytest.approx([12, 14, 13], rel=1e-4)
    assert outcomes["c"].contracts == []


def test_a_shortage_is_shared_pro_rata_near_the_cap():
    (outcomes,) = Case({"g": [generator(3, 1)], "a": [load(2)], "b": [load(4)]}).clear()
    assert [outcomes[name].devices[0].unserved for name in "ab"] == pytest.approx([1, 2], rel=1e-3)
    assert outcomes["g"].price == pytest.approx(0.95 * 20, rel=1e-4)


def test_must_run_surplus_is_spilled_near_minus_the_cap():
    (outcomes,) = Case({"g": [generator(9, 1, min=8)], "a": [load(2)]}).clear()
    (unit,) = outcomes["g"].devices
    assert (unit.power, unit.spilled) == pytest.approx((2, 6), rel=1e-3)
    assert outcomes["a"].price == pytest.approx(-0.975 * 20, rel=1e-4)


def test_surplus_sun_makes_the_price_negative():
    (outcomes,) = Case({"sun": [pv(4, 2)], "g": [generator(5, 1)], "a": [load(1)]}).clear()
    assert outcomes["a"].price == pytest.approx(-0.75, rel=1e-4)
    assert outcomes["g"].price is None


@pytest.mark.parametrize(
    "devices",
    [
        {"g1": [generator(5, 1)], "g2": [generator(5, 2, 1)]},
        {"g": [generator(5, 1)], "a": [load(0)]},
        {"g": [generator(5, 9)], "a": [flexible_load(5, 2)]},
        {"sun": [pv(4, 2, available=0)], "g": [generator(0, 1)], "a": [load(0)]},
        {"g": [generator(5, 1)]},
    ],
)
def test_with_nothing_to_trade_nobody_has_a_price(devices):
    (outcomes,) = Case(devices).clear()
    for outcome in outcomes.values():
        assert (outcome.outcome, outcome.contracts, outcome.price) == ("cleared", [], None)
        assert net_power(outcome) == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize("market", [{}, {"graph": {"mesh": 2}}])
def test_pv_from_night_to_noon_and_back(market):
    devices = {"sun": [pv(4, 2, available=[0, 4, 0])], "g": [generator(5, 1, 1)], "a": [load(3)]}
    case = Case(devices | {"b": [flexible_load(2, 5, 1)]}, market, intervals=3)
    for interval, outcomes in enumerate(case.clear()):
        assert_optimal(case, outcomes, interval)


def test_a_lone_microgrid_dispatches_itself():
    (outcomes,) = Case({"mg": [load(3), generator(5, 1, 1)]}).clear()
    assert (outcomes["mg"].outcome, outcomes["mg"].price) == ("cleared", pytest.approx(4))


def test_a_long_chain_closes_in_one_round():
    names = [f"p{index:02}" for index in range(12)]
    devices = {name: [load(1)] for name in names} | {names[0]: [generator(20, 1, 1)]}
    case = Case(devices, {"graph": list(itertools.pairwise(names)), "pass_on": True})
    (outcomes,) = case.clear()
    assert_optimal(case, outcomes)
    assert rounds_of(outcomes) > 11


def test_a_battery_with_a_capacity_runs_empty():
    devices = {
        "b": [battery(2, 1, 10, capacity=1, soc=0.75)],
        "g": [generator(9, 5)],
        "a": [load(4)],
    }
    cleared = Case(devices, intervals=3).clear()
    assert [each["b"].devices[0].power for each in cleared] == pytest.approx([2, 1, 0], abs=1e-6)
    assert [each["b"].devices[0].soc for each in cleared] == pytest.approx([0.25, 0, 0], abs=1e-6)


def test_the_colombian_day_with_its_minimums_at_zero():
    case = case_of(minga.load_scenario("colombia-day"), without={"min"})
    for interval, outcomes in enumerate(case.clear()):
        assert_optimal(case, outcomes, interval, pool=True)
