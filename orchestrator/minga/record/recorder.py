"""The core that writes what it hears to the ledger. It takes no part in clearing or control.

Invariants:
- Each journal's entries reach the ledger once and in order. A missing one is asked for until it
  comes or its source can no longer send it, and is then recorded as a gap.
- Memory is bounded. What does not fit is dropped unacknowledged, and asked for again later.
- At most `OPEN_REQUESTS` batches are under way, so a broker's queue for the recorder never fills.
"""

import logging
import math
import random
from collections.abc import Iterable

from minga.record.ahead import GridClock
from minga.record.ledger import Ledger, LedgerWriteError
from minga.record.roster import NewOutline
from minga.record.stream import FIRST_WAIT, LONGEST_WAIT, Stream
from minga_broker.core import RECORDER, Core, CoreError, Envelope, PeriodicTimer, Subscription
from minga_broker.messages.base import Message
from minga_broker.messages.records import Entry, RecorderNote, Replay, Status

log = logging.getLogger(__name__)

FLUSH_AFTER = 0.5
"""Seconds that an entry may wait in memory."""
BATCH_WEIGHT = 5_000
"""A batch this heavy is committed without waiting."""
BACKLOG_WEIGHT = 100_000
"""While the ledger cannot be written, no more than this is kept."""
RETRY_AFTER = 2.0
"""Seconds between tries to write to a full disk."""
STUCK_AFTER = 300.0
"""Seconds without a write after which a run that is not live fails, so that it cannot hang."""

NOTE_PERIOD = 1.0
"""Live, seconds between two notes to one participant, and two looks at the grid's clock."""

OPEN_REQUESTS = 8
JOURNALS_FOLLOWED = 4
"""For each source. Only the newest normally has anything to say."""
STRANGERS_NAMED = 20

_STRANGER = (
    "%r sends records, but is not in this recorder's roster. If it has joined the grid, copy "
    "outline.json and keys.json from the operator. Its records are then fetched from its journal."
)


