"""Runs one core over MQTT: messages and the clock go in, and its envelopes go out."""

import asyncio
import math
import time
from collections import Counter
from collections.abc import Callable, Sequence

from minga_broker.core import Core, Envelope
from minga_broker.messages.base import Message
from minga_broker.messages.codec import UnreadableError, decode, encode
from minga_broker.metrics.meter import Meter
from minga_broker.mqtt.connection import Connection
from minga_broker.mqtt.link import Link
from minga_broker.mqtt.topics import Topics, topic_filter
from minga_broker.runtime.sealed import seal_for

Action = Callable[[float], list[Envelope]]
LONGEST_SLEEP = 1.0
"""A core is woken at least this often, so that it notices a clock that was set."""


class Host:
    """Make it on the loop that is to run it. `patience` is the connection's."""

    def __init__(
        self, core: Core, link: Link, patience: float | None = None, meter: Meter | None = None
    ) -> None:
        counts: Counter[str] = Counter()
        self._seal = seal_for(core, link, counts)
        self.core = core
        self._grid, self._subscriptions = link.grid, core.subscriptions
        self.meter = meter
        self.last_turn = time.monotonic()  # stands still if the loop is stuck
        self.connection = Connection(core.name, link, self._filters(), self._deliver, patience)
        self.connection.counts = counts
        self._topics = Topics(link.grid, core.name)
        self._loop = asyncio.get_running_loop()
        self._failure: asyncio.Future[None] = self._loop.create_future()
        self._timer: asyncio.TimerHandle | None = None
        self._alarm = -math.inf

    async def run(self) -> None:
        """Until cancelled, when the core says goodbye, or until the core or connection fails."""
        connecting = asyncio.create_task(self.connection.run())
        self._turn()
        try:
            await asyncio.wait((connecting, self._failure), return_when="FIRST_COMPLETED")
            await (self._failure if self._failure.done() else connecting)
        except asyncio.CancelledError:
            self._step(self.core.leave)
            raise
        finally:
            self._failure.cancel()
            connecting.cancel()
            await asyncio.gather(connecting, return_exceptions=True)

    def start(self) -> None:
        """Start the core's timers. Until now it has only listened."""
        self._ring()

    def _filters(self) -> list[str]:
        wanted = (self._seal or self.core).subscriptions
        return [topic_filter(self._grid, each) for each in wanted]

    def _turn(self) -> None:
        if not self._failure.done():
            self.last_turn = time.monotonic()
            self._loop.call_later(1.0, self._turn)

    def _deliver(self, arrived: list[tuple[str, bytes]]) -> None:
        self.connection.counts["received"] += len(arrived)
        self._step(None, arrived)

    def _ring(self) -> None:
        self._alarm = math.inf
        self._step(self._wake)

    def _wake(self, now: float) -> list[Envelope]:
        if self._seal:
            self._seal.wake(now)
        envelopes = self.core.wake(now)
        if self.core.subscriptions is not self._subscriptions:
            self._subscriptions = self.core.subscriptions
            self.connection.listen_to(self._filters())
        return envelopes

    def _step(self, action: Action | None, arrived: Sequence[tuple[str, bytes]] = ()) -> None:
        """Let the core act or read, then post all its envelopes together."""
        if self._failure.done():
            return
        try:
            now = time.time()
            envelopes = [*self._observed(None, action(now))] if action else []
            seal, parts = self._seal, self._topics.parts
            for topic, payload in arrived:
                route = parts[topic]
                if seal is None:
                    envelopes += self._read(route[0], route[1], payload, now)
                    continue
                for channel, plain in seal.open(route, payload, now):
                    envelopes += self._read(channel, route[1], plain, now)
            if envelopes or (seal and seal.outbox):
                self._post(envelopes)
            if (due := self.core.due) < self._alarm or self._alarm == math.inf:
                self._set_alarm(due)
        except Exception as error:  # `run` raises it, where a callback's would only be logged
            self._failure.set_exception(error)

    def _read(self, channel: str, sender: str, payload: bytes, now: float) -> list[Envelope]:
        try:
            message = decode(payload, channel)
        except UnreadableError as error:
            self.connection.counts["unreadable"] += 1
            return self._observed(None, self.core.reject(sender, str(error), now))
        return self._observed((sender, message), self.core.receive(sender, message, now))

    def _observed(self, heard: tuple[str, Message] | None, sent: list[Envelope]) -> list[Envelope]:
        if self.meter is not None:
            self.meter.observe(heard, sent)
        return sent

    def _post(self, envelopes: list[Envelope]) -> None:
        topics = self._topics.written
        if self._seal:
            packets = [(topics[route], frame) for route, frame in self._seal.seal(envelopes)]
        else:
            packets = [(topics[message.channel, to], encode(message)) for to, message in envelopes]
        self.connection.publish(packets)

    def _set_alarm(self, due: float) -> None:
        if self._timer is not None:
            self._timer.cancel()
        now = time.time()
        wait = min(max(due - now, 0.0), LONGEST_SLEEP)
        self._alarm = now + wait
        # uvloop rounds a wait to whole milliseconds, and would spin on one rounded down.
        self._timer = self._loop.call_later(math.ceil(wait * 1e3) / 1e3, self._ring)
