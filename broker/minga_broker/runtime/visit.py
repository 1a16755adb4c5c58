"""A short visit to a bus, on aiomqtt: a command listens or asks, and leaves."""

import asyncio
import contextlib
import logging
import socket
import time
from collections import Counter
from collections.abc import Callable

import aiomqtt

from minga_broker.core import Core, Envelope
from minga_broker.messages.codec import UnreadableError, decode, encode
from minga_broker.mqtt.connection import usable_broker
from minga_broker.mqtt.dial import PROTOCOLS
from minga_broker.mqtt.link import Address, Link
from minga_broker.mqtt.refusals import HANDSHAKE_SECONDS, ConnectError
from minga_broker.mqtt.tls import tls_context
from minga_broker.mqtt.topics import Topics, in_batches, topic_filter
from minga_broker.runtime.sealed import seal_for

TURN_SECONDS = 0.02
TRIES = 2

_unheard = logging.Logger("aiomqtt", logging.CRITICAL)  # its failures are raised as well


async def visit(core: Core, link: Link, seconds: float, satisfied: Callable[[], bool]) -> None:
    """Run a core until it is satisfied, or for `seconds` after connecting.

    Raises `ConnectError`. aiomqtt gives only a time-out for most refusals, so the broker is
    first chosen and tried as a lasting process does it, which names the cause.
    """
    for _ in range(TRIES):
        address = await usable_broker(core.name, link)
        with contextlib.suppress(aiomqtt.MqttError):
            async with _client(link, address) as client:
                await _Visit(core, link, client).run(seconds, satisfied)
            return
        if satisfied():
            return
    raise ConnectError(f"The broker at {address} keeps dropping the connection. See its log.")


def _client(link: Link, address: Address) -> aiomqtt.Client:
    return aiomqtt.Client(
        address.host,
        address.port,
        username=link.username,
        password=link.password,
        identifier=link.new_client_id(),
        protocol=aiomqtt.ProtocolVersion(PROTOCOLS[link.mqtt_version]),
        keepalive=link.keep_alive,
        timeout=HANDSHAKE_SECONDS,
        tls_context=tls_context(link.ca_file, link.certificate) if address.tls else None,
        transport="tcp" if address.path is None else "websockets",
        websocket_path=address.path,
        websocket_headers=address.http_headers,
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        logger=_unheard,
    )


class _Visit:
    def __init__(self, core: Core, link: Link, client: aiomqtt.Client) -> None:
        self._core = core
        self._client = client
        self._answers: list[Envelope] = []
        self._seal = seal_for(core, link, Counter())
        self._filters = [topic_filter(link.grid, it) for it in (self._seal or core).subscriptions]
        self._topics = Topics(link.grid, core.name)

    async def run(self, seconds: float, satisfied: Callable[[], bool]) -> None:
        for batch in in_batches(self._filters):
            await self._client.subscribe(batch)
        # A task of its own, since a time-out on each message would lose some.
        listening, end = asyncio.create_task(self._listen()), time.monotonic() + seconds
        try:
            while not (satisfied() or listening.done()) and time.monotonic() < end:
                if self._seal:
                    self._seal.wake(time.time())
                answers, self._answers = self._answers, []
                await self._post(answers + self._core.wake(time.time()))
                await asyncio.sleep(TURN_SECONDS)
        finally:
            listening.cancel()
            with contextlib.suppress(asyncio.CancelledError):
                await listening

    async def _listen(self) -> None:
        """It publishes nothing: on Python 3.11 aiomqtt can swallow a cancellation there."""
        async for each in self._client.messages:
            if each.retain:
                continue
            route, now = self._topics.parts[each.topic.value], time.time()
            seal, payload = self._seal, each.payload
            opened = seal.open(route, payload, now) if seal else [(route[0], payload)]
            for channel, plain in opened:
                self._answers += self._read(channel, route[1], plain)

    def _read(self, channel: str, sender: str, payload: bytes) -> list[Envelope]:
        try:
            message = decode(payload, channel)
        except UnreadableError as error:
            return self._core.reject(sender, str(error), time.time())
        return self._core.receive(sender, message, time.time())

    async def _post(self, envelopes: list[Envelope]) -> None:
        clear = (((message.channel, to), encode(message)) for to, message in envelopes)
        for route, payload in self._seal.seal(envelopes) if self._seal else clear:
            await self._client.publish(self._topics.written[route], payload)
