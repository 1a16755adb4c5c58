"""What the ledger bills when records differ, are revised or withdrawn, or come from a copy."""

import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest
from pytest import approx  # noqa: PT013

import minga
from contract.stored import SETS, copy, query
from minga.record.checking import check
from minga.record.database import snapshot, stored_info
from minga.record.forks import first_to_differ
from minga.record.ledger import Ledger, LedgerWriteError
from minga.record.recorder import Recorder
from minga_broker.core import PLANT
from minga_broker.messages.records import (
    MOST_STARTS,
    DeviceReading,
    Metered,
    RecorderNote,
    Status,
    Verdict,
    Withdrawn,
)
from results.journals import add, ended, held, recorded, run_info, verdict

LIVE = run_info(live=True)
THREE = {**LIVE.participants, "farm": LIVE.participants["mill"]}
HOURS = 0.25


def sale(interval=0, power=2.0, price=10.0, **changes):
    return ended(interval, {"unit": power}, {"town": (power, price)}, **changes)


def purchase(interval=0, power=2.0, price=10.0, **changes):
    return ended(interval, {"load": -power}, {"mill": (-power, price)}, **changes)


def reading(interval, power):
    return Metered("j", 0, interval, 0.0, {"mill": [DeviceReading("unit", power)]})


@pytest.fixture
def ledger(tmp_path):
    with Ledger(tmp_path / "ledger.sqlite", LIVE) as ledger:
        yield ledger


def read(ledger):
    ledger.flush()
    return minga.read_results(ledger.path)


@pytest.mark.parametrize("edit", [{"price": 1000.0}, {"power": 200.0}, {"fee": 1.0}], ids=str)
def test_records_that_differ_are_disputed_whatever_the_verdicts(tmp_path, edit):
    journals = {
        "mill": [sale(0), sale(1, **edit), verdict("town", interval=1)],
        "town": [purchase(0), purchase(1), verdict("mill", interval=1)],
    }
    results = recorded(tmp_path, LIVE, journals)
    assert [row.status for row in results.trades] == ["unconfirmed", "disputed"]
    mill, town = results.statement("mill"), results.statement("town")
    assert (mill.sales, mill.imbalance, town.total) == approx((5, 5, -10))
    assert mill.disputed == approx(edit.get("power", 2) * edit.get("price", 10) * HOURS)
    assert town.disputed == approx(-5)
    assert results.warnings[0].startswith("Disputed: mill and town hold different records")


def test_a_made_up_sale_is_not_paid_as_imbalance_either(tmp_path):
    journals = {
        "mill": [sale(0), sale(1, 500.0), verdict("town", interval=1)],
        "town": [purchase(0), ended(1, {"load": 0.0})],
    }
    results = recorded(tmp_path, LIVE, journals)
    assert (results.trades[1].status, results.trades[1].buyer_power) == ("rejected", None)
    assert [row.total for row in results.statements] == approx([5, -5, 0])
    page = minga.write_results(tmp_path).report.read_text(encoding="utf-8")
    assert "Only one side has a record of 1 trade." in page


def test_the_other_sides_record_of_the_newest_interval_may_be_on_its_way(ledger):
    add(ledger, "mill", sale(0))
    assert (read(ledger).trades, ledger.unbilled[None, "rejected"]) == ((), 0)
    add(ledger, "mill", held(1))
    assert (read(ledger).trades[0].status, ledger.unbilled["town", "rejected"]) == ("rejected", 1)
    add(ledger, "town", purchase(0))
    assert (read(ledger).trades[0].is_billed, ledger.unbilled["town", "rejected"]) == (True, 0)


@pytest.mark.parametrize(
    ("since", "absent", "town_revises", "energy"),
    [(0.25, (), True, 0.25 * 2 + 0.75 * 1), (0.0, (), True, 1), (0.25, ("town",), False, 2)],
    ids=["on the way", "before it starts", "without the buyer"],
)
def test_a_revision_is_billed_for_its_share_of_the_interval(
    ledger, since, absent, town_revises, energy
):
    again = {"revision": 1500, "since": since}
    revised = sale(0, 1.0, **again) if town_revises else ended(0, {"unit": 1.0}, **again)
    add(ledger, "mill", sale(0), held(1), replace(revised, absent=absent))
    add(ledger, "town", purchase(0), *[purchase(0, 1.0, **again)] * town_revises)
    results = read(ledger)
    assert results.statement("town").bought == approx(energy * HOURS)
    assert results.power(0, "mill") == approx(since * 2 + (1 - since) * 1)
    assert all(row.is_billed and row.share for row in results.trades)


