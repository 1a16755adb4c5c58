"""An operator's mishaps, one at a time, on the simulated network."""

from collections import Counter
from dataclasses import replace

import pytest

import minga
from minga_agent.trading.clock import NOT_RUNNING
from minga_broker.core import PLANT, RECORDER
from minga_broker.messages.records import Planned
from simulation.mishaps import clocks, trips
from simulation.network import Weather
from simulation.world import EPOCH, World
from support.microgrids import random_microgrids, spot_scenario

FIRST = int(EPOCH / 10) + 1
"""The first interval. It opens 2 s after the epoch, and starts 10 s after."""
HOUR, DAY = 3600.0, 86_400.0
PLANT_SETTINGS = {"sample": "100ms", "step": "20ms", "law": "droop"}


def diesel(price, size=300):
    unit = {"type": "generator", "max": size, "marginal_cost": price, "cost_slope": 1e-4}
    return unit | {"machine": {"rating": size, "inertia": "8s", "governor": {"model": "degov1"}}}


def village(load=(120,), spare=False, plant=False, **market):
    """One diesel for a town and a farm that has some sun. `spare` adds a dearer one."""
    owners = {
        "utility": {"diesel": diesel(0.3)},
        "town": {"homes": {"type": "load", "power": list(load)}},
        "farm": {"pump": {"type": "load", "power": 30}, "sun": {"type": "pv", "rating": 60}},
    } | ({"hotel": {"diesel": diesel(0.5, 600)}} if spare else {})
    fields = {"power_unit": "kW", "market": {"interval": "10s", **market}}
    fields["participants"] = {name: {"devices": own} for name, own in owners.items()}
    return minga.parse_scenario(fields | ({"plant": PLANT_SETTINGS} if plant else {}))


SCENARIOS = {
    "peer to peer": lambda: village(plant=True),
    "lookahead": lambda: village(lookahead="60s"),
    "spot": lambda: spot_scenario(random_microgrids(1, steps=4), interval="10s"),
}
every_mechanism = pytest.mark.parametrize("kind", SCENARIOS)


@pytest.fixture
def start(tmp_path):
    worlds = []

    def make(scenario, seconds, **options):
        worlds.append(world := World(scenario, 0, tmp_path / str(len(worlds)), **options))
        world.start_all()
        world.run_for(seconds)
        return world

    yield make
    for world in worlds:
        world.close()


def outcomes(world, name):
    """Each in its latest revision."""
    return {it.interval: it for it in world.disks[name].entries() if it.kind == "interval"}


def billed(world):
    world.stop_recorder(cleanly=True)
    results = minga.read_results(world.folder)
    assert sum(row.total for row in results.statements) == pytest.approx(0, abs=1e-9)
    return results


def assert_all_clear(world, intervals):
    for name in world.names:
        own = outcomes(world, name)
        assert [at in own and own[at].outcome for at in intervals] == ["cleared"] * len(intervals)
        assert world.running[name].trader.health.problems == []


def assert_nothing_else_is_billed(world, last):
    results = billed(world)
    for table in (results.intervals, results.trades, results.dispatch, results.delivery):
        assert {row.interval for row in table} <= set(range(FIRST, last + 1))
    return results


@every_mechanism
@pytest.mark.parametrize("restarts", [False, True])
def test_a_host_that_was_an_hour_ahead_for_6_s_trades_again_at_once(start, kind, restarts):
    world = start(SCENARIOS[kind](), 21)
    mend = clocks.leap(world, world.names[:1], HOUR)
    world.run_for(6)
    if restarts:
        world.stop(world.names[0])
    mend()
    world.start(world.names[0])
    world.run_for(22)
    assert_all_clear(world, range(FIRST + 3, FIRST + 5))
    assert_nothing_else_is_billed(world, FIRST + 4)


