"""A journal and a recorder, and what the one may forget on the other's word."""

from contextlib import closing
from dataclasses import replace

import pytest

import minga
from minga.live.retention import retain
from minga.record.ledger import Ledger
from minga.record.recorder import Recorder
from minga_agent.health import Health
from minga_agent.journal import pruning
from minga_agent.journal.books import Books
from minga_agent.journal.disk import DiskJournal
from minga_agent.market.rules import make_rules
from minga_agent.market.settings import Market
from minga_broker.messages.market import Confirm
from minga_broker.messages.records import Adjusted, RecorderNote, Replay, Status
from results.journals import ended, run_info

DAY = 86400
DEVICES = {"mill": [minga.Generator(max=9, marginal_cost=1)], "town": [minga.Load(power=2)]}
RULES = make_rules(Market(interval="1d"), DEVICES, "MW", "USD", None)


class Mill:
    """It sells to the town in every interval of a day."""

    def __init__(self, folder, ledger):
        self.folder, self.ledger, self.now = folder, ledger, 1000.0 * DAY
        self.recorder = Recorder(ledger, ["mill"])
        self.open()

    def open(self):
        self.journal = DiskJournal(self.folder / "mill.journal", "mill", "days")
        self.journal._db.execute("PRAGMA synchronous = OFF")
        self.books = Books(self.journal, Health("mill"), None, RULES)

    def trade(self, intervals, unconfirmed=()):
        for it in intervals:
            self.books.record(ended(it, {"unit": 2.0}, {"town": (2.0, 10.0)}))
            if it not in unconfirmed:
                self.hear_town(it)

    def hear_town(self, interval):
        return self.books.compare("town", Confirm(interval, "j", -2.0, 10.0, False))

    def talk(self, turns=4, is_heard=lambda message: True):
        """Statuses go to the recorder, and its requests and notes come back."""
        for _ in range(turns):
            self.now += 10
            status = Status(
                self.journal.id, self.journal.first, self.journal.last, "running", self.now
            )
            waiting = [self.books.complete(status)]
            while waiting:
                if is_heard(message := waiting.pop(0)):
                    for _, request in self.recorder.receive("mill", message, self.now):
                        waiting += [answer for _, answer in self.books.answer(request)]
            self.ledger.flush()

    @property
    def held(self):
        return [it.interval for it in self.journal.newest(1000)]


@pytest.fixture
def mill(tmp_path):
    with Ledger(
        tmp_path / "results" / "ledger.sqlite", run_info(live=True, interval=DAY)
    ) as ledger:
        mill = Mill(tmp_path / "state", ledger)
        yield mill
        mill.journal.close()


def ask(mill):
    assert "keep 30d" in next(retain(mill.folder, {"journal": "30d"}))


def test_nothing_goes_unasked_and_then_only_what_is_old(mill, monkeypatch):
    monkeypatch.setattr(pruning, "BATCH", 16)
    mill.trade(range(50))
    mill.talk()
    assert mill.held == list(range(50))
    ask(mill)
    mill.talk()
    assert (mill.held, mill.journal.first) == (list(range(20, 50)), 41)
    results = minga.read_results(mill.ledger.path)
    assert ([it.interval for it in results.intervals], results.gaps) == (list(range(50)), ())
    assert mill.journal.inspect() is None


def test_an_unconfirmed_trade_and_an_operator_s_event_stay_through_a_restart(mill):
    mill.books.record(Adjusted("", 0, 0, {"unit": -1.0}, [], []))
    mill.trade(range(50), unconfirmed=[3])
    ask(mill)
    mill.talk()
    mill.journal.close()
    mill.open()
    assert mill.held == [3, *range(20, 50)]
    assert mill.journal.last_of(Adjusted).changes == {"unit": -1}
    assert mill.journal.after(0, 1)[0].number == mill.journal.first
    (_, answer), (_, verdict) = mill.hear_town(3)
    assert (answer.power, verdict.status) == (2, "confirmed")
    assert mill.hear_town(4) == [], "a denial would void the town's record"
    assert mill.hear_town(60)[0][1].power == 0


def test_what_the_recorder_has_not_heard_stays(mill):
    mill.trade(range(50))
    ask(mill)
    mill.talk(is_heard=lambda message: getattr(message, "number", 0) != 11)
    assert mill.held == list(range(5, 50))


def test_what_the_recorder_had_to_skip_stays(mill):
    mill.trade(range(5))
    mill.books.record(ended(5, trades={"mill": (1.0, 1.0)}))  # no one trades with itself
    mill.trade(range(6, 50))
    ask(mill)
    mill.talk()
    assert [gap.first for gap in minga.read_results(mill.ledger.path).gaps] == [11]
    assert mill.held == list(range(5, 50))


def test_what_is_not_committed_stays(mill, monkeypatch):
    monkeypatch.setattr(mill.ledger, "flush", lambda: None)
    mill.trade(range(50))
    ask(mill)
    mill.talk()
    assert mill.ledger.cursor("mill", mill.journal.id) == 100
    assert mill.held == list(range(50))


def test_a_note_from_before_a_restart_prunes_nothing(mill):
    mill.trade(range(50))
    ask(mill)
    note = RecorderNote("present", stored=100, start=mill.journal.starts[-1][1])
    mill.journal.close()
    mill.open()
    mill.books.answer(Replay("", 0, note))
    assert len(mill.held) == 50
    mill.books.answer(Replay("", 0, replace(note, start=mill.journal.starts[-1][1])))
    assert len(mill.held) == 30


def test_a_new_ledger_says_what_the_journal_no_longer_holds(mill, tmp_path):
    mill.trade(range(50))
    ask(mill)
    mill.talk()
    with closing(Ledger(tmp_path / "new" / "ledger.sqlite", mill.ledger.info)) as mill.ledger:
        mill.recorder = Recorder(mill.ledger, ["mill"])
        mill.talk()
    results = minga.read_results(tmp_path / "new")
    assert [it.interval for it in results.intervals] == list(range(20, 50))
    assert [(gap.first, gap.last) for gap in results.gaps] == [(1, 40)]
