"""What `minga check` says of a lookahead."""

import pytest

from minga.scenario import ScenarioError, describe, parse_scenario

CURVE = {"fuel_curve": {"25%": 20, "100%": 56}, "fuel_price": 1}


def island(unit=None, **market):
    devices = {
        "set": {"type": "generator", "max": 200, "marginal_cost": 0.3} | (unit or {}),
        "homes": {"type": "load", "power": 50},
    }
    participants = {"a": {"devices": devices}}
    market = {"interval": "1h"} | market
    return parse_scenario({"power_unit": "kW", "market": market, "participants": participants})


@pytest.mark.parametrize(
    ("market", "field", "said"),
    [
        ({"replan": "1h"}, "replan", "there is no lookahead"),
        ({"lookahead": "90min"}, "lookahead", "not a whole number of intervals of 1h"),
        ({"lookahead": "10min"}, "lookahead", "not a whole number"),
        ({"lookahead": "4h", "replan": "30min"}, "replan", "not a whole number"),
        ({"lookahead": "385h"}, "lookahead", "at most 384"),
        ({"lookahead": "4h", "replan": "5h"}, "replan", "no longer than lookahead"),
        ({"lookahead": "4h", "mechanism": "spot"}, "lookahead", "only the mechanism p2p"),
        ({"lookahead": "soon", "replan": "1h"}, "lookahead", "not a duration"),
    ],
)
def test_one_fault_at_its_field(market, field, said):
    with pytest.raises(ScenarioError, match=said) as caught:
        island(**market)
    assert [fault.place for fault in caught.value.faults] == [("market", field)]


@pytest.mark.parametrize(
    ("market", "said"),
    [
        ({"lookahead": "12h"}, "; a lookahead of 12h, planned every 3h."),
        ({"lookahead": "4h", "replan": "4h"}, "; a lookahead of 4h, planned every 4h."),
        ({}, "(derived)."),
    ],
)
def test_the_summary_states_it(market, said):
    assert describe(island(**market)).endswith(said)


@pytest.mark.parametrize(
    ("unit", "lookahead", "is_noted"),
    [
        ({"min": [0, 40]}, "4h", True),
        ({"fixed_cost": 8}, "4h", True),
        (CURVE, "4h", True),
        (CURVE | {"commitment": {}}, "4h", False),
        (CURVE, None, False),
        ({}, "4h", False),
    ],
)
def test_generators_that_it_could_not_stop_get_a_note(unit, lookahead, is_noted):
    assert ("'a.set', add commitment" in describe(island(unit, lookahead=lookahead))) == is_noted
