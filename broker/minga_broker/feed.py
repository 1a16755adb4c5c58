"""A source's side of the record channel: a numbered log that the recorder can ask to replay."""

from collections import deque
from itertools import islice
from typing import Protocol

from minga_broker.core import RECORDER, Envelope
from minga_broker.messages.records import Entry, Replay

REPLAY_BATCH = 50
"""Entries sent for one request, well under what a broker queues for a subscriber."""


class Log(Protocol):
    """Entries numbered from `first` to `last` without gaps. Empty when `last` < `first`."""

    @property
    def id(self) -> str: ...

    @property
    def first(self) -> int: ...

    @property
    def last(self) -> int: ...

    def after(self, number: int, count: int) -> list[Entry]:
        """The first `count` entries numbered above `number`."""


class MemoryLog:
    """A log that keeps its newest `keep` entries, or all of them."""

    def __init__(self, log_id: str, keep: int | None = None) -> None:
        self.id = log_id
        self.last = 0
        self._entries: deque[Entry] = deque(maxlen=keep)

    @property
    def first(self) -> int:
        return self.last - len(self._entries) + 1

    def append(self, entry: Entry) -> None:
        """Add the entry numbered `last` + 1."""
        self._entries.append(entry)
        self.last = entry.number

    def after(self, number: int, count: int) -> list[Entry]:
        skip = min(max(number + 1 - self.first, 0), len(self._entries))
        return list(islice(self._entries, skip, skip + count))


def replay(log: Log, request: Replay) -> list[Envelope]:
    """Answer the recorder with the next batch of what it lacks."""
    if request.journal != log.id or request.note is not None:
        return []
    return [(RECORDER, entry) for entry in log.after(request.after, REPLAY_BATCH)]
