"""The spot mechanism live: under simulated faults, and deployed on a broker of the test's own."""

import logging
from collections import Counter
from datetime import UTC, datetime

import pytest

import minga
from minga.deploy.hosts import DeployOptions, deploy
from minga_agent.spot.turns import Turns
from simulation.schedules import run_schedule
from simulation.world import EPOCH, World
from support.microgrids import microgrid, spot_scenario
from support.ports import free_port
from support.processes import minga as command
from support.processes import wait_for
from support.tools import need_program


@pytest.fixture
def quiet():
    logging.disable()
    yield
    logging.disable(logging.NOTSET)


def test_20_schedules_of_faults_break_no_promise(quiet):
    counts = sum((run_schedule(seed, mode="spot") for seed in range(20)), Counter())
    seen = ("outcome: held", "outcome: partial", "spot: lapse", "spot: operator's event")
    assert all(counts[each] for each in seen), counts


def test_the_simulator_catches_a_seller_that_never_defaults(quiet, monkeypatch):
    claim = Turns._claim
    monkeypatch.setattr(Turns, "_claim", lambda it: {"default": "buy"}.get(c := claim(it), c))
    with pytest.raises(AssertionError, match=r"oversold|miss its set-points"):
        any(not run_schedule(seed, mode="spot") for seed in range(30))


def test_a_purchase_outlives_a_restart_and_lapses_with_a_lost_journal(tmp_path, quiet):
    start = datetime.fromtimestamp(EPOCH, UTC)
    grids = {"a": microgrid(100, 20), "b": microgrid(0, 30)}
    world = World(
        spot_scenario(grids, ("15s", "a.load", 40), interval="10s", start=start), 0, tmp_path
    )
    world.start_all()
    for seconds, name, loses_disk in ((25, "b", False), (10, "a", True)):
        world.run_for(seconds)
        world.stop(name)
        if loses_disk:
            world.replace_disk(name, name)
        world.start(name)
    world.run_for(10)
    world.close()
    results = minga.read_results(tmp_path)
    standing, afresh = 0.41 + 0.05 * 30 / 80, 0.43 + 0.05 * 30 / 40
    assert [row.price for row in results.trades] == pytest.approx([*[standing] * 4, afresh])
    assert [(row.interval, row.event) for row in results.events if row.participant == "b"] == [
        *((1, "purchase"), (5, "lapse"), (5, "purchase"))
    ]


def test_a_deployed_microgrid_takes_the_operators_event_and_keeps_it_through_a_kill(processes):
    need_program("mosquitto")
    out, start = processes.folder / "out", datetime(2020, 1, 1, tzinfo=UTC)
    grids = {"a": microgrid(100, 20), "b": microgrid(50, 30)}
    timing = {"interval": "2s", "start": start, "live": {"patience": "1s"}}
    scenario = spot_scenario(grids, ("1h", "b.load", 5), **timing)
    deploy(
        scenario, out, DeployOptions(brokers=[f"mqtts://127.0.0.1:{free_port()}"], metrics="off")
    )
    (home,) = {path.parent.parent for path in out.rglob("devices.yaml")}
    assert ["events" in (home / name / "devices.yaml").read_text() for name in "ab"] == [
        False,
        True,
    ]
    processes.start("broker", "broker", out / "broker")
    processes.start("record", "record", out / "recorder")
    for name in "ab":
        processes.start(name, "agent", home / name)

    def confirmed():
        rows = minga.read_results(out / "recorder" / "results").trades
        return [row for row in rows if row.status == "confirmed"]

    wait_for(lambda: "cleared" in processes.log("b"), "an interval")
    done = command("event", out / "operator", "b.plant", "--change", -40)
    assert (done.returncode, done.stdout) == (0, "b.plant changed by -40 kW.\n"), done.stderr
    wait_for(lambda: (out / "recorder/results/ledger.sqlite").exists() and confirmed(), "a trade")
    processes.kill("b")
    processes.start("b", "agent", home / "b")
    killed_in = (datetime.now(UTC) - start).total_seconds() // 2
    wait_for(lambda: confirmed()[-1].interval > killed_in + 1, "a trade after the restart")
    assert {(row.seller, row.power) for row in confirmed()} == {("a", 25)}