@pytest.mark.parametrize("leap", [360, 5], ids=["after a gap", "with no gap"])
def test_a_future_that_the_first_release_wrote_is_withdrawn_and_then_traded(start, leap):
    world = start(village(), 21, real_journals=True)
    world.stop("utility")
    disk, last = world.disks["utility"], outcomes(world, "utility")[FIRST + 1]
    for interval in range(max(FIRST + 2, FIRST + leap - 98), FIRST + leap + 2):
        held = {"outcome": "held", "reason": NOT_RUNNING, "contracts": []}
        disk.append(replace(last, number=disk.last + 1, interval=interval, **held))
    world.start("utility")
    world.run_for(48)
    assert_all_clear(world, range(FIRST + 3, FIRST + 7))
    results = assert_nothing_else_is_billed(world, FIRST + 6)
    assert {row.status for row in results.trades} == {"confirmed"}


@every_mechanism
@pytest.mark.parametrize("leap", [DAY, -DAY])
@pytest.mark.parametrize(("seconds", "restarts"), [(8, False), (28, False), (28, True)])
def test_all_clocks_leap_by_a_day_and_come_back(start, kind, leap, seconds, restarts):
    world = start(SCENARIOS[kind](), 21)
    mend = clocks.leap(world, [*world.names, PLANT, RECORDER], leap)
    world.run_for(seconds)
    for name in world.names if restarts else ():
        world.stop(name)
    mend()
    for name in world.names:
        world.start(name)
    world.run_for(30)
    last = FIRST + (51 + seconds) // 10
    assert_all_clear(world, [FIRST, FIRST + 1, *range(last - 2, last + 1)])
    assert not world.notes["stale"]
    results = assert_nothing_else_is_billed(world, last)
    assert {FIRST, FIRST + 1, last} <= {row.interval for row in results.trades}
    assert world.plant is None or last - 2 in {row.interval for row in results.delivery}


@pytest.mark.parametrize("restarts", [False, True])
def test_a_journal_begun_in_the_future_is_withdrawn_when_every_witness_has_lost_its_own(
    start, restarts
):
    world = start(village(), 11)
    world.stop("town")
    world.replace_disk("town", "town")
    mend = clocks.leap(world, [*world.names, RECORDER], DAY)
    world.start("town")
    world.run_for(25)
    assert min(outcomes(world, "town")) > FIRST + 8000
    for name in ("utility", "farm"):
        world.stop(name)
        world.replace_disk(name, name)
    if restarts:
        world.stop("town")
    mend()
    for name in world.names:
        world.start(name)
    world.run_for(33)
    assert_all_clear(world, [FIRST + 5, FIRST + 6])
    assert_nothing_else_is_billed(world, FIRST + 6)


def test_the_last_offers_close_no_future_interval_once_the_clocks_are_back(start):
    world = start(village(), 1)
    mend = clocks.leap(world, world.names, DAY)
    world.run_for(10)
    intervals = world.running["town"].trader._intervals
    while not (intervals.negotiation and intervals.negotiation.rounds._bits):  # it has settled
        world.run_for(0.0005)
    closing = intervals.negotiation.interval
    mend()
    world.run_for(5)
    assert closing not in {point.interval for _, point in world.running["town"].timetable.posted}


def test_clocks_that_stay_behind_withdraw_nothing_and_say_why(start):
    world = start(village(), 101)
    clocks.leap(world, world.names, -60.0)
    world.run_for(20)
    for name in world.names:
        assert list(outcomes(world, name)) == list(range(FIRST, FIRST + 10))
        assert "behind the intervals" in world.running[name].trader.health.problems[0]
    world.run_for(58)
    assert_all_clear(world, range(FIRST, FIRST + 12))


def test_a_full_disk_is_no_witness_that_a_new_grids_intervals_never_happened(start):
    world = start(village(), 1)
    world.disks["town"].full = True
    world.run_for(14)
    mend = clocks.leap(world, world.names, -HOUR)
    world.run_for(6)
    mend()
    world.disks["town"].full = False
    world.run_for(18)
    assert_all_clear(world, range(FIRST, FIRST + 4))


