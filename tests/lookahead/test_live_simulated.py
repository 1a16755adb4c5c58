"""Planning on the simulated network, under faults."""

import math
from collections import Counter
from contextlib import closing

import pytest

import minga
from minga_agent.generators import Switches
from minga_agent.trading.looking_ahead import LookingAhead
from minga_broker.messages.field import Meters
from minga_broker.messages.records import DeviceReading, Planned
from simulation.schedules import run_schedule
from simulation.world import World


def test_ten_schedules_of_faults_break_no_promise():
    counts = sum((run_schedule(seed, mode="lookahead") for seed in range(10)), Counter())
    seen = ("plan: current", "plan: kept", "plan: none", "outcome: held", "unit: stop")
    assert all(counts[each] for each in seen), counts


def follow_without_journalling(patch):
    prepare = LookingAhead.prepare
    patch.setattr(LookingAhead, "prepare", lambda self, interval: prepare(self, interval)[:0])


def forget_least_times(patch):
    states = Switches.states

    def since_ever(self, step):
        return {name: it._replace(lasted=math.inf) for name, it in states(self, step).items()}

    patch.setattr(Switches, "states", since_ever)


@pytest.mark.parametrize(
    ("plant_bug", "seeds", "caught_as"),
    [
        (follow_without_journalling, [0], "holds no plan"),
        (forget_least_times, [76, 77, 53, 54, 82, 104], "breaks its least time"),
    ],
)
def test_a_planted_bug_is_caught(plant_bug, seeds, caught_as, monkeypatch):
    plant_bug(monkeypatch)
    with pytest.raises(AssertionError, match=caught_as):
        any(not run_schedule(seed, mode="lookahead") for seed in seeds)


@pytest.fixture
def world(tmp_path):
    """Two owners with a generator each, and a load. Their first plan is asked for at once."""
    unit = {"type": "generator", "max": 80, "marginal_cost": 0.2, "cost_slope": 0.001}
    owners = {"a": {"unit": unit}, "b": {"unit": unit, "load": {"type": "load", "power": 50}}}
    fields = {"market": {"interval": "10s", "lookahead": "60s", "replan": "50s"}}
    fields["participants"] = {name: {"devices": own} for name, own in owners.items()}
    with closing(World(minga.parse_scenario(fields), 0, tmp_path)) as made:
        made.start_all()
        yield made


def test_a_trip_while_a_plan_is_being_made_calls_for_another(world):
    world.market.weather.latency = 0.02
    life, first = world.running["a"], world.schedule.next_to_open(world.timeline.now)
    world.market.keeps_sent = True
    while sum(channel == "plan" for channel, *_ in world.market.sent) < 10:
        world.run_for(0.01)
    life.timetable.meters.append(Meters(first - 1, [DeviceReading("unit", 0.0, tripped=True)]))
    world.run_for(30)
    before, after = (it for it in life.disk.entries() if isinstance(it, Planned))
    assert before.devices[0].power[0] == pytest.approx(25, rel=1e-2)
    assert (after.reason, any(after.devices[0].power)) == ("unit has tripped.", False)


def test_a_broker_that_denies_the_channel_plan_is_reported_and_the_market_clears(world):
    world.market.garble = dict.fromkeys(
        world.names, lambda message, payload: b"" if message.channel == "plan" else payload
    )
    world.run_for(25)
    life = world.running["a"]
    assert {(it.outcome, it.plan) for it in life.disk.newest(3)} == {("cleared", "none")}
    assert ["allow the channel plan" in each for each in life.trader.health.problems] == [True]
    world.market.garble.clear()
    world.run_for(20)
    assert (life.disk.newest(1)[0].plan, life.trader.health.problems) == ("current", [])
