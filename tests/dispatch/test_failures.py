"""A case with no answer says which limit, which buses, and how much is short."""

import re

import pytest

from dispatch.grids import city, fields_of, matpower_case, unit, with_city
from minga.errors import InputError, RunError
from minga.opf import solve_dispatch, solve_power_flow
from minga.scenario import ScenarioError, parse_scenario


def reason(fields, solve=solve_dispatch, **options):
    with pytest.raises(RunError) as caught:
        solve(parse_scenario(fields), **options)
    return str(caught.value)


def test_too_little_capacity():
    text = reason(city("two-generators", 750))
    assert "50.00 MW short." in text
    assert "max power of g1.unit (400 MW)" in text
    assert "max power of g2.unit (300 MW)" in text


def test_too_much_must_run_output():
    fields = city("two-generators", 100)
    unit(fields, "g1")["min"] = 130
    text = reason(fields)
    assert "30.00 MW too much" in text
    assert "min power of g1.unit (130 MW)" in text


@pytest.mark.parametrize(
    ("model", "short"), [("dc", "30.00"), ("congestion", "30.00"), ("ac", "33")]
)
def test_lines_too_weak(model, short):
    fields = city("three-bus", 250)
    fields["network"]["lines"][2]["max_power"] = 80
    text = reason(fields, model=model)
    assert re.search(rf"it is {short}[.\d]* MW short at bus b3", text)
    assert "max flow of line b1–b3 (140" in text
    assert "max flow of line b2–b3 (80" in text


def test_a_voltage_that_only_shedding_holds_up():
    fields = fields_of("three-bus")
    fields["network"]["buses"]["b3"]["min_voltage"] = 0.99
    assert re.search(r"MW short at bus b3.\n.*min voltage of bus b3 \(0.99 pu\)", reason(fields))


def test_a_voltage_that_no_shedding_reaches():
    fields = fields_of("three-bus")
    fields["network"]["buses"]["b3"]["min_voltage"] = 1.05
    assert re.search(r"however much .* bus b3 has a voltage .* limit of 1.05", reason(fields))


def test_a_feeder_with_one_source_is_not_taken_for_solved():
    with pytest.raises(RunError, match=r"18\.7\d MW short"):
        solve_dispatch(matpower_case("case16am"))


@pytest.mark.parametrize("solve", [solve_dispatch, solve_power_flow])
def test_an_island(solve):
    fields = fields_of("three-bus")
    fields["network"]["lines"] = fields["network"]["lines"][:1]
    assert re.search(r"Bus b3: no path to a slack bus.* 250.0 MW short", reason(fields, solve))


def test_islands_with_a_slack_each_have_their_own_prices():
    fields = fields_of("three-bus")
    fields["network"]["lines"] = fields["network"]["lines"][2:]
    fields["network"]["buses"]["b2"]["slack"] = True
    fields["participants"]["g1"]["devices"]["own"] = {"type": "load", "power": 100}
    point = solve_dispatch(parse_scenario(fields), model="dc")
    assert [bus.energy_price for bus in point.buses] == pytest.approx([25, 50, 50])


def test_a_diverging_flow_finds_the_most_that_the_line_carries():
    """A lossless line of x = 0.5 from 1 pu carries at most 1/(2x) = 1 pu to a resistive load."""
    fields = city("three-bus", 250)
    del fields["participants"]["g2"]
    fields["network"] |= {"lines": [{"from": "b1", "to": "b3", "x": 0.5}]}
    text = reason(fields, solve_power_flow)
    assert re.search(r"only (79\.9|80\.0) % .* 50\.\d MW short.* bus b3 \(0\.7\d pu\)", text)


def test_linear_costs_with_no_limits():
    fields = fields_of("two-generators")
    unit(fields, "g1")["cost_slope"] = unit(fields, "g2")["cost_slope"] = 0
    assert "g1.unit would replace g2.unit without end" in reason(fields, model="basic")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: solve_dispatch("two-generators", model="dc"), "needs buses and lines"),
        (lambda: solve_power_flow("two-generators"), "needs buses and lines"),
        (lambda: solve_dispatch("two-generators", interval=2), "the last is 1"),
        (lambda: solve_dispatch("three-bus", model="loses"), "Did you mean 'losses'"),
        (lambda: solve_dispatch("case.mat"), "savecase"),
        (lambda: solve_dispatch("absent.m"), "absent.m: there is no such file"),
        (lambda: solve_dispatch(with_city("three-bus", 1), loads={"b3": "x"}), "Give a number"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"devices": {"g1.unti": {}}}, "Did you mean 'g1.unit'"),
        ({"devices": {"city.load": {"power": 5}}}, "has no set-point"),
        ({"devices": {"city.load": {"max_reactive": 5}}}, "does not regulate"),
        ({"devices": {"city.load": {"reactive": [1, 2]}}}, "length is 2"),
        ({"devices": {"g1.unit": {"min_reactive": 2, "max_reactive": 1}}}, "is above"),
        ({"power_factor": 1.2}, "cannot be 1.2"),
        ({"loss_formula": {"devices": ["g1.unit"], "b": [[1]]}}, "either buses or"),
        ({"loss_formula": {"devices": ["g1.unit"], "b": [[1, 2]]}}, "1 rows of 1"),
    ],
)
def test_faults_of_a_network(change, message):
    fields = fields_of("three-bus")
    fields["network"] |= change
    with pytest.raises(ScenarioError, match=message):
        parse_scenario(fields)