def test_journals_begun_in_a_short_stay_in_the_past_are_taken_back(start):
    world = start(village(), 1)
    mend = clocks.leap(world, [*world.names, RECORDER], -DAY)
    world.run_for(20)
    assert outcomes(world, "town")
    mend()
    world.run_for(18)
    assert assert_nothing_else_is_billed(world, FIRST + 3).trades


@every_mechanism
@pytest.mark.parametrize("how", ["stalls", "killed", "stopped"])
@pytest.mark.parametrize("moment", [21.0, 22.006], ids=["before the opening", "in the rounds"])
def test_whoever_is_back_in_time_is_negotiated_with(start, kind, how, moment):
    world = start(SCENARIOS[kind](), moment)
    name = world.names[0]
    if how == "stalls":
        world.freeze(name, 4)
    else:
        world.stop(name, cleanly=how == "stopped")
    world.run_for(4)
    world.start(name)
    world.run_for(29 - moment - 4)
    assert_all_clear(world, [FIRST + 2])
    assert {row.status for row in billed(world).trades} == {"confirmed"}


@pytest.mark.parametrize("market", [{}, {"lookahead": "60s"}, {"fee": 0.01}], ids=str)
@pytest.mark.parametrize("later_load", [120, 150, 80])
def test_an_absent_owners_unit_is_counted_and_nobody_is_shed_or_overbilled(
    start, market, later_load
):
    load = [120 if (FIRST + step) % 4 < 3 else later_load for step in range(4)]
    world = start(village(load[-1:] + load[:-1], **market), 21)
    world.stop("utility")
    world.run_for(8.9)
    before, now = (outcomes(world, "town")[FIRST + step] for step in (1, 2))
    assert (now.outcome, now.absent) == ("partial", ("utility",))
    assert (now.devices[0].power, now.devices[0].unserved) == pytest.approx((-later_load, 0))
    counted = sum(
        outcomes(world, it)[FIRST + 2].counted.get("utility", 0) for it in ("town", "farm")
    )
    assert counted == pytest.approx(-outcomes(world, "utility")[FIRST + 1].devices[0].power, 1e-3)
    assert 0.4 * before.price < now.price < 1.1 * before.price
    billed(world)


def test_one_that_is_killed_just_as_the_others_close_is_negotiated_with_again(start):
    world = start(village([120, 120, 120, 150], spare=True), 22)
    while FIRST + 2 not in outcomes(world, "town"):
        world.run_for(0.0001)
    (late, *_) = (it for it in world.names if FIRST + 2 not in outcomes(world, it))
    world.stop(late)
    world.run_for(1)
    world.start(late)
    world.run_for(6)
    assert_all_clear(world, [FIRST + 2])
    revised = outcomes(world, late)[FIRST + 2]
    assert (revised.revision > 0, revised.since) == (True, 0)
    sold = [row for row in billed(world).trades if row.interval == FIRST + 2]
    assert sum(row.power for row in sold if row.buyer == "town") > 119


def test_with_meters_the_absent_owner_is_paid_what_its_buyers_pay(start):
    world = start(village(plant=True), 21)
    world.stop("utility")
    world.run_for(21)
    assert world.plant.grid.frequency == pytest.approx(world.scenario.plant.frequency, abs=0.01)
    results = billed(world)
    window = minga.read_results(world.folder, start=FIRST + 2, end=FIRST + 3)
    totals = {row.participant: row.total for row in window.statements}
    assert totals["utility"] == pytest.approx(90 * results.intervals[1].price / 360, rel=0.01)
    assert totals["@operator"] == pytest.approx(0, abs=1e-6)


def test_a_real_generator_goes_before_an_absent_ones_leeway(start):
    world = start(village([120, 120, 120, 150], spare=True), 21)
    world.stop("utility")
    world.run_for(8.9)
    assert outcomes(world, "hotel")[FIRST + 2].devices[0].power == pytest.approx(30, abs=0.1)


