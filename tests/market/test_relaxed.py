"""The method of the thesis, as printed."""

import pytest

import minga
from support.markets import case_of, net_power
from support.right_values import RIGHT_VALUES


@pytest.mark.parametrize(("name", "tolerance"), [("puerto-carreno", 1e-3), ("ieee14", 5e-3)])
def test_the_generators_powers(name, tolerance):
    cleared = case_of(minga.load_scenario(name), method="relaxed").clear()
    for outcomes, (_, powers) in zip(cleared, RIGHT_VALUES[name], strict=True):
        assert len({outcome.rounds for outcome in outcomes.values()}) == 1
        for each, power in powers.items():
            assert net_power(outcomes[each]) == pytest.approx(power, rel=tolerance)


def test_puerto_carreno_takes_the_rounds_of_an_independent_run_and_one_to_close():
    cleared = case_of(minga.load_scenario("puerto-carreno"), method="relaxed").clear()
    assert [outcomes["biomass"].rounds - 1 for outcomes in cleared] == [454, 251, 243]


@pytest.mark.parametrize(
    "gains",
    [{"alpha": 0.7, "beta": 0.4}, {"alpha": 1e-9, "eta": 1e-9}],
    ids=["swapped", "so small that nothing moves"],
)
def test_gains_that_do_not_suit_the_market_fail_in_plain_words(gains):
    scenario = minga.load_scenario("ieee14")
    relaxed = scenario.market.relaxed.model_dump() | gains
    (outcomes,) = case_of(scenario, method="relaxed", relaxed=relaxed, max_rounds=400).clear()
    for outcome in outcomes.values():
        assert outcome.outcome == "held"
        assert "Use the method adaptive" in outcome.reason