class Recorder(Core):
    """Records the `sources` of one bus. Recorders of different buses may share a ledger."""

    name = RECORDER
    subscriptions = (Subscription("record", RECORDER),)

    def __init__(self, ledger: Ledger, sources: Iterable[str]) -> None:
        self._ledger = ledger
        self._streams: dict[str, dict[str, Stream]] = {
            source: {} for source in sources if source not in ledger.info.former
        }
        self._unfinished = set(self._streams)
        self._strangers: set[str] = set()
        self._behind: dict[Stream, None] = {}  # in the order of their turns
        self._requests: dict[Stream, float] = {}  # when each stops counting as under way
        self._ask_at = math.inf
        self._flush_at = math.inf
        self._failing_since: float | None = None
        self._random = random.Random(0)
        self._notes = {source: PeriodicTimer(NOTE_PERIOD) for source in self._streams}
        self._clock, self._look = GridClock(ledger.info), PeriodicTimer(NOTE_PERIOD)

    @property
    def finished(self) -> bool:
        """Whether every source has said `done`, and all of its entries have come."""
        return not self._unfinished

    @property
    def due(self) -> float:
        return min(self._ask_at, self._flush_at if self._ledger.pending else math.inf)

    def follow_roster(self, outline: NewOutline) -> None:
        """On the market's bus: listen to the newcomers too."""
        self._ledger.follow_roster(outline)
        for source in outline.info.participants.keys() - self._streams.keys():
            self._streams[source], self._notes[source] = {}, PeriodicTimer(NOTE_PERIOD)

    def receive(self, sender: str, message: Message, now: float) -> list[Envelope]:
        if sender not in self._streams and not sender.startswith("@"):
            self._name_stranger(sender)
        if sender not in self._streams or not isinstance(message, Entry | Status):
            return []
        stream = self._stream(sender, message.journal)
        if isinstance(message, Status):
            stream.hear(message)
            notes = self._answer(sender, message, now)
            return self._follow(stream, now) + notes
        if self._has_room():
            stream.take(message)
        else:
            stream.notice(message)
        return self._follow(stream, now)

    def reject(self, sender: str, reason: str, now: float) -> list[Envelope]:
        if not (streams := self._streams.get(sender)):
            return []
        stream = next(reversed(streams.values()))
        stream.reject()
        return self._follow(stream, now)

    def wake(self, now: float) -> list[Envelope]:
        envelopes = self._ask(now)
        self._flush_if_due(now)
        return envelopes

    def leave(self, now: float) -> list[Envelope]:
        for streams in self._streams.values():
            for replaced in list(streams.values())[:-1]:
                replaced.abandon()
        self._flush(now)
        return []

    def _answer(self, source: str, status: Status, now: float) -> list[Envelope]:
        """Live, take a participant's time, and tell it how the recorder stands."""
        ledger = self._ledger
        if not ledger.info.live or status.recorder is None:
            return []
        self._clock.hear(source, status.clock, now)
        if self._look.fires(now) and (horizon := self._clock.horizon(now)) is not None:
            ledger.set_horizon(horizon)
        if not self._notes[source].fires(now):
            return []
        counts = ledger.unbilled[source, "disputed"], ledger.unbilled[source, "rejected"]
        note = RecorderNote("present", ledger.trouble and ledger.trouble[:1000], *counts)
        if status.starts:
            note.stored, note.start = ledger.stored(source, status), status.starts[-1][1]
        return [(source, Replay("", 0, note))]

    def _name_stranger(self, sender: str) -> None:
        is_news = sender not in self._strangers and sender not in self._ledger.info.participants
        if is_news and self._ledger.info.live and len(self._strangers) < STRANGERS_NAMED:
            self._strangers.add(sender)
            log.warning(_STRANGER, sender[:64])

    def _has_room(self) -> bool:
        return self._ledger.pending < BACKLOG_WEIGHT

    def _stream(self, source: str, journal: str) -> Stream:
        """A journal's stream. Each source's are kept in the order in which they were last heard."""
        streams = self._streams[source]
        if (stream := streams.pop(journal, None)) is None:
            stream = Stream(self._ledger, source, journal)
            for replaced in filter(lambda older: older.is_silent, streams.values()):
                replaced.abandon()
                self._stop_asking(replaced)
        streams[journal] = stream
        if len(streams) > JOURNALS_FOLLOWED:
            oldest = streams.pop(next(iter(streams)))
            oldest.abandon()
            self._stop_asking(oldest)
        return stream

    def _follow(self, stream: Stream, now: float) -> list[Envelope]:
        """Act on a change in one stream."""
        if self._update_finished(stream.source) and self.finished:
            self._flush(now)
        self._flush_if_due(now)
        if stream.is_behind:
            is_new = stream not in self._behind
            self._behind[stream] = None
            return self._ask(now) if is_new or _is_due(stream.ask_at, now) else []
        if stream in self._behind:
            self._stop_asking(stream)
            return self._ask(now)
        return []

    def _update_finished(self, source: str) -> bool:
        """Say whether the source has finished just now."""
        if not any(stream.is_finished for stream in self._streams[source].values()):
            self._unfinished.add(source)
        elif source in self._unfinished:
            self._unfinished.remove(source)
            return True
        return False

    def _ask(self, now: float) -> list[Envelope]:
        """Send the requests that are due, as far as there is room for their answers."""
        self._requests = {
            stream: expiry
            for stream, expiry in self._requests.items()
            if not _is_due(min(expiry, stream.ask_at), now)
        }
        if not self._has_room():
            self._ask_at = now + RETRY_AFTER if self._behind else math.inf
            return []
        envelopes: list[Envelope] = []
        for stream in list(self._behind):
            if len(self._requests) == OPEN_REQUESTS:
                self._ask_at = min(min(end, s.ask_at) for s, end in self._requests.items())
                return envelopes
            if _is_due(stream.ask_at, now):
                envelopes += self._take_turn(stream, now)
        self._ask_at = min((stream.ask_at for stream in self._behind), default=math.inf)
        return envelopes

    def _take_turn(self, stream: Stream, now: float) -> list[Envelope]:
        """Ask for a batch and go to the back of the line. A silent stream rests until heard."""
        self._stop_asking(stream)
        if stream.is_silent:
            if stream.journal != next(reversed(self._streams[stream.source])):
                stream.abandon()
            return []
        self._behind[stream] = None
        self._requests[stream] = now + 2 * FIRST_WAIT
        return [(stream.source, stream.ask(now, jitter=self._random.uniform(1, 1.25)))]

    def _stop_asking(self, stream: Stream) -> None:
        self._behind.pop(stream, None)
        self._requests.pop(stream, None)

    def _flush_if_due(self, now: float) -> None:
        if not self._ledger.pending:
            self._flush_at = math.inf
            return
        if self._flush_at == math.inf:
            self._flush_at = now + FLUSH_AFTER
        is_heavy = self._ledger.pending >= BATCH_WEIGHT and self._failing_since is None
        if is_heavy or _is_due(self._flush_at, now):
            self._flush(now)

    def _flush(self, now: float) -> None:
        try:
            self._ledger.flush()
        except LedgerWriteError as error:
            self._retry_later(error, now)
            return
        if self._failing_since is not None:
            log.warning("The ledger can be written again.")
        self._failing_since, self._flush_at = None, math.inf

    def _retry_later(self, error: LedgerWriteError, now: float) -> None:
        if self._failing_since is None:
            log.error("%s The recorder keeps trying, and will fill the gap afterwards.", error)
            self._failing_since = now
        elif not self._ledger.info.live and now - self._failing_since > STUCK_AFTER:
            raise CoreError(f"{error} Free some space and run again.") from error
        self._flush_at = now + RETRY_AFTER


def _is_due(time: float, now: float) -> bool:
    """A timer further off than any wait was set before the clock went back, and is due too."""
    return not now < time <= now + 2 * LONGEST_WAIT
