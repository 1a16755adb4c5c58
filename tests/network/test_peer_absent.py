"""A live grid on the simulated bus, which loses the network or a participant."""

import pytest

import minga
from minga_agent.negotiation import kept
from minga_broker.core import NETWORK
from network.peer_grid import powers, valley
from simulation import wires
from simulation.book_promises import Books
from simulation.mishaps.trips import tell_plant
from simulation.schedules import run_schedule
from simulation.world import World
from support.markets import generator

MACHINE = {"rating": 300, "inertia": "4s", "governor": {"model": "ieeeg1"}}


@pytest.fixture
def world(tmp_path):
    world = World(minga.parse_scenario(valley("ac")), 0, tmp_path)
    world.start_all()
    world.run_for(19.9)
    yield world
    world.close()


def latest(world):
    return {name: world.disks[name].newest(1)[0] for name in world.running}


def test_nothing_moves_while_it_is_dead_even_across_restarts_and_it_rejoins(world):
    agreed = latest(world)
    world.stop(NETWORK)
    world.run_for(10)
    for name in ("genset", "head"):
        world.stop(name)
        world.start(name)
    world.run_for(20)
    alone = latest(world)
    assert {(it.outcome, it.absent, it.network.kept) for it in alone.values()} == {
        ("partial", (NETWORK,), True)
    }
    assert powers(alone) == pytest.approx(powers(agreed), abs=0.02)
    assert sum(powers(alone).values()) == pytest.approx(agreed[NETWORK].wires.losses, abs=0.02)
    assert alone["town"].price == pytest.approx(agreed["head"].price, rel=0.03)
    world.start(NETWORK)
    world.run_for(20)
    assert {it.outcome for it in latest(world).values()} == {"cleared"}


def test_an_absent_load_is_counted_at_its_last_power(world):
    agreed = powers(latest(world))
    for name in ("town", NETWORK):
        world.stop(name)
    world.start(NETWORK)
    world.run_for(20)
    now = latest(world)
    assert now[NETWORK].absent == ("town",)
    assert now[NETWORK].wires.terms["town"].kept
    assert powers(now)["genset"] == pytest.approx(agreed["genset"], abs=0.05)


def test_the_simulator_notices_participants_that_forget_the_network(world, monkeypatch):
    monkeypatch.setattr(kept, "_kept", lambda own, *_: own)
    world.stop(NETWORK)
    world.run_for(20)
    everyone = [Books(name, world.disks[name]) for name in world.names]
    with pytest.raises(AssertionError, match="loads the line"):
        wires.the_line_holds(world, everyone)
    with pytest.raises(AssertionError, match="goes beyond"):
        wires.keeps_within_what_was_agreed(everyone[0])


@pytest.mark.parametrize("seed", [2, 4, 5])
def test_a_schedule_of_faults_breaks_no_promise(seed):
    assert run_schedule(seed, mode="network")["outcome: cleared"]


def test_a_trip_is_negotiated_again_within_the_limit(tmp_path):
    fields = valley("ac") | {"plant": {"frequency": 60, "sample": "100ms", "step": "20ms"}}
    fields["participants"]["spare"] = {"bus": "b", "devices": {"d": generator(80, 0.5, 1e-3)}}
    for name in ("head", "genset", "spare"):
        fields["participants"][name]["devices"]["d"]["machine"] = MACHINE
    world = World(minga.parse_scenario(fields), 0, tmp_path)
    world.start_all()
    world.run_for(20.5)
    before = powers(latest(world))
    assert tell_plant(world, "genset.d", "trip")
    world.run_for(3)
    revised = {name: world.disks[name].newest(2)[0] for name in world.names}
    world.close()
    assert all(it.revision and it.outcome == "cleared" for it in revised.values())
    assert powers(revised)["spare"] == pytest.approx(before["genset"], abs=0.05)
    assert revised[NETWORK].wires.lines["a–b"].loading == pytest.approx(1, abs=1e-3)
