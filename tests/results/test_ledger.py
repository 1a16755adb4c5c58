import math
import sqlite3
import subprocess
import sys
from contextlib import closing
from datetime import datetime

import pytest

from minga.audit.reading import read_results
from minga.errors import InputError
from minga.record.database import snapshot
from minga.record.ledger import Ledger, LedgerWriteError, RunInfo, RunProgress
from minga_broker.core import PLANT
from minga_broker.messages.records import DevicePower, GridSample, StudyEnded, StudySamples
from results.journals import add, ended, recorded, run_info, samples, verdict

LIVE = run_info(live=True)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "ledger.sqlite"


def query(path, statement):
    with closing(sqlite3.connect(path)) as database:
        return database.execute(statement).fetchall()


def test_run_info_survives_json():
    info = run_info(start=datetime.fromisoformat("2024-03-01T00:00-05:00"), studies=("a",))
    assert RunInfo.model_validate_json(info.model_dump_json()) == info


def test_a_ledger_is_one_versioned_wal_file(path):
    Ledger(path, run_info()).close()
    assert list(path.parent.iterdir()) == [path]
    assert query(path, "PRAGMA user_version") == [(5,)]
    assert query(path, "PRAGMA journal_mode") == [("wal",)]


def newer(path):
    Ledger(path, LIVE).close()
    query(path, "PRAGMA user_version = 6")


def truncated(path):
    Ledger(path, LIVE).close()
    path.write_bytes(path.read_bytes()[:5000])


@pytest.mark.parametrize(
    ("spoil", "advice"),
    [
        (newer, "Upgrade Minga"),
        (truncated, "is damaged"),
        (lambda path: query(path, "CREATE TABLE recipes (name)"), "not a Minga ledger"),
        (lambda path: path.write_text("interval,price\n" * 100), "not a Minga ledger"),
    ],
)
def test_a_file_that_cannot_be_used_is_explained_and_left_alone(path, spoil, advice):
    spoil(path)
    before = path.read_bytes()
    with pytest.raises(InputError, match=advice):
        Ledger(path, LIVE)
    with pytest.raises(InputError, match=advice):
        read_results(path)
    assert path.read_bytes() == before


def test_reading_a_folder_with_no_ledger_makes_none(tmp_path):
    with pytest.raises(InputError, match="There is no ledger"):
        read_results(tmp_path)
    assert not list(tmp_path.iterdir())


def test_two_recorders_cannot_share_a_ledger(path):
    with Ledger(path, LIVE):
        for _ in range(2):
            with pytest.raises(InputError, match="Another recorder"):
                Ledger(path, LIVE)
    Ledger(path, LIVE).close()


def test_a_ledger_of_another_market_is_refused(path):
    Ledger(path, LIVE).close()
    with pytest.raises(InputError, match=r"different market \(it differs in currency\)"):
        Ledger(path, run_info(live=True, rules="other", currency="COP"))


def test_a_run_that_is_not_live_refuses_an_old_ledger_and_leaves_it_whole(path):
    with Ledger(path, run_info()) as ledger:
        add(ledger, "mill", ended())
    with pytest.raises(InputError, match="already holds a run"):
        Ledger(path, run_info())
    with snapshot(path) as database:
        assert database.execute("SELECT number FROM cursors").fetchall() == [(1,)]


KILLED = """
import sys
from pathlib import Path
from minga.record.ledger import Ledger, RunInfo
from minga_broker.messages.records import Verdict

ledger = Ledger(Path(sys.argv[1]), RunInfo.model_validate_json(sys.argv[2]))
for number in range(1, 200_000):
    ledger.add("mill", Verdict("j", number, number, "town", "confirmed"))
    if number % 100 == 0:
        ledger.flush()
    if number == 1000:
        print("writing", flush=True)
input()
"""


def test_after_a_kill_the_cursor_counts_exactly_what_is_stored(path):
    command = [sys.executable, "-c", KILLED, path, LIVE.model_dump_json()]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
        try:
            writer.stdout.readline()
            with pytest.raises(InputError, match="Another recorder"):
                Ledger(path, LIVE)
        finally:
            writer.kill()
    with Ledger(path, LIVE) as ledger:
        cursor = ledger.cursor("mill", "j")
    assert cursor >= 1000
    assert query(path, "SELECT count(*), max(interval) FROM verdicts") == [(cursor, cursor)]


