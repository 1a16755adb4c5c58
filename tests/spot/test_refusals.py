"""What the spot mechanism cannot follow is refused, with its place."""

import pytest

import minga
from support.microgrids import microgrid, spot_scenario

BATTERY = {"type": "battery", "max_charge": 1, "max_discharge": 1, "valuation": 1, "elasticity": 1}
CURVE = {"25%": 20, "50%": 32, "100%": 56}
GENSET = {"type": "generator", "max": 200, "fuel_curve": CURVE, "fuel_price": 2}


def with_device(device):
    own = microgrid(100, [20, 30])
    return own | {"devices": own["devices"] | {"extra": device}}


def with_event(device):
    return microgrid(100, 20) | {"events": [{"at": "0s", "device": device, "change": 1}]}


@pytest.mark.parametrize(
    ("own", "events", "market", "said"),
    [
        (with_device(BATTERY), [], {}, "but no battery"),
        (with_device({"type": "generator", "min": 1, "max": 2}), [], {}, "extra.min"),
        (with_device({"type": "load", "power": 1, "noise": 0.1}), [], {}, "extra.noise"),
        (microgrid(100, [20, 30]), [("2h", "a.load", 1)], {}, "end of the profiles, at 2h"),
        (microgrid(100, 20), [("2h", "a.plant", -60), ("1h", "a.plant", -60)], {}, "to -20"),
        (with_event("plnt"), [], {}, "Did you mean 'plant'"),
        (with_event("plant"), [], {"mechanism": "p2p", "price_cap": 1}, "only the spot"),
        (microgrid(100, 20), [], {"fee": 1}, "no fees"),
        (microgrid(100, 20), [], {"make_whole": True}, "market.make_whole"),
        (microgrid(100, 20), [], {"price_floor": 0}, "market.price_floor"),
        (with_device(GENSET | {"fuel_curve": CURVE | {"50%": 33}}), [], {}, "straight line"),
        (with_device(GENSET | {"fuel_curve": CURVE | {"50%": 31}}), [], {}, "straight line"),
        (microgrid(100, 20), [], {"graph": {"mesh": 2}}, "every other"),
    ],
)
def test_one_fault(own, events, market, said):
    with pytest.raises(minga.ScenarioError, match=said) as caught:
        spot_scenario({"a": own, "b": microgrid(10, 5)}, *events, **market)
    assert len(caught.value.faults) == 1


def test_a_straight_fuel_curve_is_followed(tmp_path):
    own = microgrid(200, 100)
    own["devices"]["plant"] = GENSET
    scenario = spot_scenario({"a": own, "b": microgrid(0, 50)})
    results = minga.run(scenario, in_process=True, out=tmp_path)
    assert results.statement("a").cost == pytest.approx(2 * 44)
