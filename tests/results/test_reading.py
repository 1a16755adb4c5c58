import subprocess
import sys
from dataclasses import asdict
from datetime import UTC, datetime, timedelta

import pytest

from minga.audit.reading import read_results
from minga.record.ledger import Ledger
from minga.results import Trade
from minga_broker.core import PLANT
from minga_broker.messages.records import DevicePower, StudyEnded
from results.journals import add, ended, held, recorded, run_info, verdict, village

THREE = {"mill": {"unit": "generator"}, "town": {"load": "load"}, "farm": {"load": "load"}}


def partial(*absent):
    return ended(outcome="partial", absent=absent)


@pytest.mark.parametrize(
    ("endings", "outcome", "absent", "status"),
    [
        ([ended(), ended(), ended()], "cleared", (), "done"),
        ([partial("farm"), partial("farm"), None], "partial", ("farm",), "done"),
        ([ended(), ended(), held()], "partial", ("farm",), "done"),
        ([ended(), None, ended()], "partial", ("town",), "failed"),
        ([held(), held(), held()], "held", (), "failed"),
        ([held(), None, None], "held", ("town", "farm"), "failed"),
    ],
)
def test_an_interval_is_judged_from_every_account(tmp_path, endings, outcome, absent, status):
    journals = {name: [entry] for name, entry in zip(THREE, endings, strict=True) if entry}
    results = recorded(tmp_path, run_info(participants=THREE), journals)
    (row,) = results.intervals
    assert (row.outcome, row.absent, results.status) == (outcome, absent, status)


def test_an_interval_takes_the_slowest_time_and_the_price_of_real_trades(tmp_path):
    sales = {"town": (3.0, 10.0), "farm": (1.0, 20.0)}
    shed = DevicePower("load", -3.0, unserved=0.5)
    journals = {
        "mill": [ended(0, {"unit": DevicePower("unit", 4.0, spilled=0.25)}, sales, rounds=9)],
        "town": [
            ended(0, {"load": shed}, {"mill": (-3.0, 10.0), "farm": (5.0, 99.0)}),
            verdict("farm", "void"),
        ],
        "farm": [ended(trades={"mill": (-1.0, 20.0)}, seconds=2.0)],
    }
    row = recorded(tmp_path, run_info(participants=THREE), journals).interval(0)
    assert (row.rounds, row.seconds, row.price) == (9, 2.0, 12.5)
    assert (row.unserved, row.spilled) == (0.5, 0.25)


@pytest.mark.parametrize(
    ("seller_says", "buyer_says", "status"),
    [
        ([], [], "unconfirmed"),
        ([verdict("town")], [], "confirmed"),
        ([], [verdict("mill")], "confirmed"),
        ([], [verdict("mill", "void")], "void"),
        ([verdict("town")], [verdict("mill", "void")], "confirmed"),
        ([verdict("town", journal="new")], [], "unconfirmed"),
    ],
)
def test_a_pair_has_one_trade_with_either_verdict(tmp_path, seller_says, buyer_says, status):
    journals = {
        "mill": [ended(trades={"town": (2.0, 10.0)}), *seller_says],
        "town": [ended(trades={"mill": (-2.0, 10.0)}), *buyer_says],
    }
    trades = recorded(tmp_path, run_info(), journals).trades
    assert trades == (Trade(0, "mill", "town", 2.0, 10.0, status),)


def test_a_trade_known_only_to_its_buyer_is_listed_and_not_billed(tmp_path):
    results = recorded(tmp_path, run_info(), {"town": [ended(trades={"mill": (-2.0, 10.0)})]})
    claim = {"buyer_power": 2.0, "buyer_price": 10.0}
    assert results.trades == (Trade(0, "mill", "town", 2.0, 10.0, "rejected", **claim),)
    assert results.statement("town").total == 0


def test_a_pair_that_trades_nothing_has_no_price(tmp_path):
    journals = {"mill": [ended(trades={"town": (0.0, 77.0)})], "town": [ended()]}
    results = recorded(tmp_path, run_info(), journals)
    assert (results.trades, results.price(0)) == ((), None)


def test_failures_are_told_in_plain_words(tmp_path):
    info = run_info(intervals=5, studies=("trip",), laws=("none", "droop", "price"))
    journals = {name: [held(0), held(1), ended(3)] for name in info.participants}
    journals[PLANT] = [
        StudyEnded("j", 0, "trip", "none"),
        StudyEnded("j", 0, "trip", "droop", failure="the grid collapsed"),
    ]
    results = recorded(tmp_path, info, journals)
    assert results.failures == (
        "The market did not clear in intervals 0–1: nobody answered.",
        "Nobody recorded intervals 2 and 4.",
        "The study trip failed under droop: the grid collapsed.",
        "The study trip failed under price: it never ended.",
    )
    assert results.study("trip", "droop").peak_deviation is None


def test_a_live_run_counts_from_1970_and_never_fails(tmp_path):
    journals = {name: [held(2_000_000), ended(2_000_009)] for name in ("mill", "town")}
    results = recorded(tmp_path, run_info(live=True), journals)
    assert results.status == "done"
    assert results.warnings == (
        "The market did not clear in interval 2000000: nobody answered.",
        "Nobody recorded 8 intervals of this period.",
    )
    assert results.interval(2_000_000).start == datetime.fromtimestamp(1.8e9, UTC)


def test_results_can_be_read_while_they_are_recorded(tmp_path):
    with Ledger(tmp_path / "ledger.sqlite", run_info(live=True)) as ledger:
        for count in range(3):
            assert len(read_results(tmp_path).intervals) == count
            add(ledger, "mill", ended(count))
            ledger.flush()


def test_look_ups(tmp_path):
    results = village(tmp_path, ["mill", "St. Ann"], laws=("none",))
    assert results.power(0, "mill") == 1.0
    assert results.power(0, "St. Ann") == -1.0
    assert results.power(0, "St. Ann.pv") == 0.5
    assert results.price(0) == results.price(0, "mill") == 10.0
    assert results.interval(2).start == timedelta(minutes=30)
    assert max(results.trace("trip", "none").frequencies) == 61.0
    assert results.frequency[10].frequency == 61.0
    assert results.convergence(1)[0].prices == (4.0, 9.0, 10.0)
    assert asdict(results.dispatch[0])["participant"] == "mill"
    assert repr(results) == "<Results 'Island': done, 3 intervals, 3 trades, 1 study run>"


def test_look_ups_say_what_there_is(tmp_path):
    results = village(tmp_path, laws=("none",))
    with pytest.raises(KeyError, match="Did you mean 'town'"):
        results.power(0, "towm")
    with pytest.raises(KeyError, match="from 0 to 2"):
        results.price(3)
    with pytest.raises(KeyError, match="trip under none"):
        results.trace("trip", "droop")


def test_recording_and_reading_load_no_plotting_library():
    check = (
        "import sys, minga.record.recorder, minga.audit.reading;"
        "print([name for name in ('plotly', 'jinja2') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", check], text=True).strip() == "[]"