@pytest.mark.parametrize("seller", ["mill", "farm"], ids=["the same seller", "another seller"])
def test_a_revision_whose_record_one_side_lost_is_not_billed_on_top_of_the_first(tmp_path, seller):
    """The town's confirmation stands in for its record, and so shows that it took part."""
    again = {"revision": 1500, "since": 0.25}
    with Ledger(tmp_path / "ledger.sqlite", run_info(live=True, participants=THREE)) as ledger:
        add(ledger, "mill", sale(0))
        add(ledger, seller, sale(0, 1.0, **again))
        add(ledger, "mill", *[ended(0, {"unit": 0.0}, **again)] * (seller != "mill"), held(1))
        add(ledger, "town", purchase(0), Verdict("j", 0, 0, seller, "confirmed", 1500, -1.0, 10.0))
        assert read(ledger).statement("town").bought == approx((0.25 * 2 + 0.75 * 1) * HOURS)


def test_withdrawn_intervals_are_kept_unbilled_and_can_be_traded_later(ledger):
    history = [sale(5), verdict("town", interval=5), Withdrawn("j", 0, 5, None, "Wrong.")]
    add(ledger, "mill", *history, sale(5, price=20.0))
    add(ledger, "town", purchase(5), Withdrawn("j", 0, 5, 5, "Wrong."), purchase(5, price=20.0))
    add(ledger, PLANT, reading(5, 9.0), Withdrawn("j", 0, 5, None, "Wrong."), reading(5, 2.0))
    results = read(ledger)
    assert [(row.price, row.status) for row in results.trades] == [(20.0, "unconfirmed")]
    assert [row.power for row in results.delivery] == [2.0]
    assert ledger.progress.intervals == 1
    kept = "SELECT json_extract(content, '$.contracts[0].price') FROM withdrawn ORDER BY 1"
    assert query(ledger.path, kept) == [(None,), (10.0,), (10.0,)]

    for entry in history:  # as after a restore
        ledger.keep("mill", entry)
    assert [row.price for row in read(ledger).trades] == [20.0]


def set_clocks(recorder, interval, sources=("mill", "town"), own=None):
    """Everyone's status, twice, so that the recorder has looked at all their clocks."""
    for step in (0, 2):
        for source in sources:
            status = Status("j", 1, 0, "running", interval * 900.0 + step)
            status.recorder = RecorderNote("unknown")
            recorder.receive(source, status, (own or interval) * 900.0 + step)


def test_the_future_of_an_owner_who_never_withdraws_it_gives_way_to_the_real_interval(ledger):
    add(ledger, "mill", sale(1), held(100, devices={"unit": 7.0}), held(101, devices={"unit": 7.0}))
    add(ledger, PLANT, reading(100, 7.0))
    ledger.flush()
    set_clocks(Recorder(ledger, LIVE.participants), 2)
    results = read(ledger)
    assert ([row.interval for row in results.intervals], results.delivery) == ([1], ())

    set_clocks(Recorder(ledger, LIVE.participants), 102)
    add(ledger, "mill", sale(100, journal="new"), held(102, journal="new"))
    add(ledger, PLANT, reading(100, 2.0))
    results = read(ledger)
    assert [(row.interval, row.power) for row in results.dispatch] == [(1, 2.0), (100, 2.0)]
    assert [row.power for row in results.delivery] == [2.0]


def test_a_revision_that_takes_the_place_of_a_false_future_is_billed_for_its_share(ledger):
    add(ledger, "mill", sale(100))
    add(ledger, "town", purchase(100))
    ledger.flush()
    set_clocks(Recorder(ledger, LIVE.participants), 2)
    ledger.flush()
    add(ledger, "mill", sale(100, journal="new", revision=1500, since=0.25))
    add(ledger, "town", purchase(100, journal="new", revision=1500, since=0.25))
    assert [row.share for row in read(ledger).trades] == [0.75]


def test_clocks_that_were_all_set_back_cost_nobody_a_trade(ledger):
    add(ledger, "mill", sale(100))
    add(ledger, "town", purchase(100))
    ledger.flush()
    set_clocks(recorder := Recorder(ledger, LIVE.participants), 4)
    assert read(ledger).trades == ()
    set_clocks(recorder, 101, ["mill"])
    add(ledger, "mill", held(101))  # the town is dead by now
    assert read(ledger).statement("town").purchases == -5


