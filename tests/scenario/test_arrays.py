import numpy as np
import pandas as pd
import pytest

from minga.scenario import ScenarioError, parse_scenario

HOURS = pd.date_range("2025-03-01", periods=3, freq="h")


def parse(profile):
    devices = {"l": {"type": "load", "power": profile}}
    market = {"price_cap": np.float32(2), "max_rounds": np.int64(9), "interval": "30min"}
    return parse_scenario({"market": market, "participants": {"a": {"devices": devices}}})


@pytest.mark.parametrize(
    ("profile", "values"),
    [
        (np.arange(3), (0, 1, 2)),
        (np.float64(2), 2),
        (list(np.arange(2.0)), (0, 1)),
        (pd.Series([4, 5], index=[7, 8]), (4, 5)),
        (pd.Series([1, 2, 3], index=HOURS), (1, 1, 2, 2, 3, 3)),
        (pd.Series([1, 2, 3], index=HOURS[::-1], dtype="Int64"), (3, 3, 2, 2, 1, 1)),
        (pd.Series([1, 2, 3], index=HOURS.to_period()), (1, 1, 2, 2, 3, 3)),
        (pd.Series([1, 2, 3], index=HOURS - HOURS[0]), (1, 1, 2, 2, 3, 3)),
    ],
)
def test_arrays_are_profiles(profile, values):
    assert parse(profile).participants["a"].devices["l"].power == values


def test_a_series_gives_the_start_and_keeps_a_long_day():
    day = pd.date_range("2025-10-26", "2025-10-26 23:00", freq="h", tz="Europe/Madrid")
    scenario = parse(pd.Series(1.0, index=day))
    assert (scenario.intervals, str(scenario.market.start)) == (50, "2025-10-26 00:00:00+02:00")


@pytest.mark.parametrize(
    ("profile", "words"),
    [
        (np.array([1, np.nan]), r"power\[1\]: "),
        (np.ones((2, 1)), "expected a number, but found a list"),
        (np.array([]), "empty"),
        (pd.Series([1, None, 3], index=HOURS), "item 1 is nan.* at 2025-03-01 01:00.* in pandas"),
        (pd.Series([1, -2, 3], index=HOURS, name="x"), "the series 'x', item 1: -2.0 is too small"),
        (pd.Series([1, 2], index=[HOURS[0], pd.NaT]), "NaT"),
        (pd.DataFrame({"p": [1]}), "expected a number"),
    ],
)
def test_faults_of_arrays(profile, words):
    with pytest.raises(ScenarioError, match=words):
        parse(profile)
