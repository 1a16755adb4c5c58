"""A page's live commands, each in a terminal of its own until the page ends.

They differ from the page in two ways only. Every address is a free port on loopback, never a
default one, and waits are short: the scenario is a copy with intervals of 5 s and fewer ticks, and
an event lasts for a second. Modbus goes only to an emulated plant that the page itself started.
"""

import json
import re
import socket
import time
import urllib.request
from datetime import UTC, datetime
from functools import partial

import minga
from docs.pages import words_of
from support.ports import free_port
from support.processes import MINGA, wait_for
from support.processes import minga as command
from support.tools import need_program

_SIGNS_OF_LIFE = {
    "broker": "listens at",
    "agent": "connected to",
    "network": "connected to",
    "plant": "connected to",
    "record": "connected to",
    "event": "changed by|tripped",
    "portal": "The portal is at",
}
_PORTAL_COMMANDS = {"add-user", "reset-password", "disable-user", "users"}
_MODBUS_PORT = re.compile(r"\b5020\b")
_QUICK = {"interval": "5s", "live": {"lead": "5s", "patience": "2s"}}


def is_live(words):
    """Whether a `minga` command would listen or connect."""
    if words[0] == "portal":
        return not _PORTAL_COMMANDS & set(words)
    if words[0] == "run":
        return "--live" in words or "--broker" in words
    return words[0] in (*_SIGNS_OF_LIFE, "status", "probe") and "--check" not in words


def _value(words, flag):
    return words[words.index(flag) + 1] if flag in words else None


def _with(words, flag, value):
    if flag not in words:
        return [*words, flag, value]
    at = words.index(flag)
    return [*words[:at], flag, value, *words[at + 2 :]]


