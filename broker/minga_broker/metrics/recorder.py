"""The recorder's metrics, on one bus."""

from collections.abc import Callable, Collection, Iterator

from minga_broker.messages.base import Message
from minga_broker.messages.records import Entry, Replay
from minga_broker.metrics import catalogue as m
from minga_broker.metrics.meter import Meter, Reading


class RecorderMeter(Meter):
    """`recorded` counts the ledger's whole intervals. It is called from the reader's thread."""

    def __init__(self, bus: str, sources: Collection[str], recorded: Callable[[], int]) -> None:
        super().__init__(bus)
        self._sources = sources
        self._recorded = recorded
        self._entries = self._replays = 0

    def _received(self, sender: str, message: Message) -> None:
        self._entries += isinstance(message, Entry) and sender in self._sources

    def _sent(self, message: Message) -> None:
        self._replays += isinstance(message, Replay)

    def _readings(self, since: float) -> Iterator[Reading]:
        yield m.ENTRIES.at(self._entries, bus=self.bus)
        yield m.REPLAYS.at(self._replays, bus=self.bus)
        if self.bus == "market":
            yield m.RECORDED.at(self._recorded())
