"""A deployed grid, run from its folders on a free loopback port."""

import re
import time

import minga as api
from support.ports import free_port
from support.processes import MINGA, wait_for
from support.tools import need_program

STORED_PORT = 48883
INTERVAL = 5
AGENTS = ("utility", "village")

_COMMANDS = {"broker": "broker", "recorder": "record", "plant": "plant", "network": "network"}


class Grid:
    def __init__(self, processes, folder):
        self.processes, self.folder = processes, folder
        network = ["network"] if (folder / "network").exists() else []
        self.names = ("broker", "plant", *AGENTS, *network, "recorder")
        self.results = folder / "recorder" / "results"

    def move(self, old, new):
        for file in (*self.folder.glob("*/minga.yaml"), self.folder / "broker/mosquitto.conf"):
            file.write_bytes(re.sub(rb"\b%d\b" % old, b"%d" % new, file.read_bytes()))

    def start(self, program=MINGA):
        need_program("mosquitto")
        self.port = free_port()
        self.move(STORED_PORT, self.port)
        for name in self.names:
            arguments = _COMMANDS.get(name, "agent"), self.folder / name, "--log-format", "json"
            self.processes.spawn(name, [*program, *arguments])
            wait_for(lambda: "listens at" in self._alive("broker"), "the broker")
        return self

    def stop(self, *names):
        for name in names or reversed(self.names):
            assert self.processes.stop(name) == 0, self.processes.log(name)

    def wait_for_cleared(self, after=-1, count=1):
        """The recorded intervals after that one which everyone cleared and confirmed."""

        def find():
            time.sleep(0.5)  # reading is not free, and the grid needs the processor
            for name in self.names:
                self._alive(name)
            try:
                results = api.read_results(self.results)
            except api.InputError:  # the recorder has not made its ledger yet
                return None
            agreed = {row.interval for row in results.trades if row.status == "confirmed"}
            rows = [row for row in results.intervals if row.outcome == "cleared"]
            rows = [row for row in rows if row.interval > after and row.interval in agreed]
            return len(rows) >= count and rows

        return wait_for(find, "a cleared interval", 180)

    def _alive(self, name):
        assert self.processes[name].poll() is None, self.processes.log(name)
        return self.processes.log(name)
