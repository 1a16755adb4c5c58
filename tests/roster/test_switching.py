"""One participant joins and one leaves, among production cores in virtual time."""

import contextlib
import logging

import pytest

import minga
from minga.record.ledger import LEDGER_NAME, Ledger
from minga.record.recorder import Recorder
from minga.record.roster import NewOutline, RosterSwitch
from minga_broker.core import RECORDER
from minga_broker.messages.records import IntervalEnded, Metered, Planned
from minga_plant.roster import PlantRoster
from simulation.book_promises import Books
from simulation.mishaps.rosters import announce, leaves_and_returns, without
from simulation.mishaps.trips import tell_plant
from simulation.schedules import QUIET_EVERY, run_schedule
from simulation.sealed import seal_world
from simulation.world import EPOCH, World
from support.deployed import live_fields

FIRST = int(EPOCH / 10) + 1
AT = FIRST + 3


def village(**market):
    """`new` joins and `old` leaves. The others stay."""
    unit = {"type": "generator", "max": 100, "cost_slope": 0.001}
    devices = {"a": unit | {"marginal_cost": 0.3}, "new": unit | {"marginal_cost": 0.1}}
    devices |= {name: {"type": "load", "power": 10} for name in ("b", "c", "d", "old")}
    owners = {name: {"devices": {"it": device}} for name, device in devices.items()}
    fields = {"power_unit": "kW", "market": {"interval": "10s", **market}, "participants": owners}
    return minga.parse_scenario(fields)


@contextlib.contextmanager
def running(scenario, folder, newcomer="new", sealed=False):
    """Those of the old roster, which know of no change, until its first interval has begun."""
    world = World(scenario, 0, folder)
    if sealed:
        seal_world(world)
    with contextlib.closing(world):
        for name in (name for name in world.names if name != newcomer):
            world.start(name, public=without(world, [newcomer]))
            world.running[name].follows_roster = True
        world.start_recorder()
        world.start_plant()
        world.run_for(11)
        yield world


def until(world, interval, seconds=0.0):
    world.timeline.run_until(world.schedule.start(interval) + seconds)


def books_of(world, name):
    return Books(name, world.disks[name])


def outcomes(world, name):
    return {at: it.outcome for at, it in books_of(world, name).outcomes.items()}


def assert_nothing_lost(world, last, newcomer="new", leaver="old"):
    spans = {newcomer: range(AT, last + 1), leaver: range(FIRST, AT)}
    for name in world.names:
        books, span = books_of(world, name), spans.get(name, range(FIRST, last + 1))
        assert outcomes(world, name) == dict.fromkeys(span, "cleared"), name
        assert books.verdicts == dict.fromkeys(books.contracts, "confirmed"), name
        assert world.running[name].trader.health.problems == [], name


@pytest.mark.parametrize("sealed", [False, True])
@pytest.mark.parametrize("graph", ["full", {"mesh": 2}])
def test_all_switch_at_one_interval_and_none_is_lost(tmp_path, graph, sealed):
    with running(village(graph=graph), tmp_path, sealed=sealed) as world:
        announce(world, 1, AT, ["new"], ["old"])
        world.start("new")
        until(world, AT + 2)
        assert_nothing_lost(world, AT + 2)
        given = {at: it.devices[0].power for at, it in books_of(world, "a").outcomes.items()}
        assert (given[AT - 1], given[AT]) == pytest.approx((40, 0), abs=0.01)


@pytest.mark.parametrize("seconds", [-19, -9.5, -7.9, 0.5])
def test_a_restart_before_during_or_after_the_change_loses_nothing(tmp_path, seconds):
    with running(village(graph={"mesh": 2}), tmp_path) as world:
        announce(world, 1, AT, ["new"], ["old"])
        world.start("new")
        until(world, AT, seconds)
        for name in ("a", "old", "new"):
            world.stop(name)
            world.start(name)
        until(world, AT + 2)
        assert_nothing_lost(world, AT + 2)


