"""Backups of folders whose journal or ledger is open, and what they refuse."""

import sys
from contextlib import closing

import pytest

import minga
from contract.stored import SETS, copy, every_set, make_newer, query
from minga.backup import databases
from minga.backup.folders import back_up, restore
from minga.record.ledger import Ledger
from minga_agent.journal.disk import DiskJournal
from results.journals import add, ended, run_info
from support.deployed import snapshot
from support.processes import wait_for

WRITER = """
import sys, time
from pathlib import Path
from minga_agent.journal.disk import DiskJournal
from minga_broker.messages.records import Contract, IntervalEnded, Progress
journal = DiskJournal(Path(sys.argv[1]), "me", "hours")
journal._db.execute("PRAGMA wal_autocheckpoint = 100")
for n in range(1, 20000):
    rest = 1, 0.1, 0.3, [], [Contract("peer", 1.0, 0.3, "j")], Progress([], [], [])
    journal.append(IntervalEnded(journal.id, n, n, "cleared", (), None, *rest))
    print(n, journal.inspect(), flush=True)
    time.sleep(0.003)
"""


@pytest.fixture
def backup(tmp_path):
    back_up(copy(SETS[0] / "deployed" / "village", tmp_path), tmp_path / "backup")
    return tmp_path / "backup"


def test_a_journal_is_copied_whole_while_it_is_written(processes, tmp_path):
    processes.spawn("me", [sys.executable, "-c", WRITER, tmp_path / "state" / "me.journal"])

    def written():
        return processes.log("me").count("\n")

    for turn in range(1, 9):
        least = wait_for(lambda: (n := written()) > 15 * turn and n, "entries")  # noqa: B023
        out = tmp_path / f"backup-{turn}"
        assert list(back_up(tmp_path / "state", out).files) == ["me.journal"]
        with closing(DiskJournal(out / "me.journal", "me", "hours")) as journal:
            assert journal.last >= least
            assert len(journal.unconfirmed("peer", "j", 10**6)) == journal.last
    assert set(processes.log("me").split()[1:-1:2]) == {"None"}


def test_a_journal_is_copied_again_if_its_log_starts_over_meanwhile(tmp_path, monkeypatch):
    plain, steps = databases.shutil.copyfile, []
    with closing(DiskJournal(tmp_path / "state" / "me.journal", "me", "hours")) as journal:

        def copy_and_write(source, target):
            plain(source, target)
            if not steps:
                steps.append(journal._db.execute("PRAGMA wal_checkpoint").fetchall())
                journal.append(ended(2, number=2))

        journal.append(ended(1, number=1))
        monkeypatch.setattr(databases.shutil, "copyfile", copy_and_write)
        back_up(tmp_path / "state", tmp_path / "backup")
    assert query(tmp_path / "backup" / "me.journal", "SELECT number FROM entries") == [(1,), (2,)]


def test_an_open_ledger_is_copied_without_the_files_made_from_it(tmp_path):
    with Ledger(tmp_path / "results" / "ledger.sqlite", run_info(live=True)) as ledger:
        add(ledger, "mill", ended(7, {"unit": 1.0}))
        ledger.flush()
        (tmp_path / "results" / "grid.csv").write_text("made again")
        back_up(tmp_path / "results", tmp_path / "backup")
    assert snapshot(tmp_path / "backup").keys() == {"ledger.sqlite", "backup.json"}
    assert minga.read_results(tmp_path / "backup").power(7, "mill") == 1


@every_set
def test_a_stored_grid_comes_back_as_it_was_and_only_for_its_user(samples, tmp_path):
    grid, again = copy(samples / "deployed", tmp_path), tmp_path / "it's again"
    files = back_up(grid, tmp_path / "backup").files
    restore(tmp_path / "backup", again)
    assert {it.stat().st_mode & 0o077 for it in (again, *map(again.joinpath, files))} == {0}
    assert (again / "village/password").read_bytes() == (grid / "village/password").read_bytes()
    for statement in ("SELECT * FROM entries", "PRAGMA user_version", "PRAGMA application_id"):
        for name in ("village/state/village.journal", "recorder/results/ledger.sqlite"):
            asked = statement.replace("entries", "entries" if "journal" in name else "contracts")
            assert query(again / name, asked) == query(grid / name, asked)


@pytest.mark.parametrize(
    "name", ["village/state/village.journal", "recorder/results/ledger.sqlite"]
)
def test_damage_leaves_no_backup(tmp_path, name):
    file = copy(SETS[0] / "deployed", tmp_path) / name
    file.write_bytes(file.read_bytes()[:9000])
    with pytest.raises(minga.InputError, match=f"{file.name} is damaged"):
        back_up(tmp_path / "deployed", tmp_path / "backups" / "new")
    assert list((tmp_path / "backups").iterdir()) == []


def test_nothing_is_replaced(backup, tmp_path):
    before = snapshot(tmp_path)
    with pytest.raises(minga.InputError, match=r"exists\. Choose a new name"):
        back_up(tmp_path / "village", backup)
    with pytest.raises(minga.InputError, match=r"exists\. Stop its process"):
        restore(backup, tmp_path / "village")
    with pytest.raises(minga.InputError, match="is inside"):
        back_up(tmp_path / "village", tmp_path / "village" / "copy")
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize(
    ("name", "harm", "words"),
    [
        ("password", lambda file: file.write_text("other"), "password has changed"),
        ("state/village.journal", lambda file: file.unlink(), "journal is missing"),
        ("backup.json", lambda file: file.unlink(), "has no backup.json"),
        ("backup.json", make_newer, "Upgrade Minga"),
        (
            "backup.json",
            lambda file: file.write_text(file.read_text().replace('"ca.pem', '"../ca.pem')),
            "outside it",
        ),
    ],
)
def test_a_backup_that_is_not_whole_is_not_restored(backup, tmp_path, name, harm, words):
    harm(backup / name)
    with pytest.raises(minga.InputError, match=words):
        restore(backup, tmp_path / "again")
    assert not (tmp_path / "again").exists()
