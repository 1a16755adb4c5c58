"""What the report and the summary make of plans, from made-up records."""

from dataclasses import replace

import pytest

import minga
from minga.report.chart_groups import ChartGroups
from minga.report.plan_ahead import plan_ahead_section
from minga.report.plan_outcome import plan_outcome_section
from minga.results.summary import run_summary
from minga.results.totals import add_up
from minga_broker.messages.records import DevicePlan, DevicePower, Planned
from results.journals import ended, recorded, run_info

STEPS = 4
NONE = [0.0] * STEPS


def plan_of(device, **changes):
    plan = Planned("j", 0, 0, (), None, 9, 1, 10.0, [10.0] * STEPS, NONE, NONE, [device], [])
    return replace(plan, **changes)


def run(folder, intervals=range(STEPS), price=10.0, held=2.0, live=False, **changes):
    """A mill that plans 2 MW of reserve, and a town. `changes` are to the mill's plan."""
    plan = plan_of(
        DevicePlan("unit", [5.0] * STEPS, [2.0] * STEPS, NONE, [True] * STEPS), **changes
    )
    unit = {"unit": DevicePower("unit", 5, on=True, reserve_up=held, reserve_down=0.0)}
    followed = {"plan": "current", "plan_from": 0}
    mill = [
        ended(n, unit, {"town": (5, price)}, reserve_up_price=plan.reserve_up_prices[n], **followed)
        for n in intervals
    ]
    town = [ended(n, {"load": -5}, {"mill": (-5, price)}, **followed) for n in intervals]
    load = DevicePlan("load", [-5.0] * STEPS, NONE, NONE)
    town.insert(0, plan_of(load, reserve_up_prices=plan.reserve_up_prices))
    info = run_info(live=True) if live else run_info(intervals=STEPS)
    recorded(folder, info, {"mill": [plan, *mill], "town": town})
    return minga.read_results(folder)


def section(topic, results):
    found = topic(results, add_up(results), ChartGroups(results))
    return found.lead, {chart.title: chart for row in found.rows for chart in row.items}


def figure(results, title):
    return next(it for it in run_summary(results).key_figures if it.title == title)


def test_free_reserve_has_a_price_of_exactly_0(tmp_path):
    results = run(tmp_path, reserve_up_prices=[2e-9, -2e-9, 0.5, 1e-5])
    assert [row.reserve_up_price for row in results.intervals] == [0, 0, 0.5, 0]
    assert [it.reserve_up_price for it in results.planned if it.on] == [0, 0, 0.5, 0]
    prices = section(plan_ahead_section, results)[1]["Planned prices"]
    assert [name for name, _ in prices.legend] == ["Energy", "Upward reserve"]


def test_the_plan_ahead_shows_who_holds_the_reserve_and_says_that_it_is_free(tmp_path):
    _, charts = section(plan_ahead_section, run(tmp_path, reserve_up_prices=[2e-9] * STEPS))
    (bars,) = charts["Who is to hold the reserve"].data
    assert (bars["name"], bars["y"]) == ("Generators", [2] * STEPS)
    assert "Upward reserve has a price of 0 throughout" in charts["Planned prices"].note


def test_a_run_that_kept_to_its_only_plan_has_nothing_odd_to_tell(tmp_path):
    results = run(tmp_path)
    lead, _ = section(plan_outcome_section, results)
    assert lead.startswith("No generator was on or off against the plan. Thin lines")
    assert "no other was due" in figure(results, "Plans made").context


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"held": 1.0}, "Less reserve was held than planned in 4 intervals."),
        ({"price": -3.0}, "The price was far from the plan's in 4 intervals."),
        ({"short": ["up"]}, "The plans themselves lacked upward reserve"),
    ],
)
def test_an_odd_outcome_is_said_to_be_odd(tmp_path, changes, said):
    assert said in section(plan_outcome_section, run(tmp_path, **changes))[0]


def test_a_short_plan_says_so_where_it_is_shown(tmp_path):
    results = run(tmp_path, short=["energy", "down"], absent=("farm",))
    assert figure(results, "Plans made").context == "short of energy and downward reserve"
    lead, _ = section(plan_ahead_section, results)
    assert "lacks energy and downward reserve" in lead
    assert "without farm" in lead


def test_a_reason_says_whose_it_is(tmp_path):
    assert run(tmp_path, reason="unit has tripped.").plans[0].reason == "mill: unit has tripped."


def test_no_unit_is_drawn_as_running_through_time_with_no_record(tmp_path):
    _, charts = section(plan_outcome_section, run(tmp_path, intervals=[0, 3], live=True))
    (cells,) = charts["Which generators ran"].data
    assert cells["text"][1] == ["On", None, "On"]
    assert [edge[11:16] for edge in cells["x"]] == ["00:00", "00:15", "00:45", "01:00"]


def test_a_price_of_0_is_printed_as_0(tmp_path):
    results = run(tmp_path, price=-2e-9)
    summary = run_summary(results)
    assert summary.headline.endswith("at a mean 0 USD/MWh.")
    assert {row[-1] for row in summary.tables[0].rows} == {"0"}
