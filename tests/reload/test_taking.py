"""What a running participant does with new terms, on the simulated network."""

import copy
from contextlib import ExitStack, closing

import pytest

import minga
from minga.launch.run_config import make_run_config
from minga_agent.control.controller import Controller
from minga_broker.messages.records import Costs, IntervalEnded, Planned
from simulation.world import World

MACHINE = {"rating": 80, "inertia": "4s", "governor": {"model": "ieeeg1"}}
UNIT = {"type": "generator", "max": 80, "marginal_cost": 0.2, "cost_slope": 0.001}
HOMES = {"type": "load", "power": 50}
CELLS = {"type": "battery", "max_charge": 5, "max_discharge": 5, "capacity": 1}


class Grid:
    def __init__(self, world, fields):
        self.world, self._fields = world, copy.deepcopy(fields)
        world.start_all()

    def reload(self, owner, device, **changes):
        """Gives the first interval that has not opened."""
        own = self._fields["participants"][owner]["devices"]
        own[device] = own[device] | changes
        edited = make_run_config(minga.parse_scenario(self._fields), live=True).participants[owner]
        world = self.world
        world.running[owner].trader.reloads.post(world.plan.public.for_agent(owner, edited))
        return world.schedule.next_to_open(world.timeline.now)

    def run_until(self, is_so):
        for _ in range(10_000):
            if is_so():
                return
            self.world.run_for(0.01)
        raise AssertionError("it never came to be")

    def entries(self, owner, kind):
        found = self.world.running[owner].disk.entries()
        return {it.interval: it for it in found if isinstance(it, kind)}


@pytest.fixture
def start(tmp_path):
    with ExitStack() as worlds:

        def start(owners, market=(), terms=(), **more):
            members = {name: {"devices": own} | dict(terms) for name, own in owners.items()}
            fields = {"market": {"interval": "10s", **dict(market)}, "participants": members} | more
            world = World(minga.parse_scenario(fields), 0, tmp_path)
            return Grid(worlds.enter_context(closing(world)), fields)

        yield start


def test_an_open_negotiation_and_its_accounts_keep_the_old_price(start):
    plant = {"sample": "100ms", "step": "50ms", "law": "droop"}
    grid = start({"a": {"unit": UNIT | {"machine": MACHINE}}, "b": {"homes": HOMES}}, plant=plant)
    world = grid.world
    world.market.weather.latency = 0.02
    world.run_for(25)
    upcoming = world.schedule.next_to_open(world.timeline.now)
    world.timeline.run_until(world.schedule.opening(upcoming) + 0.005)
    assert upcoming not in grid.entries("a", IntervalEnded)
    first = grid.reload("a", "unit", marginal_cost=0.4)
    world.run_for(45)
    outcomes, costs = grid.entries("a", IntervalEnded), grid.entries("a", Costs)
    assert first == upcoming + 1
    assert [outcomes[it].price for it in (upcoming, first)] == pytest.approx([0.25, 0.45], rel=1e-3)
    hourly = [360 * costs[it].cost for it in (upcoming, first)]
    assert hourly == pytest.approx([11.25, 21.25], rel=1e-2)


def test_a_forecast_that_comes_while_a_plan_is_being_made_calls_for_another(start):
    owners = {"a": {"unit": UNIT}, "b": {"homes": HOMES}}
    grid = start(owners, {"lookahead": "100s", "replan": "90s"})
    market = grid.world.market
    market.weather.latency, market.keeps_sent = 0.02, True
    grid.run_until(lambda: sum(channel == "plan" for channel, *_ in market.sent) > 10)
    grid.reload("b", "homes", power=30)
    grid.world.run_for(45)
    before, after = grid.entries("b", Planned).values()
    assert after.reason == "It has new prices or forecasts."
    powers = [plan.devices[0].power[-1] for plan in (before, after)]
    assert powers == pytest.approx([-50, -30], rel=1e-3)
    outcomes = grid.entries("b", IntervalEnded).values()
    assert {it.plan for it in outcomes if it.plan_from == before.interval} <= {"kept"}
    assert [*outcomes][-1].plan == "current"


def test_a_unit_keeps_its_least_stop_when_it_becomes_the_cheapest(start):
    terms = {"min": 20, "fixed_cost": 6}
    terms["commitment"] = {"min_down": "60s", "initial": {"running": True}}
    old = UNIT | terms | {"marginal_cost": 0.35}
    owners = {"a": {"old": old}, "b": {"new": UNIT | terms}, "c": {"homes": HOMES}}
    grid = start(owners, {"lookahead": "120s", "replan": "110s"})

    def states():
        return [it.devices[0].on for it in grid.entries("a", IntervalEnded).values()]

    grid.run_until(lambda: False in states())
    grid.reload("a", "old", marginal_cost=0.05)
    grid.world.run_for(90)
    assert (states().count(False), states()[-1]) == (6, True)


def test_the_charge_carries_on_and_controllers_change_with_their_interval(start):
    cells = CELLS | {"valuation": 0.01, "elasticity": 1000, "soc": 0.9}
    owners = {"a": {"unit": UNIT | {"machine": MACHINE}}, "b": {"homes": HOMES, "cells": cells}}
    grid = start(owners, plant={"sample": "100ms", "step": "50ms", "law": "droop"})
    grid.world.run_for(35)
    first = grid.reload("b", "cells", max_discharge=9, soc=0.2)
    grid.run_until(lambda: first in grid.entries("b", IntervalEnded))
    outcomes, life = grid.entries("b", IntervalEnded), grid.world.running["b"]
    before, after = (outcomes[it].devices[1] for it in (first - 1, first))
    assert before.soc - after.soc == pytest.approx(9 / 360, abs=2e-3)
    device, control = grid.world.plan.participants["b"].devices["cells"], grid.world.plan.public
    controller = Controller(
        "cells", device, "droop", control.control, life.timetable.get(first - 1)
    )
    assert controller.command_at_rest(30.0) == 5
    controller.operate_at(life.timetable.get(first))
    assert controller.command_at_rest(30.0) == 9


def test_a_spot_market_takes_a_new_demand(start):
    owners = {"a": {"unit": UNIT}, "b": {"homes": HOMES}}
    grid = start(owners, {"mechanism": "spot"}, {"spot": {"cost_high": 0.3, "cost_low": 0.1}})
    grid.world.run_for(25)
    first = grid.reload("b", "homes", power=30)
    grid.world.run_for(15)
    outcomes = grid.entries("b", IntervalEnded)
    assert [outcomes[it].devices[0].power for it in (first - 1, first)] == pytest.approx([-50, -30])
