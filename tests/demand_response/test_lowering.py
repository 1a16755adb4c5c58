"""An offer lowers a scenario's loads."""

import json
import subprocess
import sys

import pytest

import minga
from minga.demand_response import apply_offer


def hourly(**values):
    return [values.get(f"h{hour}", 0) for hour in range(24)]


def offer(folder, *customers, **fields):
    content = {
        **{"kind": "minga-offer", "format": 1, "status": "accepted", "name": "Test"},
        **{"power_unit": "kW", "currency": "COP", "cost": 1, "request": hourly()},
        "customers": customers,
    }
    path = folder / "offer.json"
    path.write_text(json.dumps(content | fields))
    return path


def town(power=(1, 1, 1, 1), load=(), **market):
    diesel = {"type": "generator", "max": 5, "marginal_cost": 1, "cost_slope": 0.1}
    return minga.parse_scenario(
        {
            "market": {"interval": "30min"} | market,
            "participants": {
                "plant": {"devices": {"diesel": diesel}},
                "mill": {"devices": {"load": {"type": "load", "power": power, **dict(load)}}},
            },
        }
    )


def demand(scenario, owner="mill"):
    return scenario.participants[owner].devices["load"].power


MILL = {"customer": "mill", "reduction": hourly(h1=300)}


def test_the_market_clears_on_the_lowered_load(tmp_path):
    offer(tmp_path, MILL)
    results = minga.run(apply_offer(town(), tmp_path), tmp_path / "run", in_process=True)
    made = [row.power for row in results.dispatch if row.device == "diesel"]
    assert made == pytest.approx([1, 1, 0.7, 0.7], abs=1e-3)


def test_an_interval_across_two_hours_takes_their_mean(tmp_path):
    path = offer(tmp_path, MILL, day="2025-03-02")
    lowered = apply_offer(town(interval="1h", start="2025-03-01T23:30-05:00"), path)
    assert demand(lowered) == pytest.approx([1, 0.85, 0.85, 1])
    assert lowered.notes == ("The offer 'Test' lowers the demand by 300 kWh",)


def test_a_scenario_with_no_profile_lasts_the_day(tmp_path):
    lowered = apply_offer(town(power=1), offer(tmp_path, MILL))
    assert demand(lowered) == pytest.approx([1, 1, 0.7, 0.7] + [1] * 44)


def test_what_is_really_drawn_falls_too(tmp_path):
    lowered = apply_offer(town(load={"actual": [1, 1, 1.1, 0.2]}), offer(tmp_path, MILL))
    assert lowered.participants["mill"].devices["load"].actual == pytest.approx([1, 1, 0.8, 0])


def test_hours_outside_the_scenario_are_told(tmp_path):
    path = offer(tmp_path, MILL | {"reduction": hourly(h1=1, h18=5, h19=5)})
    assert "18:00–20:00 lie outside" in apply_offer(town(), path).notes[-1]


def test_customers_on_a_bus_lower_its_load_at_its_power_factor(tmp_path):
    lines = ({"customer": name, "bus": "14", "reduction": hourly(h3=745)} for name in "ab")
    lowered = apply_offer(minga.load_scenario("ieee14-network"), offer(tmp_path, *lines))
    assert demand(lowered, "load14")[2:5] == pytest.approx([14.9, 13.41, 14.9])
    assert lowered.network.devices["load14.load"].reactive[2:5] == pytest.approx([5, 4.5, 5])
    assert minga.parse_scenario(lowered.model_dump(by_alias=True, exclude_unset=True)) == lowered


@pytest.mark.parametrize(
    ("line", "fields", "words"),
    [
        ({"customer": "mil"}, {}, "'mil' matches no load.*Did you mean 'mill'"),
        ({"customer": "x", "bus": "7"}, {}, "none is on its bus '7'"),
        ({"load": "plant.diesel"}, {}, "'plant.diesel', which is no fixed load"),
        ({}, {"power_unit": "MW"}, r"300 MW in interval 2 \(01:00–02:00\).*only 1 MW"),
        ({}, {"status": "offered"}, "the operator has not accepted it"),
        ({}, {"status": "rejected"}, "the operator has not accepted it"),
        ({}, {"format": 2}, "Upgrade Minga"),
        ({}, {"kind": "other"}, "not an offer"),
        ({}, {"day": "2025-03-09"}, "on 2025-03-09, but the scenario covers 2 h from 2025-03-01"),
        ({"reduction": [1, 2]}, {}, r"customers\[0\].reduction: there are 2 values"),
        ({"reduction": hourly(h1=-1)}, {}, r"reduction\[1\]: -1 is too small[^\n]*$"),
    ],
)
def test_an_offer_that_does_not_fit_is_refused(tmp_path, line, fields, words):
    path = offer(tmp_path, MILL | line, **fields)
    with pytest.raises(minga.InputError, match=f"offer.json: .*{words}"):
        apply_offer(town(start="2025-03-01 00:00"), path)


def test_it_needs_no_extra():
    heavy = "{'numpy', 'scipy', 'highspy', 'fastapi'}"
    code = f"import sys, minga.demand_response; assert not {heavy} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
