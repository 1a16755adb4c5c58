"""The statements of markets that were really negotiated with the network."""

import pytest
from pytest import approx  # noqa: PT013

import minga
from minga_broker.core import NETWORK, OPERATOR

DEMAND = 80.0


def feeder(folder, model="ac", limit=60, local=True, actual=None, slack="plant", **market):
    """Cheap power lies beyond a weak line. In the town, a dear set may make up the rest."""
    homes = {"type": "load", "power": DEMAND} | ({"actual": actual} if actual else {})
    unit = {"type": "generator", "max": 200, "cost_slope": 0.001}
    owners = {
        "hydro": {"bus": "plant", "devices": {"unit": unit | {"marginal_cost": 0.1}}},
        "shop": {"bus": "plant", "devices": {"saws": {"type": "load", "power": 20}}},
        "town": {"bus": "town", "devices": {"homes": homes}},
    }
    if local:
        diesel = unit | {"marginal_cost": 0.4, "fixed_cost": 5, "max": local * 50}
        owners["diesel"] = {"bus": "town", "devices": {"unit": diesel}}
    fields = {
        **{"format": 1, "name": "Feeder", "power_unit": "kW", "currency": "USD"},
        "market": {"interval": "1h", "network": model, "price_cap": 5, **market},
        "network": {
            "base_power": 100,
            "buses": {"plant": {}, "town": {}} | {slack: {"slack": True, "voltage": 1.0}},
            "lines": [{"from": "plant", "to": "town", "r": 0.04, "x": 0.04, "max_power": limit}],
        },
        "participants": owners,
    }
    results = minga.run(minga.parse_scenario(fields), folder, in_process=True)
    assert sum(it.total for it in results.statements) == approx(0, abs=1e-9)
    assert {it.status for it in (*results.trades, *results.charges)} == {"confirmed"}
    return results


def test_each_is_paid_its_nodal_price_and_the_network_keeps_the_rent(tmp_path):
    results = feeder(tmp_path)
    for it in results.prices:
        assert it.price == approx(results.price(0, it.participant), rel=1e-3)
        assert results.statement(it.participant).total == approx(it.price * it.power, rel=1e-3)
    (limit,), network = results.limits, results.statement(NETWORK)
    assert network.network_congestion == approx(limit.shadow_price * limit.limit, rel=0.05)
    assert network.network_losses == approx(-2 * network.purchases, rel=0.05)  # they are quadratic
    assert network.bought == approx(sum(it.power for it in results.dispatch), abs=0.01)
    assert results.statement("town").gain == approx(0, abs=0.01)
    assert results.statement("diesel").gain == approx(
        0.001 * results.power(0, "diesel") ** 2 / 2, abs=0.01
    )


def test_with_fees_and_make_whole_the_unit_behind_the_limit_breaks_even(tmp_path):
    results = feeder(tmp_path, fee=0.01, make_whole=True)
    diesel, traded = results.statement("diesel"), sum(it.power for it in results.trades)
    assert (diesel.make_whole_earned, diesel.cash) == (approx(4.8, abs=0.1), approx(0, abs=0.01))
    assert results.statement(OPERATOR).total == approx(2 * 0.01 * traded)


def test_the_plant_draws_the_losses_and_an_error_pays_the_price_of_its_bus(tmp_path):
    results = feeder(tmp_path, actual=DEMAND + 4)
    town = results.statement("town")
    assert town.imbalance == approx(-4 * results.price(0, "town"), rel=0.01)
    assert results.statement(NETWORK).imbalance_energy == approx(0, abs=0.01)
    assert results.statement(OPERATOR).total == approx(0, abs=1e-9)


@pytest.mark.parametrize(("model", "slack", "local"), [("ac", "plant", 0), ("dc", "town", 0.1)])
def test_demand_behind_a_limit_is_shed_and_the_limit_is_named(tmp_path, model, slack, local):
    results = feeder(tmp_path, model, local=local, slack=slack)
    assert [(it.name, it.holds_back) for it in results.limits] == [("plant–town", ("town",))]
    assert results.power(0, "shop") == approx(-20)
    page = results.report.read_text("utf-8")
    (warning,) = (it for it in results.warnings if "demand" in it.lower())
    assert "because of the limit of line plant–town (60 k" in warning
    assert "because of the limit of line plant–town (60 k" in page
    prices = [it.price for it in results.wires(0)[0]]
    assert prices == approx([results.price(0, it) for it in ("shop", "town")], rel=0.01)
