"""An operator's mishaps, one after another in the life of one grid of real processes."""

import json
import os
import signal
import struct
import sys
import time

import pytest

import minga as api
from support.first_release import FOLDERS, unpack_release
from support.processes import minga, wait_for

NAMES = ("utility", "hotel", "town", "farm")
LENGTH, PATIENCE = 2.0, 0.5
HOUR, DAY = 3600.0, 86_400.0
TRIES = 5
"""A busy machine may spoil a mishap that has to fall into one second."""

SCENARIO = f"""\
name: village
power_unit: kW
market: {{interval: {LENGTH}s, live: {{lead: {LENGTH}s, patience: {PATIENCE}s}}}}
participants:
  utility:
    devices:
      diesel:
        {{type: generator, max: 300, marginal_cost: 0.3, cost_slope: 0.0001,
         machine: {{rating: 300, inertia: 8s, governor: {{model: degov1}}}}}}
  hotel:
    devices:
      diesel:
        {{type: generator, max: 900, marginal_cost: 0.5, cost_slope: 0.0001,
         machine: {{rating: 900, inertia: 8s, governor: {{model: degov1}}}}}}
  town:
    devices:
      homes: {{type: load, power: 120}}
  farm:
    devices:
      pump: {{type: load, power: 30}}
      sun: {{type: pv, rating: 60, benefit: 0}}
plant: {{sample: 50ms, step: 25ms, law: droop}}
"""

ON_ITS_OWN_CLOCK = """\
# Runs `minga` on a wall clock that is off by the number in a file, once another file exists.
import mmap, os, runpy, struct, sys, time
clock, go = sys.argv.pop(1), sys.argv.pop(1)
with open(clock, "r+b") as file:
    offset, true_time = mmap.mmap(file.fileno(), 8), time.time
time.time = lambda: true_time() + struct.unpack("d", offset[:])[0]
import minga.cli, minga_agent.process
while not os.path.exists(go):
    time.sleep(0.01)
runpy.run_module("minga", run_name="__main__")
"""


class Village:
    def __init__(self, processes):
        self.processes, self.folder = processes, processes.folder
        (self.folder / "village.yaml").write_text(SCENARIO)
        self._common = self.folder / "village.yaml", f"--broker={processes.mosquitto()}"
        self.running = {}
        for name in (*NAMES, "plant", "record"):
            (self.folder / f"{name}.clock").write_bytes(bytes(8))

    def prepare(self, name, label, release=None):
        """A process that has loaded, and starts the moment that it is told to."""
        command = ("agent", "--name", name) if name in NAMES else (name,)
        path = release and os.pathsep.join(str(release / folder) for folder in FOLDERS)
        python = sys.executable, "-c", ON_ITS_OWN_CLOCK, f"{name}.clock", f"{label}.go"
        self.processes.spawn(
            label,
            [*python, *command, *self._common],
            env=os.environ | ({"PYTHONPATH": path} if path else {}),
        )

    def start(self, name, label):
        if name in self.running:
            self.stop(name)
        (self.folder / f"{label}.go").touch()
        self.running[name] = label

    def stop(self, name):
        label = self.running.pop(name)
        assert self.processes.stop(label) == 0
        assert "Traceback" not in self.processes.log(label)

    def log(self, name):
        return self.processes.log(self.running[name])

    def set_clocks(self, names, offset):
        for name in names:
            with (self.folder / f"{name}.clock").open("r+b") as file:
                file.write(struct.pack("d", offset))

    def command(self, name, *arguments):
        return minga(name, *self._common, *arguments)

    def results(self):
        return api.read_results(self.folder / "results")

    def wait_for_interval(self, outcome="cleared", absent=()):
        """One that opens from now on, or is open."""
        first = upcoming()

        def find():
            rows = self.results().intervals if (self.folder / "results").exists() else ()
            rows = (row for row in rows if first <= row.interval <= upcoming())
            return next((it for it in rows if (it.outcome, it.absent) == (outcome, absent)), None)

        return wait_for(lambda: _unless_unready(find), f"an interval {outcome} without {absent}")

    def assert_trading_resumes(self, names):
        """Each has an outcome within two intervals. A busy machine may have it held."""
        second = upcoming() + 1
        for name in names:
            said = f"interval {second} ", f"interval {second - 1} "
            wait_for(lambda: any(it in self.log(name) for it in said), f"{name} to trade")  # noqa: B023
        self.wait_for_interval()


def _unless_unready(read):
    try:
        return read()
    except api.InputError:
        return None


def upcoming():
    return int(time.time() / LENGTH) + 1


