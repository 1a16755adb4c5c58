"""Where a simulated participant keeps its journal."""

from minga_agent.journal.base import JournalError


class Disk:
    """A journal that outlives its process, on a disk that can fill up."""

    def __init__(self, journal):
        self.journal = journal
        self.full = False

    def __getattr__(self, name):
        return getattr(self.journal, name)

    def append(self, entry):
        if self.full:
            raise JournalError("The disk is full.")
        self.journal.append(entry)

    def entries(self):
        return self.journal.after(0, self.journal.last)
