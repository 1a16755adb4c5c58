"""The plant's side of the record channel."""

from typing import Literal

from minga_broker.core import RECORDER, Envelope
from minga_broker.feed import MemoryLog
from minga_broker.messages.records import Entry, Status

STATUS_PERIOD = 1.0


class PlantLog(MemoryLog):
    """A log whose entries also go to the recorder."""

    def publish(self, entry: Entry) -> Envelope:
        """Keep the entry numbered `last` + 1, and address it."""
        self.append(entry)
        return RECORDER, entry

    def status(
        self,
        state: Literal["running", "done", "left"],
        now: float,
        *,
        problems: list[str],
        counts: dict[str, int],
        frequency: float | None = None,
    ) -> Envelope:
        return RECORDER, Status(
            self.id, self.first, self.last, state, now, problems, counts, frequency=frequency
        )
