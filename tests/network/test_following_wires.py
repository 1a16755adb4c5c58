"""The interval market under a plan that knows the wires, and under one that does not."""

import pytest

import minga
from minga.launch.run_config import make_run_config
from minga_agent.health import Health
from minga_agent.journal.base import MemoryJournal
from minga_agent.lookahead import negotiator
from minga_agent.market.schedule import Schedule
from minga_agent.negotiation.method import Clearing
from minga_agent.plan_mailbox import PlanAnswer
from minga_agent.timetable import Timetable
from minga_agent.trading.looking_ahead import LookingAhead
from minga_broker.core import NETWORK
from minga_broker.messages.records import IntervalEnded, Planned, Progress
from network.bottlenecks import BATTERY, DIESEL, hamlet
from support.lookahead import Negotiated
from support.right_values import numbers


def test_a_battery_behind_the_line_charges_ahead_of_the_peak_or_else_load_is_shed(monkeypatch):
    scenario = hamlet({"bank": BATTERY})
    run = Negotiated(scenario)
    bank = [powers[-1] for powers in run.powers()]
    assert sum(bank[:2]) == pytest.approx(-15 / 0.9, abs=0.3)
    assert run.unserved() == pytest.approx([0] * 4, abs=0.02)
    plan, peak = run.of(Planned, "backup")[0], run.of(IntervalEnded, "backup")[2]
    assert plan.prices[2] > 1.1 * run.of(IntervalEnded, "shops")[2].price
    assert peak.price == pytest.approx(plan.prices[2], abs=plan.usual_price / 2)  # its steep bid

    graph = negotiator.planning_graph
    monkeypatch.setattr(
        negotiator, "planning_graph", lambda *terms: graph(*terms)._replace(has_network=False)
    )
    assert Negotiated(scenario).unserved() == pytest.approx([0, 0, 15, 0], abs=0.05)


def test_a_peak_that_the_plan_did_not_foresee_starts_the_diesel_and_the_line_holds(monkeypatch):
    forecast = hamlet({"diesel": DIESEL}, homes={"power": [20, 20, 25, 20]})
    owners, problem = make_run_config(forecast, live=False).participants, negotiator.own_problem

    def from_the_forecast(config, request):
        return problem(config, request._replace(devices=owners[config.name].devices))

    monkeypatch.setattr(negotiator, "own_problem", from_the_forecast)
    run = Negotiated(hamlet({"diesel": DIESEL}))
    assert not any(run.of(Planned, "backup")[0].devices[0].on)
    *_, homes, diesel = run.powers()[2]
    assert (homes, diesel) == pytest.approx((-45, 15), abs=0.03)


def test_a_battery_that_helps_a_voltage_by_half_follows_a_plan_that_sheds():
    """The market sheds at the cap, so the battery's bus has half of that, and less than planned."""
    fields = hamlet({"bank": BATTERY}, "ac", homes={"power": [10, 10, 60, 10]}).model_dump(
        mode="json", exclude_unset=True, by_alias=True
    )
    fields["participants"]["backup"]["bus"] = "middle"
    fields["network"]["buses"] |= {"middle": {}, "far": {"min_voltage": 0.95}}
    ends = ("town", "middle"), ("middle", "far")
    fields["network"]["lines"] = [{"from": a, "to": b, "r": 0.05, "x": 0.01} for a, b in ends]
    run = Negotiated(minga.parse_scenario(fields))
    assert run.plans[0].short == ["energy"]
    assert run.of(IntervalEnded, "backup")[2].price < 0.7 * run.of(Planned, "backup")[0].prices[2]
    assert run.powers()[2][-1] == pytest.approx(20, abs=0.05)


def test_a_battery_that_follows_its_plan_after_a_shortage_does_not_slow_the_market():
    run = Negotiated(hamlet({"bank": BATTERY}, "ac", homes={"power": [45, 15, 15, 45]}))
    assert run.unserved()[0] > 1
    assert max(it.rounds for it in run.of(IntervalEnded)) <= 150


def test_processes_on_a_broker_give_the_same_numbers(processes, tmp_path):
    scenario = hamlet({"bank": BATTERY}, "ac", fee=0.001)
    results = minga.run(scenario, tmp_path / "mqtt", broker=processes.mosquitto(), processes=1)
    assert {(it.outcome, it.plan) for it in results.intervals} == {("cleared", "current")}
    assert numbers(results) == numbers(minga.run(scenario, tmp_path / "one", in_process=True))


class Owner:
    """The trader's side of one participant, live. Each plan that it asks for is made."""

    def __init__(self):
        run = make_run_config(hamlet({}, replan="1h"), live=True)
        config = run.public.for_agent("utility", run.participants["utility"])
        self.health, self._table = Health("utility"), Timetable()
        schedule, journal = Schedule.of(config.rules, None), MemoryJournal("utility")
        self._mechanism = LookingAhead(config, schedule, journal, self._table, self.health)

    def trade(self, interval, absent):
        mechanism = self._mechanism
        mechanism.prepare(interval)
        if (request := self._table.plans.requests.pop()).reason:
            prices = [[0.3] * request.steps] * 3
            plan = Planned(
                "", 0, interval, request.absent, request.reason, 1, 0, 1, *prices, [], []
            )
            self._table.plans.answers.append(PlanAnswer(request, plan))
            mechanism.prepare(interval)
        devices = mechanism.hold(interval).devices
        head = "", 0, interval, "partial" if absent else "cleared", absent, None
        outcome = IntervalEnded(*head, 1, 0.0, 0.3, devices, [], Progress([], [], []))
        mechanism.apply(outcome, Clearing(0.3, devices, {}), None)
        return outcome.plan, outcome.plan_from


def test_with_the_network_away_its_last_plan_stands_and_then_one_is_made_without_it():
    owner, away = Owner(), (NETWORK,)
    assert owner.trade(0, ()) == ("current", 0)
    assert [owner.trade(at, away) for at in range(1, 5)] == [("kept", 1)] * 4
    assert owner.health.problems == []
    assert owner.trade(5, away) == ("current", 5)
    assert "ignores the limits of the wires" in owner.health.problems[0]
    assert [owner.trade(at, ()) for at in (6, 7)] == [("kept", 6), ("current", 7)]
    assert owner.health.problems == []
