"""Live: machines that start and stop, shed load, blackouts and the way back."""

import statistics

import pytest

from minga_broker.messages.field import Tick
from minga_broker.messages.records import GridSample
from minga_model.devices.generator import Generator
from minga_model.dynamics.inverters import PvInverter
from plant.rig import Live, diesel, island, puerto_carreno, steam


def started(case=None, **settings):
    live = Live(case, **settings)
    live.run(2)
    return live


def begin(live, interval):
    for owner, timetable in live.timetables.items():
        timetable.post(live.case.point(owner, interval, live.now + 0.5))
    live.run(2)


def actions(live):
    return [(a.action, a.cause) for sample in live.messages(GridSample) for a in sample.actions]


def two_diesels():
    return island(**{name: (diesel(tripping={}), 1.2) for name in "ab"})


@pytest.mark.parametrize("by", ["operator", "next_interval"])
def test_shed_load_is_named_counted_and_restored(by):
    live = started(two_diesels(), load_shedding={}, restoration=by)
    live.event("town.b", "trip")
    live.run(5)
    assert live.status.problems == [
        "Tripped: town.b.",
        "Load shed on under-frequency, 1.08 MW: mg3.load.",
    ]
    assert [live.status.counts[name] for name in ("sheds", "trips", "blackouts")] == [3, 0, 0]
    sample = live.messages(GridSample)[-1]
    assert (sample.shed_power, sample.shed_kwh) == pytest.approx((1.08, 1.08 / 3.6), rel=0.02)
    live.event("town.b", "restore")
    live.run(3)
    begin(live, 3)
    if by == "operator":
        assert live.power("mg3.load") == pytest.approx(-1.32)
        live.event("mg3.load", "restore")
        live.run(2)
    assert (live.power("mg3.load"), live.status.problems) == (-2.4, [])
    live.event("town.b", "trip")
    live.run(3)
    assert live.status.counts["sheds"] == 6


def test_a_blackout_is_reported_until_the_operator_energises_the_grid():
    live = started(two_diesels(), restoration="operator")
    live.event("town.b", "trip")
    live.run(3)
    ticks = len(live.messages(Tick))
    begin(live, 3)
    sample = live.messages(GridSample)[-1]
    assert (sample.frequency, sample.highest, set(sample.powers.values())) == (0, 0, {0})
    assert sample.unserved_kwh == pytest.approx(2.4 / 3.6, rel=0.02)
    assert live.now - 5 < sample.blackout_time < live.now - 2
    assert (len(live.messages(Tick)), live.status.counts["blackouts"]) == (ticks, 1)
    assert live.status.problems[-1].endswith(
        "To energise the grid, restore a device that forms it."
    )
    assert live.event("town.b", "restore").accepted
    live.run(2)
    assert actions(live)[-1] == ("energise", "operator")
    assert (live.status.problems, live.messages(GridSample)[-1].blackout_time) == ([], None)
    assert max(map(abs, live.deviations[ticks:])) < 1e-9


def test_the_next_interval_resets_relays_and_control_resumes():
    case = puerto_carreno()
    case.machines["biomass.steam"] = steam(5.5, tripping={})
    case.inverters["mg2.pv"] = PvInverter(tripping={})
    live = started(case)
    live.event("mg1.pv", "trip")
    live.event("mg3.load", "change", 2.5)
    live.run(4)
    assert [action for action, _ in actions(live)] == ["trip", "trip", "blackout"]
    assert live.status.problems[:2] == [
        "Tripped: biomass.steam, mg1.pv.",
        "PV tripped on frequency, in part or whole: mg2.pv.",
    ]
    assert live.event("mg3.load", "change", -2.5).accepted
    begin(live, 5)
    assert actions(live)[-1] == ("energise", "new interval")
    assert live.status.problems == ["Tripped: mg1.pv."]
    assert live.status.frequency == pytest.approx(60)
    live.event("mg3.load", "change", -1.0)
    live.run(3)
    assert live.power("mg1.battery") == pytest.approx(-0.2)


def test_machines_hand_over_by_their_schedule_and_none_on_line_is_a_blackout():
    case = island(a=(diesel(), 1.0), b=(diesel(), 0.0))
    case.devices["town"] = {
        "a": Generator(max=[2, 2, 2, 0, 0, 0]),
        "b": Generator(max=[0, 0, 0, 2, 0, 2]),
    }
    live = started(case)
    assert "last device that forms the grid" in live.event("town.a", "trip").reason
    case.powers["town"] = {"a": 0.0, "b": 1.0}
    begin(live, 3)
    assert (live.power("town.a"), live.power("town.b")) == pytest.approx((0, 1))
    assert max(map(abs, live.deviations)) < 1e-9
    begin(live, 4)
    assert live.event("town.b", "restore").accepted
    live.run(1)
    assert actions(live) == [("blackout", "no machine on line")]
    begin(live, 5)
    assert (live.status.frequency, live.status.problems) == (pytest.approx(60), [])


def test_a_great_deviation_is_named_before_it_is_a_blackout():
    live = started(law="none")
    live.event("mg3.load", "trip")
    live.event("mg2.load", "change", -0.2)
    live.run(4, until=lambda: len(live.status.problems) > 1)
    assert live.status.problems[1].startswith("Out of balance at 63.")


def test_noise_is_in_the_ticks_and_not_in_the_record():
    live = started(law="none", noise={"frequency": 0.01})
    live.run(3)
    assert statistics.stdev(live.deviations) == pytest.approx(0.01, rel=0.15)
    assert max(sample.highest for sample in live.messages(GridSample)) == pytest.approx(60)
