"""The simulator catches each mishap with the books when its remedy is taken away, and only then."""

import random

import pytest

import minga
from minga.record import ahead, matching
from minga.record.recorder import Recorder
from minga.record.stream import Stream
from minga_agent.health import Health
from minga_agent.journal.recorder_watch import RecorderWatch
from simulation import promises
from simulation.mishaps import books
from simulation.world import World

SCENARIO = """
market: {interval: 10s}
participants:
  mill: {devices: {unit: {type: generator, max: 9, marginal_cost: 20, cost_slope: 1}}}
  town: {devices: {homes: {type: load, power: 2}}}
"""
SIGNED = 3
"""A seed whose participants have keys."""


def live_through(fault, folder, seed):
    folder.mkdir()
    (folder / "grid.yaml").write_text(SCENARIO)
    world = World(minga.load_scenario(folder / "grid.yaml"), seed, folder)
    world.is_quiet = True
    try:
        world.start_all()
        world.run_for(21)
        mend = fault(world, random.Random(1), "mill", 25.0)
        world.run_for(25)
        if mend:
            mend()
        world.run_for(48)
        world.stop_recorder(cleanly=True)
        books.check(world)
        promises.check(world, world.timeline.now - 20)
    finally:
        world.close()


def _believe_one_side(*_):
    return "confirmed"


@pytest.mark.parametrize(
    ("fault", "remedy", "stand_in", "caught_as"),
    [
        (books.journal_restored, (Stream, "_follow_starts"), lambda *_: None, "is lost"),
        (books.journal_edited, (matching, "_status"), _believe_one_side, "were edited"),
        (books.trade_forged, (matching, "_confirms"), lambda *_: False, "12345"),
        (books.journal_lost_in_the_future, (ahead, "mark"), lambda *_: None, "never happened"),
        (books.journal_damaged, (Health, "troubles"), [], "a damaged journal"),
        (books.ledger_locked, (Recorder, "_answer"), lambda *_: [], "a locked ledger"),
        (books.recorder_dead, (RecorderWatch, "ask"), lambda it, _: it._note, "a dead recorder"),
    ],
    ids=lambda it: it.__name__ if it in books.FAULTS else "",
)
def test_a_mishap_breaks_a_promise_only_without_its_remedy(
    fault, remedy, stand_in, caught_as, tmp_path, monkeypatch
):
    for seed in (0, SIGNED):
        live_through(fault, tmp_path / str(seed), seed)
    monkeypatch.setattr(*remedy, stand_in)
    with pytest.raises(AssertionError, match=caught_as):
        live_through(fault, tmp_path / "without", 0)
