"""An operator's mishaps with journals and the ledger, one after another in one real grid."""

import json
import shutil
import signal
import sqlite3
import time
from contextlib import closing, contextmanager, suppress
from dataclasses import replace

import psutil
import pytest

import minga as api
from minga_broker.core import RECORDER
from minga_broker.messages.codec import decode, encode
from minga_broker.messages.records import Entry, IntervalEnded, Verdict
from minga_broker.mqtt.topics import topic
from results.journals import ended
from support.deployed import Scraper
from support.processes import Processes, minga, tap, wait_for

LENGTH = 1.0
PRICE = 0.3
SCENARIO = f"""
name: valley
power_unit: kW
market: {{interval: {LENGTH}s, live: {{patience: 0.4s}}}}
participants:
  mill: {{devices: {{unit: {{type: generator, max: 200, marginal_cost: 0.2, cost_slope: 0.001}}}}}}
  town: {{devices: {{homes: {{type: load, power: 100}}}}}}
"""


class Valley:
    """A mill that sells to a town, and their recorder."""

    def __init__(self, processes):
        self.processes, self.url = processes, processes.mosquitto()
        self.scenario = processes.folder / "valley.yaml"
        self.scenario.write_text(SCENARIO)
        self.state, self.out = processes.folder / "state", processes.folder / "results"
        self._more = {
            name: ("agent", "--name", name, "--state", self.state) for name in ("mill", "town")
        } | {"recorder": ("record", "--out", self.out), "status": ("status",)}

    def start(self, *names):
        for name in names:
            (self.processes.folder / f"{name}.log").write_text("")
            self.processes.start(name, *self._arguments(name))

    def command(self, name, *more):
        return minga(*self._arguments(name), *more)

    def health(self, name):
        """The answer of /health, and the metrics that have one value."""
        with Scraper.of(self.processes, name) as scraper:
            code, body = scraper.get("/health")
            return {
                "code": code,
                **json.loads(body),
                **{s.name: s.value for s in scraper.samples()},
            }

    @contextmanager
    def hearing(self, name):
        """What a participant tells the recorder meanwhile."""
        heard, records = [], topic("valley", "record", RECORDER, name)
        with tap(self.url, lambda _, payload: heard.append(decode(payload, "record")), records):
            yield heard

    def results(self):
        time.sleep(0.2)
        try:
            return api.read_results(self.out)
        except api.InputError:  # the recorder has not made its ledger yet
            return None

    def trades(self, status, after=0):
        rows = results.trades if (results := self.results()) else ()
        return [row for row in rows if row.status == status and row.interval > after]

    def trade_anew(self, count=1):
        after = int(time.time() / LENGTH)
        wait_for(lambda: len(self.trades("confirmed", after)) >= count, "confirmed trades", 120)

    def _arguments(self, name):
        command, *more = self._more[name]
        return command, self.scenario, f"--broker={self.url}", *more


@pytest.fixture(scope="module")
def valley(tmp_path_factory):
    with Processes(tmp_path_factory.mktemp("valley")) as processes:
        grid = Valley(processes)
        grid.start("mill", "town", "recorder")
        grid.trade_anew()
        yield grid
        for name in ("mill", "town", "recorder"):
            assert "Traceback" not in processes.log(name)


def entries(file):
    with closing(sqlite3.connect(file)) as database:
        return [decode(body, "record") for (body,) in database.execute("SELECT body FROM entries")]


def outcomes(file):
    return {it.interval: it for it in entries(file) if isinstance(it, IntervalEnded)}


def test_a_journal_restored_from_a_copy_loses_and_doubles_nothing(valley, tmp_path):
    with valley.hearing("mill") as heard:
        valley.processes["mill"].send_signal(signal.SIGSTOP)
        mill = psutil.Process(valley.processes["mill"].pid)
        wait_for(lambda: mill.status() == psutil.STATUS_STOPPED, "it to stand still")
        copies = [shutil.copy(file, tmp_path) for file in valley.state.glob("mill.journal*")]
        valley.processes["mill"].send_signal(signal.SIGCONT)
        valley.trade_anew(2)
        assert valley.processes.stop("mill") == 0
        for file in copies:
            shutil.copy(file, valley.state)
        valley.start("mill")
        valley.trade_anew()
    numbers = [(it.number, it.start) for it in heard if isinstance(it, Entry)]
    assert len(dict(numbers)) < len(set(numbers)), "no number was used again"

    def recorded():
        return [row.interval for row in valley.results().dispatch if row.participant == "mill"]

    ended = {it.interval for it in heard if isinstance(it, IntervalEnded)}
    wait_for(lambda: ended <= set(recorded()), "every interval of both histories", 20)
    results = valley.results()
    assert len(results.trades) == len({row.interval for row in results.trades})
    assert results.gaps == ()


