"""The production cores on the simulated network."""

import logging
import math
from collections import Counter
from dataclasses import replace

import pytest

import minga
from minga.record.stream import Stream
from minga_agent.journal import books
from minga_agent.market import schedule
from minga_agent.negotiation.interval import Negotiation
from minga_broker.core import OPERATOR
from minga_broker.messages.codec import encode
from minga_broker.messages.field import Disturbance
from minga_broker.messages.market import Offer
from minga_broker.messages.records import DevicePower
from minga_model.bids import BidCurve
from simulation import faults, promises
from simulation.network import Weather
from simulation.runner import run_many
from simulation.schedules import run_schedule
from simulation.world import World
from support.right_values import PUERTO_CARRENO


def test_200_schedules_of_faults_break_no_promise():
    counts = run_many(range(200))
    assert counts["violations"] == 0
    assert all(counts[f"fault: {fault.__name__}"] for fault in faults.FAULTS)
    seen = ("outcome: held", "outcome: partial", "trade: void", "second copies refused")
    assert all(counts[each] for each in seen)


def confirm_without_comparing(patch):
    compare, sign = books.Books.compare, books.Books._add_signatures

    def credulous(self, peer, theirs):
        if mine := self._journal.contract(theirs.interval, peer, theirs.revision)[0]:
            theirs = replace(theirs, power=-mine.power, price=mine.price)
        return compare(self, peer, theirs)

    patch.setattr(books.Books, "compare", credulous)
    patch.setattr(books.Books, "_add_signatures", lambda *given: sign(*given) or True)


def hold_without_limits(patch):
    patch.setattr(
        BidCurve, "hold", lambda self, old: [DevicePower(n, old.get(n, 0.0)) for n in self.bids]
    )


def wait_past_the_deadline(patch):
    patch.setattr(schedule.Schedule, "deadline", lambda self, interval: math.inf)


def record_without_asking_for_gaps(patch):
    patch.setattr(Stream, "is_behind", False)


def never_remind(patch):
    patch.setattr(books, "REMINDERS", 0)


@pytest.mark.parametrize(
    ("plant_bug", "caught_as"),
    [
        (confirm_without_comparing, "calls confirmed"),
        (hold_without_limits, "was set to"),
        (wait_past_the_deadline, "s late"),
        (record_without_asking_for_gaps, "is lost"),
        (never_remind, "never reconciled"),
    ],
)
def test_a_planted_bug_is_caught_and_its_seed_replays_it(plant_bug, caught_as, monkeypatch):
    def violation(seed):
        try:
            run_schedule(seed, mishaps=())
        except AssertionError as error:
            return str(error)

    plant_bug(monkeypatch)
    seed, said = next((seed, said) for seed in range(200) if (said := violation(seed)))
    print("first caught by seed", seed)
    assert caught_as in said
    assert violation(seed) == said
    monkeypatch.undo()
    assert violation(seed) is None


@pytest.fixture
def make_world(tmp_path):
    worlds = []

    def make(interval="10s", plant=False, steady=False, seed=0):
        fields = minga.load_scenario("live").model_dump(mode="json", exclude_unset=True)
        for member in fields["participants"].values() if steady else ():
            member["devices"].get("load", {})["power"] = 1.3
        fields |= {"market": {"interval": interval}, "plant": fields["plant"] if plant else None}
        folder = tmp_path / str(len(worlds))
        worlds.append(World(minga.parse_scenario(fields), seed, folder))
        return worlds[-1]

    yield make
    for world in worlds:
        world.close()


def outcomes(world, name):
    return list(promises.Books(name, world.disks[name]).outcomes.values())


@pytest.mark.parametrize("seed", range(5))
def test_a_fifth_of_messages_lost_and_600_ms_round_trips(make_world, seed):
    world = make_world("15min", seed=seed)
    world.market.weather = Weather(latency=0.3, jitter=0.1, loss=0.2)
    world.start_all()
    world.run_for(3 * 900)
    world.stop_recorder(cleanly=True)
    results = minga.read_results(world.folder)
    print("seconds to clear:", [round(row.seconds) for row in results.intervals])
    assert [row.outcome for row in results.intervals] == ["cleared"] * 3
    assert {trade.status for trade in results.trades} == {"confirmed"}
    for row in results.intervals:
        assert row.price == pytest.approx(PUERTO_CARRENO[row.interval % 3][0], rel=1e-4)


def test_a_slow_link_that_loses_nothing_is_asked_for_nothing_twice(make_world):
    world = make_world("15min")
    world.market.weather = Weather(latency=0.3, jitter=0.1)
    world.start_all()
    world.run_for(900)
    counts = [life.trader.health.counts for life in world.lives]
    assert [(each["cleared"], each["asked_again"]) for each in counts] == [(1, 0)] * 4


def test_without_faults_the_network_changes_no_number(make_world, tmp_path):
    world = make_world()
    world.run_for(20)  # so that it first negotiates the profiles' first values
    world.start_all()
    world.run_for(30)
    alone = minga.run(world.scenario, tmp_path / "alone", in_process=True)
    expected = [row.power for row in alone.dispatch if row.participant == "mg2"]
    assert [each.power for o in outcomes(world, "mg2") for each in o.devices] == expected


