"""How each device answers a price, and the exact local step against a naive search."""

import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import TypeAdapter

from minga_agent.negotiation.local_step import Pair, balance
from minga_model.bids import BidCurve
from minga_model.devices.base import DeviceState
from minga_model.devices.registry import AnyDevice
from minga_model.prices import PriceLimits
from support.markets import battery, flexible_load, generator, load, pv, random_devices

CAP = 100


def answer(*devices, soc=None, cap=CAP):
    models = map(TypeAdapter(AnyDevice).validate_python, devices)
    return BidCurve(
        {str(i): each.bid(0, 0.5, DeviceState(soc)) for i, each in enumerate(models)},
        PriceLimits(cap),
    )


@pytest.mark.parametrize(
    ("device", "price", "power"),
    [
        (generator(10, 2, 0.5), 4, 4),
        (generator(10, 2, 0.5), 1, 0),
        (generator(10, 2, 0.5), 50, 10),
        (generator(10, 2, 0.5, min=3), 0, 3),
        (generator(10, 2, 0.5, min=3), -95, 1.5),
        (generator(10, 2, 0.5, min=3), -100, 0),
        (flexible_load(8, 10, 2), 4, -3),
        (flexible_load(8, 10, 2), 11, 0),
        (flexible_load(8, 10, 2, min=1), 95, -0.5),
        (load(4), 90, -4),
        (load(4), 97.5, -1),
        (load(4), 100, 0),
        (pv(2, 3, available=1), 0, 1),
        (pv(2, 3, available=1), -1.5, 0.5),
        (pv(2, 3, available=1), -3, 0),
        (pv(2, 300), -95, 0.7),
        (battery(1, 5, 0.25), 7, 0.5),
        (battery(1, 5, 0.25), -7, -1),
    ],
)
def test_a_device_answers_a_price(device, price, power):
    assert answer(device).curve.at(price) == pytest.approx((power, power))


def test_a_cost_with_no_slope_is_a_step_shared_pro_rata():
    both = answer(generator(10, 2), generator(30, 2))
    assert both.curve.at(2) == (0, 40)
    assert [each.power for each in both.dispatch(2, 8)] == pytest.approx([2, 6])


@pytest.mark.parametrize(("soc", "low", "high"), [(1, 0, 1), (0, -1, 0), (0.1, -1, 0.4)])
def test_a_battery_gives_no_energy_that_it_lacks(soc, low, high):
    curve = answer(battery(1, 5, 1, capacity=2), soc=soc).curve
    assert (curve.at(-50)[0], curve.at(50)[0]) == pytest.approx((low, high))


def test_shedding_and_spilling_are_reported():
    (shed,) = answer(load(4)).dispatch(97.5, -1)
    (spilled,) = answer(generator(10, 2, min=3)).dispatch(-95, 1.5)
    assert (shed.power, shed.unserved, shed.spilled) == pytest.approx((-1, 3, 0))
    assert (spilled.power, spilled.unserved, spilled.spilled) == pytest.approx((1.5, 0, 1.5))


def naive_offer(contract, pair_price, gain, cost, side, price):
    """Step 1 as it is written down."""
    x, c = contract + (pair_price - price) / gain, cost / gain
    power = x - c if x > c else x + c if x < -c else 0
    return max(power, 0) if side == "seller" else min(power, 0) if side == "buyer" else power


legs = st.tuples(
    st.floats(-9, 9), st.floats(-50, 150), st.floats(0.01, 100), st.sampled_from([0, 0.5, 7])
)
OWNERS = {
    "seller": [generator(10, 2), generator(5, 4, 1, min=1), pv(2, 3)],
    "buyer": [load(3), flexible_load(8, 10), flexible_load(2, 30, 2)],
    "both": [load(3), generator(10, 2), battery(1, 5, 0.25), pv(2, 0)],
}


@given(st.lists(legs, max_size=8), st.sampled_from(list(OWNERS)), st.floats(-200, 200))
def test_the_local_step_balances_offers_and_devices_from_any_guess(rows, side, wild):
    pairs, curve = [Pair(*row, side) for row in rows], answer(*OWNERS[side]).curve
    found, _ = balance(curve, pairs, wild)
    for guess in (wild, found, found + 1e-3, *curve.prices, *(row[1] for row in rows)):
        price, offers = balance(curve, pairs, guess)
        assert offers == pytest.approx([naive_offer(*row, side, price) for row in rows], abs=1e-8)
        low, high = curve.at(price)
        assert low - 1e-8 <= sum(offers) <= high + 1e-8


@given(st.integers(0, 10_000))
def test_every_answer_rises_from_drawing_to_injecting_within_the_cap(seed):
    for devices in random_devices(seed, count=6).values():
        curve = answer(*devices, cap=1.0).curve
        powers = [power for span in zip(curve.lows, curve.highs, strict=True) for power in span]
        assert all(b >= a - 1e-12 for a, b in itertools.pairwise(powers))
        assert curve.at(-1.0)[0] <= 0 <= curve.at(1.0)[1]
