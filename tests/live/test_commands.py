"""The live commands: in any order, under the launcher, and with bad input."""

import io
import time

import psutil
import pytest
from rich.console import Console

import minga as api
from minga.launch.run_config import make_run_config
from minga.live.status import GridStatus, ProcessStatus
from minga.live.status_table import print_status
from minga_broker.mqtt.topics import topic
from support.live_grid import NAMES, LiveGrid
from support.ports import free_port
from support.processes import minga, port_of, tap, wait_for


def test_the_broker_may_start_last_and_be_amqtt(processes):
    port = free_port()
    grid = LiveGrid(processes, [f"127.0.0.1:{port}"], interval="6s", patience="2s")
    grid.start("record", *NAMES)
    wait_for(lambda: all("nothing listens there" in processes.log(n) for n in NAMES), "complaints")
    processes.start("broker", "broker", "--port", port, "--kind", "amqtt")
    grid.finish()
    assert processes.stop("broker") == 0
    assert processes.log("broker") == f"embedded amqtt listens at mqtt://127.0.0.1:{port}\n"


def test_run_live_outlives_a_participant_and_reports_when_stopped(processes):
    url = processes.mosquitto()
    grid = LiveGrid(processes, [url])
    with tap(url, lambda *_: None) as client:  # what some other program left on the broker
        leftover = topic("Puerto Carreño live", "peer", "mg1", "mg2")
        client.publish(leftover, b"stale", qos=1, retain=True).wait_for_publish(30)
    launcher = processes.start("run", "run", grid.scenario, "--live", "--broker", url)
    grid.wait_for_next()
    assert "rejected" not in grid.status()["participants"][1]["counts"]
    family = psutil.Process(launcher.pid).children()
    next(each for each in family if "minga_agent" in each.cmdline()).kill()
    wait_for(lambda: "The others go on" in processes.log("run"), "the launcher to notice")
    after = grid.intervals()[-1].interval
    wait_for(
        lambda: any(r.outcome == "partial" and r.interval > after for r in grid.intervals()),
        "partial",
    )
    assert processes.stop("run") == 0
    assert not any(each.is_running() for each in family)
    assert api.read_results(grid.out).grid
    assert "Report:" in processes.log("run")


@pytest.mark.parametrize("kind", ["auto", "amqtt"])
def test_a_port_that_is_taken(processes, kind):
    done = minga("broker", "--port", port_of(processes.mosquitto()), "--kind", kind)
    assert (done.returncode, "is taken" in done.stderr) == (1, True), done.stderr


@pytest.mark.parametrize(
    ("arguments", "status", "said"),
    [
        (["agent", "live"], 2, "--name"),
        (["agent", "live", "--name", "mg4"], 2, "Did you mean"),
        (["plant", "ieee14"], 2, "no `plant` section"),
        (["event", "ieee14", "l0.load", "--trip"], 2, "no plant to disturb"),
        (["event", "live", "mg3.lod", "--trip"], 2, "mg3.load"),
        (["event", "live", "mg3.load"], 2, "one of --change"),
        (["event", "live", "mg3.load", "--change", "nan"], 2, "no power"),
        (["event", "live", "mg3.load", "--trip"], 1, "nothing listens there"),
        (["status", "live"], 1, "nothing listens there"),
    ],
)
def test_what_cannot_work_says_why(arguments, status, said, tmp_path):
    done = minga(*arguments, "--broker", f"127.0.0.1:{free_port()}", cwd=tmp_path)
    assert (done.returncode, said in done.stderr) == (status, True), done.stderr


def test_a_status_under_the_wrong_scenario_says_so():
    info = make_run_config(api.load_scenario("ieee14"), live=True).info
    pages = []
    for length in (info.interval, 10):
        seen = ProcessStatus("g0", True, int(time.time() // length) + 1, "cleared", skew=0.0)
        console = Console(file=io.StringIO(), width=200)
        print_status(GridStatus("grid", None, None, None, [seen], None, []), info, console)
        pages.append(console.file.getvalue())
    assert [":00:00 UTC" in page for page in pages] == [True, False]
    assert ["scenario that it was started with" in page for page in pages] == [False, True]
