"""The example whose diesels stop while the sun shines."""

import pytest

import minga
from operation.grids import column

SUNNY = slice(8, 16)


@pytest.fixture(scope="module")
def results():
    scenario = minga.load_scenario("island-solar")
    return minga.run(scenario, in_process=True, commitment=minga.solve_commitment(scenario))


def test_the_sunny_hours_are_served_with_every_diesel_off(results):
    assert {row.outcome for row in results.intervals} == {"cleared"}
    assert max(row.unserved for row in results.intervals) < 0.01
    for diesel in ("utility.large", "utility.small"):
        assert column(results.dispatch, diesel)[SUNNY] == [0] * 8


def test_the_battery_alone_rides_through_the_trip_of_a_feeder(results):
    study, powers = (
        results.study("feeder-trip", "damped"),
        results.trace("feeder-trip", "damped").powers,
    )
    assert study.blackout_time is None
    assert 0 < study.peak_deviation < 1
    assert study.ripple < 1e-3
    assert not any([*powers["utility.large"], *powers["utility.small"]])


def test_it_blacks_out_with_the_reason_when_the_battery_is_overloaded(results):
    (action,) = results.actions
    assert (action.study, action.action) == ("solar-loss", "blackout")
    assert action.cause == "cooperative.battery is overloaded past its max_discharge of 200 kW"
