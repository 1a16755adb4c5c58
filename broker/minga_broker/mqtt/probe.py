"""Messages that a process sends to itself, to learn what a broker drops in silence."""

import asyncio
import contextlib
import secrets
import time

import msgpack

from minga_broker.messages.codec import VERSION

ECHO_SECONDS = 1.5
LEAST_PACKET = 2048
"""Bytes. A broker that takes less is refused at once, since ordinary records come near that."""
HEADER_BYTES = 8
"""The most that a packet at QoS 0 holds besides its topic and payload."""


def packet_size(topic: str, payload: bytes) -> int:
    """At most four bytes too many. Minga's topics are ASCII."""
    return HEADER_BYTES + len(topic) + len(payload)


class Probes:
    """One connection's probes, and which have come back.

    Each carries the connection's id, since a process's two buses may share a broker and a topic.
    """

    def __init__(self, topic: str) -> None:
        self.topic = topic
        self._fields = {"v": VERSION, "kind": "probe", "id": secrets.token_hex(8)}
        self.plain = bytes(msgpack.packb(self._fields))
        self.latest = time.monotonic()
        self.has_padded = False
        self._plain = 0
        self._news = asyncio.Event()
        self._has_ended = False

    def padded(self, size: int) -> bytes:
        """A probe whose packet has that size."""

        def probe(padding: int) -> bytes:
            return bytes(msgpack.packb(self._fields | {"padding": bytes(max(padding, 0))}))

        return probe(2 * size - packet_size(self.topic, probe(size)))

    def hear(self, payload: bytes) -> None:
        if payload.startswith(self.plain[1:], 1):  # the first byte counts the fields
            self.latest = time.monotonic()
            self._plain += payload == self.plain
            self.has_padded |= payload != self.plain
            self._news.set()

    def end(self) -> None:
        """No more will come."""
        self._has_ended = True
        self._news.set()

    async def reach(self, count: int) -> bool:
        """Whether so many plain probes have come back, or do so soon."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(ECHO_SECONDS):
                while self._plain < count and not self._has_ended:
                    self._news.clear()
                    await self._news.wait()
        return self._plain >= count