def sleep_until_before_an_opening():
    """And give the interval that then opens."""
    interval = int((time.time() + 0.1) / LENGTH) + 2
    time.sleep(max((interval - 1) * LENGTH - 0.1 - time.time(), 0))
    return interval


@pytest.fixture
def release(tmp_path):
    return unpack_release(tmp_path / "release")


def test_a_grid_outlives_wrong_clocks_absences_and_a_trip(processes, release):
    village, began = Village(processes), upcoming()
    for name in ("utility", "hotel", "plant", "record", "town", "farm"):
        village.prepare(name, name, release if name in ("town", "farm") else None)
        village.start(name, name)
    village.wait_for_interval()  # with half of the agents from the first release
    for name in ("town", "farm", "utility"):
        village.prepare(name, f"new {name}")

    the_first_release_leaves_a_journal_an_hour_ahead(village)
    one_host_is_an_hour_ahead(village)
    all_clocks_leap(village, DAY)
    all_clocks_leap(village, -DAY)
    the_generators_agent_stalls(village)
    the_generators_agent_is_away_and_comes_back_in_time(village)
    the_plant_trips_the_generator(village)

    for name in (*NAMES, "plant", "record"):
        village.stop(name)
    results = village.results()
    for table in (results.intervals, results.trades, results.dispatch, results.delivery):
        assert began <= min(row.interval for row in table)
        assert max(row.interval for row in table) <= upcoming()
    assert sum(row.total for row in results.statements) == pytest.approx(0, abs=1e-9)


def the_first_release_leaves_a_journal_an_hour_ahead(village):
    village.set_clocks(["town"], HOUR)
    wait_for(lambda: village.log("town").count("not running in time") >= 100, "false intervals")
    village.set_clocks(["town"], 0.0)
    for name in ("town", "farm"):
        village.start(name, f"new {name}")
    wait_for(lambda: all("connected" in village.log(it) for it in ("town", "farm")), "the upgrade")
    village.assert_trading_resumes(["town"])


def one_host_is_an_hour_ahead(village):
    village.set_clocks(["farm"], HOUR)
    wait_for(lambda: "It does not trade" in village.log("farm"), "the farm to notice")
    village.set_clocks(["farm"], 0.0)
    village.assert_trading_resumes(["farm"])


def all_clocks_leap(village, offset):
    everyone, before = (*NAMES, "plant", "record"), len(village.log("town"))
    village.set_clocks(everyone, offset)
    sign = "cleared" if offset > 0 else "behind the intervals"
    wait_for(lambda: sign in village.log("town")[before:], "the leap to show")
    if offset < 0:
        shown = json.loads(village.command("status", "--json").stdout)["participants"]
        assert "cleared" not in {each["outcome"] for each in shown}
    village.set_clocks(everyone, 0.0)
    village.assert_trading_resumes(NAMES)


def the_generators_agent_stalls(village):
    agent = village.processes[village.running["utility"]]
    for _ in range(TRIES):
        interval = sleep_until_before_an_opening()
        agent.send_signal(signal.SIGSTOP)
        time.sleep(0.1 + 1.8 * PATIENCE)
        agent.send_signal(signal.SIGCONT)
        if (row := village.wait_for_interval()).interval == interval:
            break
    assert (row.interval, row.price) == (interval, pytest.approx(0.309, abs=1e-3))


def the_generators_agent_is_away_and_comes_back_in_time(village):
    village.stop("utility")
    row = village.wait_for_interval("partial", ("utility",))
    results = village.results()
    assert 0.15 < row.price < 0.51
    assert not any(it.unserved for it in results.dispatch if it.interval == row.interval)
    assert results.power(row.interval, "hotel") == pytest.approx(0, abs=0.1)
    for attempt in range(TRIES):
        interval = sleep_until_before_an_opening()
        time.sleep(0.15)
        village.start("utility", "new utility" + "+" * attempt)
        if village.wait_for_interval().interval == interval:
            return
        village.stop("utility")
        village.prepare("utility", "new utility" + "+" * (attempt + 1))
        village.wait_for_interval("partial", ("utility",))
    pytest.fail("It never joined the negotiation that was open when it started.")


def the_plant_trips_the_generator(village):
    village.wait_for_interval()
    assert village.command("event", "utility.diesel", "--trip").returncode == 0

    def revised():
        rows = village.results().trades
        return [it for it in rows if it.revision and it.seller == "hotel" and it.is_billed]

    interval = wait_for(revised, "an interval to be negotiated again")[-1].interval
    later = village.wait_for_interval().interval
    results = village.results()
    assert results.power(later, "hotel") == pytest.approx(90, abs=0.1)
    assert not [it for it in results.trades if it.interval > interval and it.seller == "utility"]
