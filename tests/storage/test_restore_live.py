"""The manual's backup and restore, typed as they stand, on a deployed grid that is trading."""

import json
import logging
import shutil
import time
from collections import Counter

from typer.testing import CliRunner

import minga as api
from contract.stored import query
from docs.pages import PAGES, words_of
from minga.cli import app
from minga_broker.messages.codec import decode
from support.deployed import deploy_fields
from support.ports import free_port
from support.processes import wait_for
from support.tools import need_program

LENGTH = 1.0
UNIT = {"type": "generator", "max": 200, "marginal_cost": 0.2, "cost_slope": 0.001}
SCENARIO = {
    "name": "valley",
    "power_unit": "kW",
    "market": {"interval": f"{LENGTH}s", "live": {"patience": "0.4s"}},
    "participants": {
        "mg1": {"devices": {"unit": UNIT}},
        "town": {"devices": {"homes": {"type": "load", "power": 100}}},
    },
}
COMMANDS = {"broker": "broker", "recorder": "record", "mg1": "agent", "town": "agent"}


def minga(*words):
    """The grid's processes are real. This spares a start of Python for each command beside them."""
    done = CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.output


class Valley:
    def __init__(self, processes):
        need_program("mosquitto")
        self.processes, self.folder = processes, processes.folder
        brokers = [f"127.0.0.1:{free_port()}"]
        deploy_fields(SCENARIO, self.folder / "grid", brokers=brokers, metrics="off")
        self.results = self.folder / "grid" / "recorder" / "results"

    def start(self, *names):
        for name in names:
            self.processes.start(name, COMMANDS[name], f"grid/{name}")

    def follow(self, opening):
        """Type the block of the manual that starts so, and give what it printed."""
        page = next(it for it in PAGES if it.name == "storage.md")
        (block,) = (it for it in page.blocks if it.text.startswith(opening))
        printed = ""
        for program, *words in map(words_of, block.lines):
            if program == "mv":
                shutil.move(*(self.folder / word for word in words))
            else:
                printed += minga(*words)
        return printed

    def confirmed(self):
        time.sleep(0.2)
        try:
            return {it for it in api.read_results(self.results).trades if it.status == "confirmed"}
        except api.InputError:  # the recorder has not made its ledger yet
            return set()

    def trade_anew(self):
        now = time.time() / LENGTH
        wait_for(lambda: any(it.interval > now for it in self.confirmed()), "a trade", 120)
        return self.confirmed()

    def verdicts(self, folder):
        (journal,) = (self.folder / folder).glob("state/*.journal")
        entries = [decode(it, "record") for (it,) in query(journal, "SELECT body FROM entries")]
        return {it.interval for it in entries if it.kind == "verdict" and it.status == "confirmed"}


def test_an_agent_and_the_recorder_come_back_with_nothing_lost_or_doubled(processes, monkeypatch):
    monkeypatch.chdir(processes.folder)
    monkeypatch.setattr(logging, "basicConfig", lambda **_: None)
    grid = Valley(processes)
    grid.start(*COMMANDS)
    before = grid.trade_anew()
    printed = grid.follow("minga backup")
    assert "state/mg1.journal" in printed
    assert "results/ledger.sqlite" in printed
    grid.trade_anew()  # mg1's own verdict may come after the ledger's, but before the next trade
    since = grid.trade_anew()

    processes.kill("mg1")
    processes.kill("recorder")
    grid.follow("mv grid/mg1")
    grid.follow("mv grid/recorder")
    assert before <= grid.confirmed() < since
    assert grid.verdicts("grid/mg1") < grid.verdicts("mg1-broken")
    grid.start("recorder", "mg1")
    after = grid.trade_anew()
    assert since < wait_for(lambda: since <= (now := grid.confirmed()) and now, "the old trades")

    processes.kill("town")
    last = max(it.interval for it in after)
    billed = Counter(it.interval for it in api.read_results(grid.results).trades if it.is_billed)
    assert {it for it in grid.verdicts("grid/town") if it <= last} <= billed.keys()
    assert set(billed.values()) == {1}
    assert query(grid.results / "ledger.sqlite", "SELECT * FROM gaps") == []
    assert json.loads(minga("verify", grid.results, "--json"))["proved"] >= len(after)