def test_an_interval_counts_once_whatever_the_journal(path):
    with Ledger(path, run_info()) as ledger:
        add(ledger, "mill", ended(0, {"unit": 1.0}), ended(0, {"spare": 2.0}, journal="new"))
        ledger.add("mill", ended(0, {"unit": 3.0}, number=1))
    assert query(path, "SELECT device, power FROM dispatch") == [("unit", 1.0)]


def test_a_restarted_plant_replaces_an_unfinished_study_but_not_a_finished_one(path):
    with Ledger(path, run_info()) as ledger:
        add(ledger, PLANT, samples([0.0, 0.1, 0.2]), samples([0.0], journal="k", hertz=61.0))
        add(ledger, PLANT, StudyEnded("k", 0, "trip", "none"), samples([0.0, 0.1], journal="l"))
    assert read_results(path).trace("trip", "none").frequencies == (61.0,)


def test_progress_counts_intervals_that_everyone_ended(path):
    with Ledger(path, LIVE) as ledger:
        add(ledger, "mill", ended(0), ended(1))
        add(ledger, "town", ended(1), ended(2))
        ledger.flush()
        assert ledger.progress == RunProgress(intervals=1, study_runs=0)
        add(ledger, "mill", ended(2), ended(1, journal="new"))
        add(ledger, PLANT, StudyEnded("j", 0, "trip", "none"))
    with Ledger(path, LIVE) as reopened:
        assert reopened.progress == ledger.progress == RunProgress(intervals=2, study_runs=1)


@pytest.mark.parametrize(
    ("source", "entry"),
    [
        ("mill", ended(0, {"unit": math.nan})),
        ("mill", ended(0, {"a": DevicePower("twin", 1.0), "b": DevicePower("twin", 1.0)})),
        ("mill", ended(0, trades={"mill": (1.0, 1.0)})),
        ("mill", ended(2**61)),
        ("mill", samples([0.0])),
        (PLANT, ended()),
        (PLANT, GridSample("j", 0, 1e300, 60.0, 60.0, 60.0, {})),
        (PLANT, StudySamples("j", 0, "trip", "none", [0.0, 0.1], [60.0], {})),
    ],
)
def test_an_entry_that_makes_no_sense_leaves_only_a_gap(path, source, entry):
    with Ledger(path, LIVE) as ledger:
        add(ledger, source, entry)
        add(ledger, "town", ended(7))
    results = read_results(path)
    assert [gap[:4] for gap in results.gaps] == [(source, "j", 1, 1)]
    assert [row.interval for row in results.intervals] == [7]
    assert results.dispatch == results.trades == results.traces == results.grid == ()


def test_a_batch_that_does_not_fit_on_the_disk_is_kept_whole(path):
    with Ledger(path, LIVE) as ledger:
        ledger._database.execute("PRAGMA max_page_count = 1")
        add(ledger, "mill", *(verdict("town", interval=n) for n in range(1000)))
        with pytest.raises(LedgerWriteError, match="full"):
            ledger.flush()
        assert query(path, "SELECT * FROM cursors") == query(path, "SELECT * FROM verdicts") == []
        ledger._database.execute("PRAGMA max_page_count = 100000")
    assert query(path, "SELECT count(*) FROM verdicts") == [(1000,)]


def test_a_live_ledger_goes_on_when_participants_come_and_go(tmp_path):
    def live_with(buyer, interval, rules):
        devices = {"mill": {"unit": "generator"}, buyer: {"load": "load"}}
        journals = {
            "mill": [ended(interval, {"unit": 1.0}, {buyer: (1.0, 10.0)})],
            buyer: [ended(interval, {"load": -1.0}, {"mill": (-1.0, 10.0)}), verdict("mill")],
        }
        journals[buyer][1].interval = interval
        return recorded(tmp_path, run_info(live=True, participants=devices, rules=rules), journals)

    live_with("town", 0, "first")
    assert live_with("farm", 1, "second").info.former == ("town",)
    results = live_with("town", 2, "first")
    assert [(row.outcome, row.absent) for row in results.intervals] == [("cleared", ())] * 3
    assert [trade.buyer for trade in results.trades] == ["town", "farm", "town"]
    assert (results.warnings, results.info.former) == ((), ("farm",))