@pytest.mark.parametrize("graph", ["full", {"mesh": 2}])
def test_a_host_without_the_files_is_told_and_left_out_until_it_has_them(tmp_path, graph, caplog):
    with running(village(graph=graph), tmp_path) as world:
        others = [name for name in world.names if name != "b"]
        announce(world, 1, AT, ["new"], ["old"], to=others)
        world.start("new")
        until(world, AT - 1)
        (own,) = world.running["b"].trader.health.problems
        assert "this host lacks its files" in own
        assert "Copy rules.json and keys.json" in own
        said = [it for name in others for it in world.running[name].trader.health.problems]
        assert said
        assert all("have not reached b," in it for it in said)
        until(world, AT, 0.5)
        announce(world, 1, AT, ["new"], ["old"], to=["b"])
        until(world, AT + 2)
        assert "b: the change of the roster came too late" in caplog.text
        assert [outcomes(world, "b")[AT + it] for it in (-1, 0, 1)] == [
            "cleared",
            "held",
            "cleared",
        ]
        for name in ("a", "c", "d", "new"):
            ended = books_of(world, name).outcomes
            assert (ended[AT].absent, ended[AT + 1].outcome) == (("b",), "cleared")
        assert not [it for life in world.running.values() for it in life.trader.health.problems]


def test_a_trade_that_is_open_when_its_buyer_leaves_is_confirmed_later(tmp_path, caplog):
    caplog.set_level(logging.INFO, "minga_agent.trading.membership")
    with running(village(), tmp_path) as world:
        announce(world, 1, AT, ["new"], ["old"])
        world.start("new")
        until(world, AT - 2)
        spoil = lambda message, payload: b"" if message.kind == "confirm" else payload  # noqa: E731
        world.market.garble = {"a": spoil, "old": spoil}
        until(world, AT - 1, -7)
        world.stop("old")
        world.market.garble = {}
        until(world, AT + 1)
        for name in ("a", "old"):
            world.stop(name)
            assert (AT - 1, "old" if name == "a" else "a", 0) not in books_of(world, name).verdicts
            world.start(name)
        until(world, AT + 2)
        assert books_of(world, "old").verdicts[AT - 1, "a", 0] == "confirmed"
        assert "old has left the grid, and none of its trades is open" in caplog.text
        world.stop_recorder(cleanly=True)
        bought = [it for it in minga.read_results(tmp_path).trades if it.buyer == "old"]
        assert [(it.interval, it.status) for it in bought][-1] == (AT - 1, "confirmed")


def test_a_change_that_is_put_off_happens_only_at_its_new_time(tmp_path):
    with running(village(), tmp_path) as world:
        announce(world, 1, AT - 1, ["new"], ["old"])
        world.start("new")
        until(world, AT - 2, 0.5)
        announce(world, 2, AT, ["new"], ["old"])
        until(world, AT + 1)
        assert_nothing_lost(world, AT + 1)


def test_a_new_plan_follows_among_the_new_participants(tmp_path):
    with running(village(lookahead="100s", replan="100s"), tmp_path) as world:
        announce(world, 1, AT, ["new"], ["old"])
        world.start("new")
        until(world, AT + 1)
        assert_nothing_lost(world, AT + 1)
        for name in ("a", "b", "new"):
            last = books_of(world, name).outcomes[AT + 1]
            assert (last.plan, last.plan_from) == ("current", AT)
        planned = world.disks["new"].last_of(Planned).devices[0].power
        assert planned == pytest.approx([30] * 10, abs=0.3)


def with_plant():
    plant = {"sample": "100ms", "step": "20ms", "law": "droop"}
    fields = live_fields() | {"market": {"interval": "10s"}, "plant": plant}
    fields["participants"]["mg1"]["devices"]["battery"]["max_discharge"] *= 1.5
    return minga.parse_scenario(fields)


