"""How soon a deployed agent is connected over TLS, and its memory once it has been scraped.

Run it as `python benchmarks/deployed_agent.py`. It needs Mosquitto. The yardstick is a Python
that only imports the libraries which any such agent needs.
"""

import contextlib
import http.client
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

import minga
from minga.deploy.hosts import Order, deploy
from minga_broker.launch.loopback import free_port

RUNS = 7
MINGA = [sys.executable, "-m", "minga"]
LIBRARIES = "import paho.mqtt.client, typer, uvloop, yaml; from pydantic import BaseModel"
YARDSTICK = [sys.executable, "-c", f"{LIBRARIES}; print('ready', flush=True); input()"]


@contextlib.contextmanager
def started(command, word):
    """The process once it has said the word, what it has said, and the seconds that took."""
    began, said = time.perf_counter(), ""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(command, text=True, **pipes) as process:
        try:
            while word not in said:
                said += process.stdout.readline() or sys.exit(said)
            yield psutil.Process(process.pid), said, time.perf_counter() - began
        finally:
            process.terminate()
            process.communicate()


def measure(command, word):
    with started(command, word) as (process, said, seconds):
        processor = sum(process.cpu_times()[:2])
        if port := re.search(r":(\d+)/metrics", said):
            with contextlib.closing(http.client.HTTPConnection("127.0.0.1", int(port[1]))) as page:
                page.request("GET", "/metrics")
                page.getresponse().read()
        return seconds, processor, process.memory_info().rss / 1e6


def main():
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch, "out")
        order = Order([f"127.0.0.1:{free_port()}"], metrics="127.0.0.1:0")
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed Minga is compiled already
        os.environ["PYTHONPYCACHEPREFIX"] = str(Path(scratch, "compiled"))
        deploy(minga.load_scenario("cluster"), out, order)
        with started([*MINGA, "broker", out / "broker"], "listens at"):
            runs = [
                (measure([*MINGA, "agent", out / "mg1"], "connected"), measure(YARDSTICK, "ready"))
                for _ in range(RUNS)
            ]
    titles = ("Seconds until connected", "Of the processor", "Megabytes after a scrape")
    for index, title in enumerate(titles):
        agent, bare = (min(run[side][index] for run in runs) for side in (0, 1))
        print(f"{title:26}{agent:6.2f}   {agent / bare:.1f} times the libraries alone")


if __name__ == "__main__":
    main()
