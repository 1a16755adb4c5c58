"""The promises of live operation, with real processes and Mosquitto."""

import queue
import resource
import signal
import time

import msgpack
import pytest

import minga as api
from support.live_grid import NAMES, LiveGrid
from support.processes import tap, wait_for


def test_an_agent_killed_mid_negotiation_and_a_recorder_killed(processes):
    url = processes.mosquitto()
    grid = LiveGrid(processes, [url])
    grid.start(*NAMES, "record")
    first = grid.wait_for_next()
    struck = queue.Queue()

    def kill_at_an_offer(_, payload):
        fields = msgpack.unpackb(payload)
        if fields["kind"] == "offer" and struck.empty():
            processes["mg2"].kill()
            struck.put(fields["interval"])

    for _ in range(6):  # a busy machine may let a negotiation end before the signal lands
        with tap(url, kill_at_an_offer, "minga/+/peer/biomass/mg2"):
            wait_for(struck.qsize, "an offer")
        interval = struck.get()
        without = grid.wait_for_next("partial", ("mg2",), after=interval - 1)
        grid.start("mg2")
        grid.wait_for_next()
        if without.interval == interval:
            break
    assert without.interval == interval

    processes.kill("record")
    heard = processes.log("biomass").count("cleared")
    wait_for(lambda: processes.log("biomass").count("cleared") >= heard + 2, "unrecorded intervals")
    grid.start("record")
    numbers = [row.interval for row in grid.finish().intervals if row.interval >= first.interval]
    assert numbers == list(range(first.interval, numbers[-1] + 1))


def test_the_broker_restarts_and_a_second_one_stands_in(processes):
    first, second = processes.mosquitto("first"), processes.mosquitto("second")
    grid = LiveGrid(processes, [first, second])
    grid.start(*NAMES, "record")
    cleared = grid.wait_for_next().interval

    processes.kill("first")
    grid.wait_for_next()
    wait_for(lambda: all(f"connected to {second}" in processes.log(n) for n in NAMES), "fail-over")

    processes.kill("second")
    reason = "held. The market's broker could not be reached"
    wait_for(lambda: all(reason in processes.log(name) for name in NAMES), "all to hold")
    processes.mosquitto("second", second)
    grid.wait_for_next()

    processes.mosquitto("first", first)
    wait_for(
        lambda: all(processes.log(n).count(f"connected to {first}") >= 2 for n in NAMES),
        "fail-back",
    )
    results = grid.finish()
    held = next(
        r.interval for r in results.intervals if r.outcome == "held" and r.interval > cleared
    )
    assert results.power(held, "biomass") == results.power(held - 1, "biomass")


def test_control_goes_on_through_a_load_trip_while_the_markets_broker_is_dead(processes):
    market, field = processes.mosquitto("market"), processes.mosquitto("field")
    grid = LiveGrid(processes, [market], [field], steady=True)
    grid.start(*NAMES, "record", "plant")
    grid.wait_for_next()
    wait_for(lambda: grid.status()["frequency"], "the plant to be energised")
    everyone = "4 of 4 participants present, last price 0.3164"
    wait_for(lambda: everyone in grid.command("status").stdout, "the status to show everyone")

    processes.kill("market")
    assert grid.command("event", "mg3.load", "--change", -1).returncode == 0
    tripped = time.time()

    def readings():
        return [r for r in api.read_results(grid.out).grid if r.time.timestamp() > tripped - 1]

    wait_for(lambda: len(readings()) > 7, "the event to pass its peak")
    # A study gives 0.583 Hz under this law, and 1.481 Hz with no control.
    assert max(row.highest for row in readings()) - 60 == pytest.approx(0.583, abs=0.1)
    assert min(row.powers["mg1.battery"] for row in readings()) < -0.1
    status = grid.status()
    assert (status["plant"]["present"], len(status["unreachable"])) == (True, 1)
    assert status["plant"]["counts"]["ticks"] > 300

    refused = grid.command("event", "biomass.steam", "--trip")
    assert (refused.returncode, "refused" in refused.stderr) == (1, True)
    processes.mosquitto("market", market)
    assert "held" in {row.outcome for row in grid.finish().intervals}
    assert processes.stop("plant") == 0


def test_a_peer_started_twice_frozen_and_stopped(processes):
    grid = LiveGrid(processes, [processes.mosquitto()])
    grid.start(*NAMES, "record")
    grid.wait_for_next()

    for label, more in (("same host", ()), ("other host", ("--state", "elsewhere"))):
        assert grid.start_agent(label, "mg1", *more).wait(60) == 1
        assert "mg1 is already running" in processes.log(label)
    assert processes["mg1"].poll() is None

    processes["mg3"].send_signal(signal.SIGSTOP)
    grid.wait_for_next("partial", ("mg3",))
    wait_for(
        lambda: [each["present"] for each in grid.status()["participants"]] == [True] * 3 + [False],
        "the status to miss mg3 alone",
    )
    processes["mg3"].send_signal(signal.SIGCONT)
    grid.wait_for_next()

    assert processes.stop("mg1") == 0
    grid.wait_for_next("partial", ("mg1",))
    grid.start("mg1")
    grid.finish()


def test_a_disk_that_fills_up_is_reported_and_stops_nothing(processes):
    """A limit on the size of its files makes the system refuse the agent's writes."""
    grid = LiveGrid(processes, [processes.mosquitto()], steady=True)
    grid.start(*NAMES, "record", "plant")
    grid.wait_for_next()
    _, most = resource.prlimit(processes["mg1"].pid, resource.RLIMIT_FSIZE)
    resource.prlimit(processes["mg1"].pid, resource.RLIMIT_FSIZE, (8192, most))

    def with_a_full_disk():
        status = grid.status()
        return status if status["participants"][1]["problems"] and status["frequency"] else None

    status = wait_for(with_a_full_disk, "the report of a full disk")
    assert "Control goes on" in status["participants"][1]["problems"][0]
    assert status["participants"][1]["outcome"] == "cleared"
    wait_for(lambda: not grid.status()["plant"]["problems"], "every controller to answer")
    waiting = wait_for(
        lambda: [
            t
            for t in api.read_results(grid.out).trades
            if t.status == "rejected" and "mg1" in (t.seller, t.buyer)
        ],
        "a trade that waits for mg1's record",
    )
    resource.prlimit(processes["mg1"].pid, resource.RLIMIT_FSIZE, (most, most))
    trades = {(t.interval, t.seller, t.buyer): t.status for t in grid.finish().trades}
    assert {trades[t.interval, t.seller, t.buyer] for t in waiting} == {"confirmed"}
