"""Where a simulated participant keeps its journal."""

import copy
import sqlite3
from contextlib import closing

from minga_agent.journal.base import JournalError, is_withdrawn, started_again
from minga_agent.journal.disk import DiskJournal
from minga_broker.messages.records import Withdrawn

_READS = ("contract", "unconfirmed", "outcome")


class Disk:
    """A journal that outlives its process. It can fill up, be damaged, edited and restored."""

    def __init__(self, journal):
        self.journal = journal
        self.full = False
        self.damage = None
        self.edits = {}  # by number, what the recorder is sent in an entry's place
        self.edited = set()  # the intervals of all edits, even those that a restore undid
        self.lost = []  # the entries of each history that a restore replaced

    def __getattr__(self, name):
        if name in _READS:
            self._refuse_if_damaged()
        return getattr(self.journal, name)

    def inspect(self):
        return self.damage or self.journal.inspect()

    def append(self, entry):
        self._refuse_if_damaged()
        if self.full:
            raise JournalError("The disk is full.")
        self.journal.append(entry)

    def after(self, number, count):
        self._refuse_if_damaged()
        return [self.edits.get(it.number, it) for it in self.journal.after(number, count)]

    def written(self):
        return self.journal.after(0, self.journal.last)

    def entries(self):
        """Those that still stand."""
        entries = self.written()
        withdrawals = [entry for entry in entries if isinstance(entry, Withdrawn)]
        return [entry for entry in entries if not is_withdrawn(entry, withdrawals)]

    def back_up(self):
        if not isinstance(self.journal, DiskJournal):
            return copy.deepcopy(self.journal)
        with closing(sqlite3.connect(":memory:")) as backup:
            self.journal._db.backup(backup)
            return backup.serialize()

    def restore(self, backup, name):
        self.lost.append(self.written())
        self.edits = {}
        if isinstance(self.journal, DiskJournal):
            self.journal.close()
            (path := self.journal._file.path).write_bytes(backup)
            self.journal = DiskJournal(path, name, "simulated time")
        else:
            self.journal = backup
            backup.starts = started_again(backup.starts, backup.last)

    def _refuse_if_damaged(self):
        if self.damage:
            raise JournalError(self.damage)