class Terminals:
    def __init__(self, processes, folder):
        self.processes, self.folder = processes, folder
        self.port = free_port()
        self._open = []
        self._ledgers = []
        self._demo = None
        self._modbus = None  # the port, once a plant serves it
        self._no_broker = None

    def take(self, line):
        """Carry out a line if it needs an address, and say whether it did."""
        words = words_of(line)[1:]
        if words[0] == "deploy" and "--compose" not in words:
            if "--broker" in words:  # a second run remembers it
                words = _with(words, "--broker", f"localhost:{self.port}")
                words = _with(words, "--metrics", "127.0.0.1:0")
            self._finish(self._quick(words))
        elif not is_live(words):
            return False
        elif words[0] == "plant" and "--modbus" in words:
            self._rehearse(words)
        elif words[0] == "probe":
            self._need_rehearsal()
            self._finish(words_of(self.moved(line))[1:])
        elif words[0] == "portal":
            self._portal(words)
        elif words[0] == "broker" and not self._is_deployed(words):
            self._start(_with(words, "--port", str(self.port)))
        elif words[0] == "run" and "--broker" not in words:  # it starts its own, on a free port
            words, others = self._quick(words), len(self._open)
            self._start(words)
            self.close(keeping=others if self._modbus else 0)
        else:
            others = re.findall(r"\w+", line.partition("# and likewise")[2].replace(" and ", " "))
            for each in [words, *(_with(words, "--name", name) for name in others)]:
                self._on_the_grid(each)
        return True

    def for_curl(self, script):
        """A script for the demo portal, in which a refusal is a failure."""
        url, password = self._demo
        script = script.replace("http://127.0.0.1:8000", url)
        assert set(re.findall(r"https?://[^/\s]+", script)) <= {url}
        return f'PASSWORD={password}\ncurl() {{ command curl --fail "$@"; }}\n{script}'

    def moved(self, text):
        """With the page's Modbus port changed to that of its plant."""
        return _MODBUS_PORT.sub(str(self._modbus), text) if self._modbus else text

    def close(self, keeping=0):
        """Ctrl-C in each terminal but the first few, which must be a clean stop."""
        self._see_it_clear()
        if self._no_broker and not keeping:
            self._no_broker.close()
        while self._open[keeping:]:
            name = self._open.pop()
            assert self.processes.stop(name) == 0, self.processes.log(name)
            assert "Traceback" not in self.processes.log(name)

    def _rehearse(self, words):
        """Where the page has started no broker, the plant is sent to a port that is held shut."""
        port = self.port
        if not self._open:
            self._no_broker = socket.socket()
            self._no_broker.bind(("127.0.0.1", 0))
            port = self._no_broker.getsockname()[1]
        self._modbus = free_port()
        words = _with(self._quick(words), "--broker", f"mqtt://127.0.0.1:{port}")
        self._start(_with(words, "--modbus", str(self._modbus)), "Serving SunSpec")

    def _need_rehearsal(self):
        if self._modbus is None:
            self._rehearse(["plant", "rehearsal"])

    def _on_the_grid(self, words):
        if not self._is_deployed(words):
            words = _with(self._quick(words), "--broker", f"mqtt://127.0.0.1:{self.port}")
        elif not self._open:
            self._start_folders(self.folder / words[1] / "..")
        if words[0] in ("status", "event"):
            self._see_it_clear()
        if "--for" in words:
            words = _with(words, "--for", "1s")
        if "--every" in words:
            self._start(_with(words, "--every", "3s"))
        elif words[0] in ("status", "event") or (words[0] == "run" and "--live" not in words):
            self._finish(words)
        else:
            self._start(words)

    def _start_folders(self, grid):
        """A deployment's page leaves this to a table."""
        need_program("mosquitto")
        commands = {it: it for it in ("broker", "network", "plant")} | {"recorder": "record"}
        for folder in sorted(grid.resolve().iterdir(), key=lambda each: each.name != "broker"):
            if folder.is_dir() and folder.name != "operator":
                self._start([commands.get(folder.name, "agent"), str(folder)])

    def _is_deployed(self, words):
        return len(words) > 1 and (self.folder / words[1] / "minga.yaml").is_file()

    def _quick(self, words):
        if "--live" not in words and words[0] == "run":
            return words
        source = saved if (saved := self.folder / words[1]).is_file() else words[1]
        fields = minga.load_scenario(source).model_dump(mode="json", exclude_unset=True)
        fields["market"] |= _QUICK
        devices = (it for own in fields["participants"].values() for it in own["devices"].values())
        if connections := [it["connection"] for it in devices if "connection" in it]:
            self._need_rehearsal()
            for each in connections:
                each["address"] = self.moved(each["address"])
                assert each["address"] == f"127.0.0.1:{self._modbus}"
        elif "plant" in fields:
            fields["plant"]["sample"] = "40ms"
        fields.pop("events", None)  # they are hours away
        (copy := self.processes.folder / "quick.json").write_text(json.dumps(fields))
        return [words[0], str(copy), *words[2:]]

    def _portal(self, words):
        log = self._start(_with(words, "--port", "0"))
        url = re.search(r"The portal is at (http://127\.0\.0\.1:\d+)", log)[1]
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(f"{url}/login", timeout=60) as page:
            assert b"<form" in page.read()
        if "--demo" in words:
            self._demo = url, re.search(r"^ +aggregator +(\S+)", log, re.M)[1]

    def _finish(self, words):
        done = command(*words, cwd=self.folder)
        assert done.returncode == 0, done.stderr

    def _start(self, words, sign=None):
        name = f"{words[0]}-{len(list(self.processes.folder.glob('*.log')))}"
        if words[0] in ("run", "record"):
            home = self.folder / words[1] if self._is_deployed(words) else self.folder
            out = home / (_value(words, "--out") or "results")
            self._ledgers.append((out, datetime.now(UTC)))
        self.processes.spawn(name, ["env", "-C", self.folder, *MINGA, *words])
        self._open.append(name)
        sign = sign or _SIGNS_OF_LIFE.get(words[0], "")
        self._wait(lambda: re.search(sign, self.processes.log(name)), f"`minga {words[0]}`")
        return self.processes.log(name)

    def _see_it_clear(self):
        while self._ledgers:
            self._wait(partial(_works, *self._ledgers.pop()), "a cleared interval", 0.5)

    def _wait(self, find, what, pause=0.0):
        def while_all_run():
            time.sleep(pause)
            for name in self._open:
                assert self.processes[name].poll() is None, self.processes.log(name)
            return find()

        wait_for(while_all_run, what, 180)


def _works(out, since):
    """Whether an interval has cleared since then, and any plant is running in it."""
    try:
        results = minga.read_results(out)
    except minga.InputError:  # there is no ledger yet
        return False
    starts = [it.start for it in results.intervals if it.outcome == "cleared" and it.start > since]
    if results.meters:  # of real equipment
        return True
    if not starts or results.info.nominal_frequency is None:
        return bool(starts)
    return any(row.time > starts[0] and not row.dark for row in results.grid[-1:])
