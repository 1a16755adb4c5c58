"""With true forecasts, what the market dispatches under a lookahead is near the central plan."""

import pytest

import minga
from minga_broker.messages.records import IntervalEnded, Planned
from support.islands import island, over_days, varied_island
from support.lookahead import (
    Negotiated,
    island_day,
    over_the_central_plan,
    with_lookahead,
    without_switching,
)


def test_the_peers_stop_the_diesels_of_island_reserve():
    run = Negotiated(with_lookahead(minga.load_scenario("island-reserve")))
    run.check()
    assert run.cost == pytest.approx(4570, rel=0.02)
    assert {it.plan for it in run.of(IntervalEnded)} == {"current"}


def test_the_batteries_of_island_day_see_the_evening():
    run = Negotiated(island_day())
    run.check()
    assert run.cost == pytest.approx(1430, rel=0.005)


@pytest.mark.parametrize("seed", [3, 14, 31])
def test_an_island_in_any_units_and_with_any_kinds_is_within_5_percent(seed):
    assert -0.01 < over_the_central_plan(Negotiated(with_lookahead(varied_island(seed)))) < 0.05


@pytest.mark.parametrize("market", [{}, {"graph": {"mesh": 3}}])
def test_with_no_unit_to_switch_it_is_the_optimum(market):
    document = without_switching(island(1, any_units=True))
    assert abs(over_the_central_plan(Negotiated(with_lookahead(document, **market)))) < 1e-3


def test_plans_roll_on_and_units_keep_their_least_times_through_them():
    run = Negotiated(with_lookahead(over_days(island(2, steps=12, shared=True), 2), replan="12h"))
    run.check()
    assert [(it.interval, it.end) for it in run.plans] == [(0, 12), (6, 18), (12, 24)]
    assert not any(run.unserved())


def test_with_no_plan_every_unit_runs_and_the_outcome_says_so(monkeypatch):
    monkeypatch.setattr("minga_agent.lookahead.method.polish.GROSS", 0.0)
    run = Negotiated(with_lookahead(without_switching(island(1, steps=4))))
    assert not run.of(Planned)
    assert {it.plan for it in run.of(IntervalEnded)} == {"none"}
    assert not any(run.unserved())
