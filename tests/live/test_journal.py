"""A participant's journal on disk."""

import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest

from contract.stored import SETS, copy, query
from minga_agent.journal.base import JournalError, MemoryJournal
from minga_agent.journal.disk import DiskJournal, check_journal
from minga_broker.messages.records import (
    Contract,
    DevicePower,
    IntervalEnded,
    Progress,
    Verdict,
    Withdrawn,
)

TIMELINE = "intervals of 15min from 1970"


def outcome(journal, interval):
    contracts = [Contract("peer", 1.5, 0.25, "theirs")]
    results = 3, 0.1, 0.25, [DevicePower("unit", 1.5)], contracts, Progress([], [], [])
    return IntervalEnded(journal.id, journal.last + 1, interval, "cleared", (), None, *results)


def test_what_was_written_is_there_after_a_restart(tmp_path):
    with closing(DiskJournal(tmp_path / "j", "me", TIMELINE)) as journal:
        written = []
        for interval in (7, 8):
            written.append(outcome(journal, interval))
            journal.append(written[-1])
        journal.append(Verdict(journal.id, 3, 7, "peer", "confirmed"))
    with closing(DiskJournal(tmp_path / "j", "me", TIMELINE)) as again:
        assert (again.id, again.last, again.newest(5)) == (journal.id, 3, written)
        assert again.after(1, 1) == written[1:]
        assert again.unconfirmed("peer", "theirs", 5) == [(8, 0, written[1].contracts[0])]
        assert again.unconfirmed("peer", "another disk", 5) == []
        assert again.contract(7, "peer") == (written[0].contracts[0], False)
        assert again.contract(9, "peer") == (None, False)


def test_a_full_disk_loses_nothing_and_can_be_mended(tmp_path):
    with closing(DiskJournal(tmp_path / "j", "me", TIMELINE)) as journal:
        journal._db.execute("PRAGMA max_page_count = 8")

        def fill():
            for interval in range(1000):
                journal.append(outcome(journal, interval))

        with pytest.raises(JournalError, match="is full"):
            fill()
        journal._db.execute("PRAGMA max_page_count = 1000")
        journal.append(outcome(journal, journal.last))
        assert [each.number for each in journal.after(0, 1000)] == list(range(1, journal.last + 1))
        assert len(journal.unconfirmed("peer", "theirs", 1000)) == journal.last


@pytest.mark.parametrize(
    ("statement", "said"),
    [
        ("PRAGMA user_version = 3", "newer Minga"),
        ("PRAGMA application_id = 5", "not a Minga journal"),
        ("UPDATE journal SET participant = 'you'", "journal of you"),
        ("UPDATE journal SET timeline = 'intervals of 1h from 1970'", "intervals of 1h"),
    ],
)
def test_a_journal_that_does_not_fit_is_refused_and_left_as_it_is(tmp_path, statement, said):
    DiskJournal(path := tmp_path / "j", "me", TIMELINE).close()
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute(statement)
    before = path.read_bytes()
    with pytest.raises(JournalError, match=said):
        DiskJournal(path, "me", TIMELINE)
    assert path.read_bytes() == before


def test_a_damaged_journal(tmp_path):
    (tmp_path / "j").write_bytes(b"not a database" * 100)
    with pytest.raises(JournalError, match="damaged"):
        DiskJournal(tmp_path / "j", "me", TIMELINE)


def test_damage_deep_in_a_journal_is_found_by_a_check_and_at_the_start(tmp_path):
    with closing(DiskJournal(path := tmp_path / "j", "me", TIMELINE)) as journal:
        for interval in range(60):
            journal.append(outcome(journal, interval))
    check_journal(path, "me", TIMELINE)
    path.write_bytes(path.read_bytes()[:-4096] + bytes(4096))
    for look in (check_journal, DiskJournal):
        with pytest.raises(JournalError, match=r"damaged\. Restore it"):
            look(path, "me", TIMELINE)


@pytest.mark.parametrize("mishap", ["deleted", "folder deleted", "replaced"])
def test_a_journal_that_is_taken_away_in_use_is_written_again(tmp_path, mishap):
    with closing(DiskJournal(path := tmp_path / "state" / "j", "me", TIMELINE)) as journal:
        journal.append(outcome(journal, 7))
        assert journal.inspect() is None
        for file in list(path.parent.iterdir()) if mishap == "folder deleted" else [path]:
            file.unlink()
        if mishap == "replaced":
            path.write_text("an old copy")
        elif mishap == "folder deleted":
            path.parent.rmdir()
        journal.append(outcome(journal, 8))
        assert "nothing is lost" in journal.inspect()
    kept = [file.read_text() for file in path.parent.glob("j.damaged-*")]
    assert kept == ["an old copy"] * (mishap == "replaced")
    with closing(DiskJournal(path, "me", TIMELINE)) as again:
        assert (again.id, again.inspect()) == (journal.id, None)
        assert [each.interval for each in again.newest(5)] == [7, 8]


def test_a_deletion_in_the_middle_of_a_write_is_noticed(tmp_path):
    with closing(DiskJournal(path := tmp_path / "j", "me", TIMELINE)) as journal:
        journal._db.set_trace_callback(lambda statement: statement == "COMMIT" and path.unlink())
        journal.append(outcome(journal, 7))
        assert "was deleted" in journal.inspect()
        assert path.exists()


@pytest.mark.parametrize("on_disk", [True, False])
def test_revisions_are_confirmed_apart_and_a_withdrawal_frees_their_numbers(tmp_path, on_disk):
    journal = DiskJournal(tmp_path / "j", "me", TIMELINE) if on_disk else MemoryJournal("j")
    for interval in (7, 8):
        journal.append(outcome(journal, interval))
    less = Contract("peer", 0.5, 0.25, "theirs")
    journal.append(replace(outcome(journal, 7), revision=40, contracts=[less]))
    journal.append(Verdict(journal.id, 4, 7, "peer", "confirmed"))
    assert [(it.interval, it.revision) for it in journal.newest(5)] == [(7, 40), (8, 0)]
    assert journal.contract(7, "peer") == (outcome(journal, 7).contracts[0], False)
    assert journal.contract(7, "peer", 40) == (less, True)

    journal.append(Withdrawn(journal.id, 5, 7, 7, "The clock was wrong."))
    assert (journal.outcome(7), journal.contract(7, "peer", 40)) == (None, (None, False))
    assert journal.last_of(IntervalEnded).interval == 8
    journal.append(outcome(journal, 7))
    assert sorted(it[:2] for it in journal.unconfirmed("peer", "theirs", 5)) == [(7, 0), (8, 0)]
    assert len(journal.after(0, 99)) == 6
    if on_disk:
        journal.close()


def test_a_journal_of_version_1_is_upgraded_with_all_that_it_held(tmp_path):
    path = copy(SETS[0] / "deployed" / "village" / "state", tmp_path) / "village.journal"
    query(path, "INSERT INTO unconfirmed VALUES ('peer', 7, 1.5, 0.25, 'theirs')")
    ((name, *owner),), bodies = query(path, "SELECT * FROM journal"), "SELECT body FROM entries"
    before = query(path, bodies)
    check_journal(path, *owner)
    assert query(path, "PRAGMA user_version") == [(1,)]
    with closing(DiskJournal(path, *owner)) as journal:
        assert (journal.id, journal.starts[-1][0]) == (name, len(before) + 1)
        assert journal.unconfirmed("peer", "theirs", 5) == [
            (7, 0, outcome(journal, 7).contracts[0])
        ]
    assert (query(path, "PRAGMA user_version"), query(path, bodies)) == ([(2,)], before)
