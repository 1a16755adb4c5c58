"""How soon a deployed agent is connected over TLS, its memory at work, and `minga --help`."""

import contextlib
import http.client
import re
import subprocess
import sys
import time

import psutil
from bench import Row, at_most

from support.ports import free_port
from support.processes import MINGA, Processes, minga, wait_for

LIBRARIES = "import paho.mqtt.client, typer, uvloop, yaml; from pydantic import BaseModel"
BUSES = 2


def agent_process(bench):
    out = bench.folder() / "hosts"
    flags = f"--broker=127.0.0.1:{free_port()}", "--metrics=127.0.0.1:0"
    done = minga("deploy", "cluster", "--out", out, *flags)
    assert done.returncode == 0, done.stderr
    with Processes(out.parent) as processes:
        processes.start("broker", "broker", out / "broker")
        wait_for(lambda: "listens at" in processes.log("broker"), "the broker")
        rivals = {
            "agent": lambda: _until_connected(out / "mg1"),
            "help": lambda: _seconds_of([*MINGA, "--help"]),
            "libraries": lambda: _seconds_of([sys.executable, "-c", LIBRARIES]),
        }
        for measure in rivals.values():
            measure()  # the first start compiles
        seconds = bench.in_turns(rivals)
        yield at_most("One agent: from its command until connected", seconds["agent"], 0.8, "s")
        yield Row("  a Python that only imports its libraries", f"{seconds['libraries']:.3g} s")
        megabytes = _memory_at_work(processes, out)
    yield at_most("  memory after an interval and a scrape", megabytes, 70, "MB")
    yield at_most("minga --help", seconds["help"], 0.3, "s")


def _seconds_of(command):
    began = time.perf_counter()
    subprocess.run(command, capture_output=True, check=True)
    return time.perf_counter() - began


def _until_connected(folder):
    began, said = time.perf_counter(), ""
    with subprocess.Popen([*MINGA, "agent", folder], text=True, stderr=subprocess.PIPE) as process:
        try:
            while said.count("connected to") < BUSES:
                line = process.stderr.readline()
                assert line, said
                said += line
            return time.perf_counter() - began
        finally:
            process.terminate()
            process.communicate()


def _memory_at_work(processes, out):
    for role in ("plant", "network"):
        processes.start(role, role, out / role)
    for name in ("biomass", "mg1", "mg2", "mg3"):
        processes.start(name, "agent", out / name)
    port = wait_for(lambda: re.search(r":(\d+)/metrics", processes.log("mg1")), "its metrics")[1]
    wait_for(lambda: re.search(r'outcome="cleared".*} [1-9]', _scrape(port)), "an interval", 120)
    return psutil.Process(processes["mg1"].pid).memory_info().rss / 1e6


def _scrape(port):
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", int(port))) as page:
        page.request("GET", "/metrics")
        return page.getresponse().read().decode()