def test_the_plant_connects_and_meters_each_owner_for_its_own_intervals(tmp_path):
    with running(with_plant(), tmp_path, newcomer="mg1") as world:
        announce(world, 1, AT, ["mg1"], ["mg3"])
        world.start("mg1")
        until(world, AT + 2, 0.5)
        assert_nothing_lost(world, AT + 2, "mg1", "mg3")
        entries = world.plant.log.after(0, 1000)
        metered = {it.interval: set(it.readings) for it in entries if isinstance(it, Metered)}
        assert metered[AT - 1] == {"biomass", "mg2", "mg3"}
        assert metered[AT] == metered[AT + 1] == {"biomass", "mg1", "mg2"}
        assert not world.plant.grid.dark
        set_points = [unit.set_point for unit in world.plant.grid.units.values()]
        assert sum(set_points) == pytest.approx(0, abs=1e-3)
        roster, site = world.rosters["mg2"], world.running["mg2"].hosts[1].core
        assert site._side._config == roster.latest.control != roster.earlier.control


def test_a_plant_without_the_files_names_the_newcomer_and_connects_it_later(tmp_path, caplog):
    with running(with_plant(), tmp_path, newcomer="mg1") as world:
        announce(world, 1, AT, ["mg1"])
        new = world.plant.rosters.pop()
        world.plant.rosters.append(PlantRoster.of(new.earlier, None))
        world.start("mg1")
        until(world, AT, 2)
        assert "copy plant.json and keys.json from the operator: 'mg1'" in caplog.text
        assert "mg1" not in world.plant.grid.owned
        world.plant.rosters.append(new)
        until(world, AT, 4)
        assert all(unit.assigned for unit in world.plant.grid.owned["mg1"].values())


def test_a_recorder_without_the_files_names_the_newcomer_and_catches_up(tmp_path, caplog):
    with running(village(), tmp_path) as world:
        info, folder = world.plan.info, tmp_path / "other"
        known = {name: own for name, own in info.participants.items() if name != "new"}
        with Ledger(
            folder / LEDGER_NAME, info.model_copy(update={"participants": known})
        ) as ledger:
            host = world._host(recorder := Recorder(ledger, known), world.market, RECORDER)
            announce(world, 1, AT, ["new"], ["old"])
            world.start("new")
            until(world, AT)
            assert "'new' sends records, but is not in this recorder's roster" in caplog.text
            switch = RosterSwitch(interval=AT, joining=("new",), leaving=("old",))
            recorder.follow_roster(
                NewOutline(info.model_copy(update={"transient": ("old",)}), switch)
            )
            until(world, AT + 1)
            host.stop(cleanly=True)
            assert ledger.progress.intervals == AT + 2 - FIRST
        results = minga.read_results(folder)
        assert {(it.outcome, it.absent) for it in results.intervals} == {("cleared", ())}
        assert {it.status for it in results.trades} == {"confirmed"}
        assert {it.interval for it in results.trades if it.seller == "new"} == {AT, AT + 1}


def test_the_last_interval_of_the_old_roster_is_revised_under_it(tmp_path):
    with running(with_plant(), tmp_path, newcomer="mg1") as world:
        announce(world, 1, AT, ["mg1"], ["mg2"])
        world.start("mg1")
        until(world, AT, -6)
        assert tell_plant(world, "mg3.pv", "trip")
        until(world, AT + 1)
        ended = [it for it in world.disks["mg3"].entries() if isinstance(it, IntervalEnded)]
        revised = {it.interval: it for it in ended if it.revision}
        assert {it.peer for it in revised[AT - 1].contracts} == {"biomass", "mg2"}
        assert {it.peer for it in revised[AT].contracts} == {"biomass", "mg1"}
        assert {it.outcome for it in ended} == {"cleared"}


@pytest.mark.parametrize("mode", [None, "spot"])
def test_the_simulator_takes_a_participant_off_the_roster_and_back(mode):
    counts = run_schedule(QUIET_EVERY - 1, mode=mode, mishaps=[leaves_and_returns])
    assert counts["fault: leaves_and_returns"] == 1


def test_a_newcomer_that_was_frozen_across_its_first_interval_records_it_as_held(tmp_path):
    with running(village(), tmp_path) as world:
        announce(world, 1, AT, joining=["new"])
        world.start("new")
        until(world, AT - 2, 1)
        world.freeze("new", 20)
        until(world, AT + 1)
        outcomes = books_of(world, "new").outcomes
        assert {at: it.outcome for at, it in outcomes.items()} == {AT: "held", AT + 1: "cleared"}
