"""The shape of a meter. It stands beside a core, which knows nothing of it."""

import threading
from collections.abc import Callable, Iterable, Sequence
from typing import Literal, NamedTuple

from minga_broker.core import Core, Envelope
from minga_broker.messages.base import Message
from minga_broker.messages.records import Replay


class Metric(NamedTuple):
    """A counter if its name ends in `_total`, and else a gauge."""

    name: str
    help: str

    @property
    def kind(self) -> Literal["counter", "gauge"]:
        return "counter" if self.name.endswith("_total") else "gauge"

    def at(self, value: float, **labels: str) -> "Reading":
        return Reading(self, labels, float(value))


class Reading(NamedTuple):
    """Labels come from the roster and from fixed lists, never from what a peer sends."""

    metric: Metric
    labels: dict[str, str]
    value: float


class Meter:
    """Watches one core on the `market` or `field` bus. One thread may read as another observes."""

    def __init__(self, bus: str) -> None:
        self.bus = bus
        self._lock = threading.Lock()

    def observe(self, heard: tuple[str, Message] | None, envelopes: Sequence[Envelope]) -> None:
        """Take one step of the core. What it replays for the recorder is no news."""
        if heard is not None and isinstance(heard[1], Replay):
            return
        with self._lock:
            if heard is not None:
                self._received(*heard)
            for _, message in envelopes:
                self._sent(message)

    def read(self, since: float) -> list[Reading]:
        """`since` is when this reader last read, on the monotonic clock."""
        with self._lock:
            return list(self._readings(since))

    def troubles(self) -> list[str]:
        """What makes the core unhealthy, beside its connection."""
        return []

    def problems(self) -> list[str]:
        """What `minga status` would list. A process may be healthy in spite of them."""
        return []

    def _received(self, sender: str, message: Message) -> None:
        pass

    def _sent(self, message: Message) -> None:
        pass

    def _readings(self, since: float) -> Iterable[Reading]:
        return ()


class Metering(NamedTuple):
    """What kind of process this is, and how its cores are metered."""

    role: str
    grid: str
    meter_for: Callable[[Core], Meter] = lambda _: Meter("field")