def test_a_sale_that_the_brokers_host_made_up_is_rejected(valley):
    """One lies in the past, and one a day ahead, where its source never comes to withdraw it."""
    past, future = valley.results().intervals[0].interval - 1, int((time.time() + 86_400) / LENGTH)
    forged = [
        ended(past, {"unit": 1e6}, {"town": (1e6, 9.0)}, "forged", 1),
        Verdict("forged", 2, past, "town", "confirmed", 0, 1e6, 9.0),
        ended(future, {"unit": 1e6}, {}, "forged", 3),
    ]
    with tap(valley.url, lambda *_: None) as host:
        for entry in forged:
            host.publish(topic("valley", "record", RECORDER, "mill"), encode(entry))
        wait_for(lambda: "before their time" in " ".join(valley.results().warnings), "the future")

    results = valley.results()
    assert [row.status for row in results.trades if row.interval == past] == ["rejected"]
    assert results.intervals[-1].interval < future
    assert results.statement("mill").total < 1
    assert results.statement("mill").disputed >= 9e6 * LENGTH / 3600


def test_a_dead_recorder_is_named_and_a_journal_edited_meanwhile_is_disputed(valley):
    journal, recorded = valley.state / "mill.journal", int(time.time() / LENGTH) + 1
    valley.processes.kill("recorder")
    wait_for(lambda: valley.health("town").get("minga_recorder_up") == 0, "the town to notice")
    assert "The recorder does not answer" in " ".join(valley.health("town")["problems"])
    wait_for(lambda: "no recorder" in valley.command("status").stdout, "the status to say so")
    check = valley.command("recorder", "--check")
    assert (check.returncode, "killed or crashed" in check.stderr) == (1, True), check.stderr

    def has_confirmed_since():
        verdicts = (it for it in heard if isinstance(it, Verdict))
        return [
            it.interval for it in verdicts if it.status == "confirmed" and it.interval > recorded
        ]

    with valley.hearing("mill") as heard:
        (interval, *_) = wait_for(has_confirmed_since, "a trade that the recorder has missed")
    assert valley.processes.stop("mill") == 0
    sale = outcomes(journal)[interval]
    dear = replace(sale, contracts=[replace(it, price=100 * it.price) for it in sale.contracts])
    with closing(sqlite3.connect(journal, isolation_level=None)) as file:
        file.execute("UPDATE entries SET body = ? WHERE number = ?", (encode(dear), sale.number))
    valley.start("mill", "recorder")

    (trade,) = wait_for(lambda: valley.trades("disputed"), "the dispute")
    assert (trade.seller_price, trade.buyer_price) == pytest.approx((100 * PRICE, PRICE), rel=1e-3)
    window = api.read_results(valley.out, start=interval, end=interval + 1)
    assert window.statement("town").purchases == 0
    wait_for(lambda: "town: Not billed: 1 disputed" in valley.command("status").stdout, "status")


def test_a_deleted_journal_a_damaged_one_and_a_locked_ledger_are_all_named(valley):
    deleted, damaged = valley.state / "mill.journal", valley.state / "town.journal"
    valley.trade_anew()
    with closing(sqlite3.connect(valley.out / "ledger.sqlite", isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")
        deleted.unlink()
        wait_for(lambda: _overwrite(damaged) or valley.health("town")["code"] == 503, "damage")
        said = {
            "mill": (f"{deleted} was deleted while in use", "minga_journal_ok"),
            "town": (f"{damaged} was changed by another program", "minga_journal_ok"),
            "recorder": ("ledger.sqlite is locked by another program", "minga_recorder_ledger_ok"),
        }
        for name, (words, metric) in said.items():
            wait_for(lambda name=name: valley.health(name)["code"] == 503, f"{name}'s health")
            health = valley.health(name)
            assert words in " ".join(health["troubles"])
            assert health[metric] == 0
            check = valley.command(name, "--check")
            assert (check.returncode, words in check.stderr) == (2, True), check.stderr
        status = wait_for(lambda: _everyone(valley), "everyone's status")
    for each in (*status["participants"], {"name": "recorder", **status["recorder"]}):
        assert said[each["name"]][0] in " ".join(each["problems"])
    assert [each["healthy"] for each in status["participants"]] == [False, False]

    wait_for(lambda: valley.health("recorder")["code"] == 200, "the recorder to recover")
    assert valley.processes.stop("mill") == 0
    assert [it.number for it in entries(deleted)] == list(range(1, len(entries(deleted)) + 1))


def _overwrite(journal):
    """Again until it is noticed, since it may coincide with a write of the participant's own."""
    with suppress(FileNotFoundError), journal.open("r+b") as content:
        content.write(b"\xff" * 4096)
    time.sleep(0.3)


def _everyone(valley):
    status = json.loads(valley.command("status", "--json").stdout)
    return all(each["present"] for each in status["participants"]) and status