def test_frequency_control_is_unchanged_while_the_markets_broker_is_dead(make_world):
    def trace(broker_dies):
        world = make_world(plant=True, steady=True)
        world.market.weather = world.field.weather = Weather(jitter=0)
        world.start_all()
        world.run_for(21)
        if broker_dies:
            faults.broker_restarted(world, None, None, None)
        world.plant.receive(OPERATOR, Disturbance("1", "mg3.load", "change", -1.0), 0)
        return [world.run_for(0.1) or world.plant.grid.frequency for _ in range(250)], world

    (alive, _), (dead, world) = trace(False), trace(True)
    assert [each.outcome for each in outcomes(world, "mg1")][-2:] == ["held", "held"]
    assert dead == pytest.approx(alive, abs=1e-4)
    assert max(dead) - 60 == pytest.approx(0.5826, rel=0.01)


def test_a_participant_that_misses_the_last_call_rejoins_by_the_next_interval(make_world):
    world = make_world()
    world.start_all()
    world.run_for(12.01)
    world.stop("mg2")
    world.run_for(6)
    world.start("mg2")
    world.run_for(11)
    seen = [(each.outcome, each.absent) for each in outcomes(world, "biomass")]
    assert seen == [("cleared", ()), ("partial", ("mg2",)), ("cleared", ())]


def test_a_partition_clears_on_both_sides(make_world):
    world = make_world()
    world.market.brokers.update(mg2=1, mg3=1)
    world.start_all()
    world.run_for(10)
    assert outcomes(world, "biomass")[0].absent == ("mg2", "mg3")
    (short,) = outcomes(world, "mg3")
    assert (short.absent, short.devices[0].unserved > 0) == (("biomass", "mg1"), True)


def test_who_lacks_the_last_offer_closes_on_a_neighbours_word(make_world, monkeypatch):
    """mg3 dies with its last offer sent to everyone but mg1."""
    world, receive = make_world(), Negotiation.receive_offer

    def lose_the_last_offer(negotiation, sender, talk, now):
        if (
            (sender, negotiation.position.name) == ("mg3", "mg1")
            and isinstance(talk, Offer)
            and any(talk.settled)
        ):
            world.stop("mg3")
            lost.append(talk)
            return []
        return receive(negotiation, sender, talk, now)

    lost = []
    monkeypatch.setattr(Negotiation, "receive_offer", lose_the_last_offer)
    world.start_all()
    world.run_for(10)
    assert lost
    assert [outcomes(world, name)[0].outcome for name in ("biomass", "mg1", "mg2")] == [
        "cleared"
    ] * 3


@pytest.mark.parametrize(
    ("skew", "clears"),
    [(0.95, True), (-0.95, True), (3, True), (-3, True), (7, False), (-7, False)],
)
def test_clock_skew_is_reported_beyond_its_bound_and_left_out_past_the_last_call(
    make_world, skew, clears
):
    world = make_world()
    world.skews["mg1"] = skew * world.schedule.max_skew
    world.start_all()
    world.run_for(30)
    problems = world.running["biomass"].trader.health.problems
    assert (outcomes(world, "biomass")[-1].outcome == "cleared") == clears
    said = [f"The clock of mg1 is {abs(skew)} s" in each for each in problems]
    assert said == ([] if abs(skew) < 1 else [True])


@pytest.mark.parametrize(
    ("fault", "said"),
    [(faults.other_rules, "other market rules"), (faults.other_version, "protocol version 2")],
)
def test_a_peer_that_differs_is_left_out_by_name(make_world, fault, said, caplog):
    world = make_world()
    world.start_all()
    fault(world, None, "mg3", None)
    with caplog.at_level(logging.WARNING):
        world.run_for(30)
    assert {(each.outcome, each.absent) for each in outcomes(world, "mg1")} == {
        ("partial", ("mg3",))
    }
    assert Counter(m.partition(":")[0] for m in caplog.messages if said in m)["mg1"] == 1


@pytest.mark.parametrize(("bad_offers", "outcome"), [(2, "cleared"), (math.inf, "partial")])
@pytest.mark.parametrize("power", [math.nan, 1e12])
def test_bad_offers_are_counted_and_their_sender_left_out_if_it_persists(
    make_world, power, bad_offers, outcome
):
    world, spoilt = make_world(), Counter()

    def garble(message, payload):
        if isinstance(message, Offer) and message.round == 5 and spoilt.total() < bad_offers:
            spoilt["offers"] += 1
            return encode(replace(message, power=power))
        return payload

    world.market.garble["mg3"] = garble
    world.start_all()
    world.run_for(10)
    assert outcomes(world, "biomass")[0].outcome == outcome
    assert sum(life.trader.health.counts["rejected"] for life in world.lives) >= 2


def test_a_strangers_message_is_reported_and_then_forgotten(make_world):
    world = make_world()
    world.start_all()
    world.run_for(5)
    world.market.inject("peer", "mg1", "nobody", b"noise")
    world.run_for(1)
    health = world.running["mg1"].trader.health
    assert ["from 'nobody'" in each for each in health.problems] == [True]
    world.run_for(20)
    assert (health.problems, health.counts["rejected"]) == ([], 1)
    assert {each.outcome for each in outcomes(world, "mg1")} == {"cleared"}
