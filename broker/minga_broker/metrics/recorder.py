"""The recorder's metrics, on one bus."""

from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple

from minga_broker.messages.base import Message
from minga_broker.messages.records import Entry, Replay
from minga_broker.metrics import catalogue as m
from minga_broker.metrics.meter import Meter, Reading


class LedgerState(NamedTuple):
    """Its whole intervals, why it cannot be written, and the trades that it does not bill."""

    intervals: int
    trouble: str | None
    disputed: int
    rejected: int


class RecorderMeter(Meter):
    """`state` is called from the reader's thread."""

    def __init__(
        self, bus: str, sources: Collection[str], state: Callable[[], LedgerState]
    ) -> None:
        super().__init__(bus)
        self._sources = sources
        self._state = state
        self._entries = self._replays = 0

    def troubles(self) -> list[str]:
        trouble = self._state().trouble
        return [trouble] if trouble and self.bus == "market" else []

    def _received(self, sender: str, message: Message) -> None:
        self._entries += isinstance(message, Entry) and sender in self._sources

    def _sent(self, message: Message) -> None:
        self._replays += isinstance(message, Replay) and message.note is None

    def _readings(self, since: float) -> Iterator[Reading]:
        yield m.ENTRIES.at(self._entries, bus=self.bus)
        yield m.REPLAYS.at(self._replays, bus=self.bus)
        if self.bus == "market":
            state = self._state()
            yield m.RECORDED.at(state.intervals)
            yield m.LEDGER_OK.at(state.trouble is None)
            yield m.UNBILLED.at(state.disputed, status="disputed")
            yield m.UNBILLED.at(state.rejected, status="rejected")
