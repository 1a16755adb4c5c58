"""A participant's journal on disk."""

import sqlite3
from contextlib import closing

import pytest

from minga_agent.journal.base import JournalError
from minga_agent.journal.disk import DiskJournal
from minga_broker.messages.records import Contract, DevicePower, IntervalEnded, Progress, Verdict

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