def test_an_owner_who_is_back_only_after_its_false_future_does_not_bring_it_back(ledger):
    add(ledger, "mill", sale(100))
    add(ledger, "town", purchase(100), Withdrawn("j", 0, 3, None, "Wrong."))
    ledger.flush()
    set_clocks(Recorder(ledger, LIVE.participants), 2)
    ledger.flush()
    add(ledger, "town", held(100))
    add(ledger, "mill", held(105))
    assert (read(ledger).trades, read(ledger).dispatch) == ((), ())


def test_the_plant_is_not_ahead_just_because_the_markets_broker_is_gone(ledger):
    set_clocks(Recorder(ledger, LIVE.participants), 2)
    add(ledger, PLANT, reading(100, 2.0))
    assert len(read(ledger).delivery) == 1


def test_the_recorders_own_wrong_clock_is_outvoted(ledger):
    add(ledger, "mill", sale(100))
    ledger.flush()
    set_clocks(Recorder(ledger, LIVE.participants), 100, own=4)
    assert len(read(ledger).intervals) == 1


MANY = [(10 * n + 1, f"s{n}") for n in range(MOST_STARTS + 1)]


@pytest.mark.parametrize(
    ("known", "told", "first"),
    [
        ([], [(1, "a")], 1),
        ([], [(40, "a")], 40),  # a journal of version 1, just upgraded
        ([(1, "a")], [(1, "a"), (30, "b")], 30),
        ([(1, "a"), (30, "b")], [(1, "a"), (12, "c"), (50, "d")], 12),
        ([(1, "a"), (30, "b")], [(1, "a"), (45, "c")], 30),
        (MANY[:-1], MANY[1:], MANY[-1][0]),
        (MANY[1:], [(1, "s0"), (5, "x")], 1),
    ],
)
def test_where_two_histories_of_a_journal_part(known, told, first):
    assert first_to_differ(known, told) == first


def test_a_restore_is_seen_by_a_recorder_that_was_down_and_a_straggler_takes_no_number(tmp_path):
    def entry(interval, number, start):
        return replace(held(interval, number=number), start=start)

    def status(last, *starts):
        return Status("j", 1, last, "running", 0.0, starts=list(starts))

    with Ledger(tmp_path / "ledger.sqlite", LIVE) as ledger:
        recorder = Recorder(ledger, ["mill"])
        for message in (status(0, (1, "a")), entry(1, 1, "a"), entry(2, 2, "a"), entry(3, 3, "a")):
            recorder.receive("mill", message, 0.0)
    with Ledger(tmp_path / "ledger.sqlite", LIVE) as ledger:
        recorder = Recorder(ledger, ["mill"])
        ((_, request),) = recorder.receive("mill", status(4, (1, "a"), (2, "b"), (4, "c")), 0.0)
        assert request.after == 1
        for message in (entry(2, 2, "a"), entry(7, 2, "b"), entry(8, 3, "b"), entry(9, 4, "c")):
            recorder.receive("mill", message, 0.0)
        assert [row.interval for row in read(ledger).intervals] == [1, 2, 3, 7, 8, 9]


def test_the_check_passes_a_recorder_that_runs_or_was_stopped(ledger):
    check(ledger.path, LIVE)
    ledger.close()
    check(ledger.path, LIVE)


def test_a_ledger_that_is_deleted_in_use_takes_no_more(ledger):
    ledger.path.unlink()
    add(ledger, "mill", held())
    with pytest.raises(LedgerWriteError, match="was deleted"):
        ledger.flush()
    assert "Restart the recorder" in ledger.trouble
    ledger.pending = 0


@pytest.mark.parametrize("samples", SETS[:4], ids=lambda folder: f"version-{folder.name}")
def test_an_older_ledger_is_upgraded_to_the_same_tables_and_results(samples, tmp_path):
    path = copy(samples / "deployed" / "recorder" / "results", tmp_path) / "ledger.sqlite"
    before = minga.read_results(path)
    with snapshot(path) as database:
        info = stored_info(database, path)
    for file in (path, tmp_path / "new.sqlite"):
        Ledger(file, info).close()
    after = minga.read_results(path)
    assert before.trades
    assert query(path, "PRAGMA integrity_check") == [("ok",)]
    assert (after.trades, after.statements) == (before.trades, before.statements)
    assert _tables(path) == _tables(tmp_path / "new.sqlite")


def _tables(path):
    with closing(sqlite3.connect(path)) as database:
        columns = "SELECT t.name, c.* FROM sqlite_master t, pragma_table_info(t.name) c"
        return sorted(database.execute(columns)), [*database.execute("PRAGMA user_version")]