@pytest.mark.parametrize("market", [{}, {"lookahead": "60s"}], ids=str)
def test_a_trip_has_the_running_interval_and_the_next_negotiated_again(start, market):
    world = start(village(spare=True, plant=True, **market), 24)
    assert trips.tell_plant(world, "utility.diesel", "trip")
    world.run_for(2)
    running, coming = (outcomes(world, "hotel")[FIRST + step] for step in (1, 2))
    assert (0.4 < running.since < 0.55, coming.since) == (True, 0)
    for outcome in (running, coming):
        assert outcome.devices[0].power == pytest.approx(90, abs=0.1)
        assert outcomes(world, "utility")[outcome.interval].contracts == []
    assert world.plant.grid.units["hotel.diesel"].set_point == pytest.approx(90, abs=0.1)
    world.run_for(20)
    if market:
        plan = world.disks["utility"].last_of(Planned)
        assert (plan.reason, max(plan.devices[0].power)) == ("diesel has tripped.", 0)
    assert trips.tell_plant(world, "utility.diesel", "restore")
    world.run_for(2)
    assert market or world.plant.grid.units["utility.diesel"].set_point > 89
    trades = billed(world).trades
    assert {row.status for row in trades} == {"confirmed"}
    assert not [it for it in trades if (it.interval, it.seller) == (FIRST + 2, "utility")]


def test_who_misses_a_revision_keeps_its_trades_and_is_counted(start):
    world = start(village(spare=True, plant=True), 24)
    world.stop("town", cleanly=True)
    assert trips.tell_plant(world, "farm.sun", "trip")
    world.run_for(2)
    revised = outcomes(world, "utility")[FIRST + 2]
    assert (revised.revision > 0, revised.absent) == (True, ("town",))
    assert revised.devices[0].power == pytest.approx(150, abs=0.1)
    bought = [
        it.power for it in billed(world).trades if (it.interval, it.buyer) == (FIRST + 2, "town")
    ]
    assert sum(bought) == pytest.approx(120, abs=0.1)


def test_a_quarter_dies_at_once_and_the_rest_clear_with_few_restarts(start):
    """One of the rest is not heard by a neighbour, and takes nobody else out with it."""
    fields = minga.synthetic_market(60, seed=0).model_dump(mode="json", exclude_unset=True)
    fields["market"]["interval"] = "10s"
    world = start(minga.parse_scenario(fields), 11)
    dead, greetings = world.names[::4], Counter()
    unheard, graph = world.names[1], world.plan.public.rules.graph
    world.market.deaf.add((unheard, next(it for it in graph[unheard] if it not in dead)))
    for name in dead:
        world.stop(name)
    world.market.taps["hello"] = lambda host, hello: greetings.update([(host, hello.absent)])
    world.run_for(8.9)
    for name in world.running.keys() - {unheard}:
        outcome = outcomes(world, name)[FIRST + 1]
        assert (outcome.outcome, outcome.absent) == ("partial", tuple(sorted([*dead, unheard])))
        assert not any(point.unserved for point in outcome.devices)
    assert max(Counter(host for host, _ in greetings).values()) <= len(dead) // 2


def test_who_had_nothing_to_say_in_a_long_wait_is_not_taken_for_silent(start):
    """On a slow link, its greeting after the last call comes later than the next asking."""
    fields = minga.synthetic_market(16, seed=0, mesh=4).model_dump(mode="json", exclude_unset=True)
    fields["market"]["interval"] = "100s"
    world = start(minga.parse_scenario(fields), 101)
    world.stop(world.names[0])
    world.market.weather = Weather(latency=0.05, loss=0.1)
    world.run_for(98.9)
    for name in world.running:
        *_, outcome = outcomes(world, name).values()
        assert (outcome.outcome, outcome.absent) == ("partial", (world.names[0],))
