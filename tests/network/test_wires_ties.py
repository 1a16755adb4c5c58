"""Limits that tie have one price, the same in the market and in the central optimum."""

import pytest

import minga
from support.markets import generator, load
from support.wire_yardsticks import central, judge_run

DARK = {"pv": {"type": "pv", "rating": 50, "available": 0}}


def chain(sites, ratings=(), model="ac"):
    """The buses a to d in a row, with a cheap plant at a."""
    lines = [{"from": a, "to": b, "r": 0.05, "x": 0.03} for a, b in ("ab", "bc", "cd")]
    for line, rating in zip(lines, ratings, strict=False):
        line["max_power"] = rating
    buses = {"a": {"slack": True, "voltage": 1.0}, "b": {}, "c": {}, "d": {}}
    sites = {"a": {"unit": generator(400, 0.1, 1e-4)}, **sites}
    return {
        **{"name": "Chain", "power_unit": "kW", "market": {"network": model}},
        "network": {"base_power": 100, "min_voltage": 0.95, "buses": buses, "lines": lines},
        "participants": {f"at-{bus}": {"bus": bus, "devices": own} for bus, own in sites.items()},
    }


def town():
    return {"load": load(150), "unit": generator(150, 0.3, 1e-3)}


def test_a_spur_with_no_current_has_the_price_of_the_bus_that_it_hangs_on(tmp_path):
    fields = chain({"b": town(), "d": DARK})
    state = central(minga.parse_scenario(fields)).state
    bare = central(minga.parse_scenario(chain({"b": town()}))).state
    assert state.voltage[1:] == pytest.approx([0.95] * 3)
    assert [limit.name for limit in state.binding] == ["b"]
    assert state.binding[0].multiplier == pytest.approx(bare.binding[0].multiplier)
    assert state.prices == pytest.approx(bare.prices)
    assert judge_run(fields, tmp_path / "out")[0].error < 1e-4


def test_a_small_load_on_the_spur_keeps_its_own_price():
    state = central(minga.parse_scenario(chain({"b": town(), "d": {"load": load(1)}}))).state
    assert [limit.name for limit in state.binding] == ["d"]
    assert state.prices[3] > 1.5 * state.prices[1]


def test_a_lifted_limit_takes_no_share_of_a_tie():
    scenario = minga.parse_scenario(chain({"b": town(), "d": DARK}))
    assert "b" not in [it.name for it in central(scenario, lifted=[("voltage", "b")]).state.binding]


def test_equal_ratings_in_series_share_their_shadow_price_evenly(tmp_path):
    fields = chain({"c": town()}, ratings=(50, 50), model="dc")
    state = central(minga.parse_scenario(fields)).state
    assert [limit.multiplier for limit in state.binding] == pytest.approx([-0.295 / 2] * 2)
    assert state.prices == pytest.approx([0.105, 0.2525, 0.4, 0.4])
    assert judge_run(fields, tmp_path / "out")[0].error < 1e-4


def test_a_site_between_two_full_lines_still_sets_its_price():
    between = {"load": load(10), "unit": generator(20, 0.15, 1e-3)}
    fields = chain({"b": between, "c": town()}, ratings=(50, 50), model="dc")
    assert central(minga.parse_scenario(fields)).state.prices[1] == pytest.approx(0.16)
