"""One MQTT connection, from CONNECT until it is lost."""

import asyncio
import contextlib
import secrets
import ssl
import time
from collections.abc import Callable, Sequence

import msgpack

from minga_broker.messages.codec import VERSION
from minga_broker.mqtt import packets
from minga_broker.mqtt.dial import dial
from minga_broker.mqtt.link import Address, Link
from minga_broker.mqtt.refusals import (
    HANDSHAKE_SECONDS,
    HUNG_UP,
    ConnectError,
    denied,
    explain,
    refused,
)
from minga_broker.mqtt.topics import probe_topic

KEEPALIVE = 5
"""Seconds. A broker drops a client that is silent for one and a half times as long."""
QUIET_SECONDS = KEEPALIVE - 1.5
"""Silence in either direction after which a ping is sent."""
ECHO_SECONDS = 1.5
LINGER_SECONDS = 1.0
MOST_UNSENT_BYTES = 16 * 2**20
"""What may wait behind a stalled socket. Later messages are dropped, as a bad link would."""

Deliver = Callable[[list[tuple[bytes, bytes]]], None]
"""Takes the topic and payload of all the messages that came in one read."""

_PROBE = msgpack.packb({"v": VERSION, "kind": "probe"})


class Session(asyncio.Protocol):
    """`lost` is set when the connection ends. A session is never used again after that.

    With a `name`, it opens only if the broker lets it write and read as that name.
    """

    def __init__(
        self, bus: Link, address: Address, deliver: Deliver, name: str | None = None
    ) -> None:
        self.address = address
        self.lost = asyncio.Event()
        self.certificate_expiry: float | None = None
        self._name = name
        self._probe = None if name is None else probe_topic(bus.grid, name)
        self._probe_bytes = self._probe and self._probe.encode()
        self._bus = bus
        self._deliver = deliver
        self._reader = packets.Reader()
        self._transport: asyncio.Transport | None = None
        self._answers: asyncio.Queue[tuple[int, bytes]] = asyncio.Queue(1)
        self._echo = asyncio.Event()
        self._echoed = self._heard = self._spoke = time.monotonic()
        self._pinged = 0.0

    async def open(self, filters: Sequence[str]) -> None:
        """Connect and subscribe, or raise `ConnectError`."""
        try:
            await self._dial()
            await self._log_in()
            await self._subscribe([*filters, self._probe] if self._probe else filters)
            await self._prove_access()
        except (OSError, ConnectError) as error:
            self.close()
            raise ConnectError(f"{self.address}: {explain(error, self.address.tls)}") from None
        except asyncio.CancelledError:
            self.close()
            raise

    def recheck(self, patience: float) -> None:
        """Probe again, or close if none has come back for that long. The next `open` says why.

        A broker that is only slow keeps its clients, since any late echo counts.
        """
        if self._probe is None:
            return
        if time.monotonic() - self._echoed > patience:
            self.close()
        self.send(packets.publish(packets.string(self._probe), _PROBE))

    def send(self, data: bytes) -> bool:
        """Write whole packets. False if they were dropped."""
        transport = self._transport
        if transport is None or transport.is_closing():
            return False
        if transport.get_write_buffer_size() > MOST_UNSENT_BYTES:
            return False
        transport.write(data)
        self._spoke = time.monotonic()
        return True

    def keep_alive(self) -> None:
        """Call about once a second: pings the broker, and gives up on one that stays silent."""
        now, is_awaited = time.monotonic(), self._pinged > self._heard
        if is_awaited and now - self._pinged > KEEPALIVE:
            self.close()
        elif not is_awaited and now - self._heard > QUIET_SECONDS:
            self._pinged = now
            self.send(packets.PING)
        elif now - self._spoke > QUIET_SECONDS:
            self.send(packets.PING)

    def close(self) -> None:
        """What was sent gets a moment to leave, even if the broker has stopped reading."""
        if (transport := self._transport) is not None:
            self.send(packets.DISCONNECT)
            transport.close()
            asyncio.get_running_loop().call_later(LINGER_SECONDS, _abort, transport)
            self.connection_lost(None)

    def connection_lost(self, exc: Exception | None) -> None:
        self._transport = None
        self._answer(0, b"")
        self.lost.set()

    def data_received(self, data: bytes) -> None:
        self._heard = time.monotonic()
        try:
            arrived = self._reader.feed(data)
        except packets.NotMqttError:
            self.close()
            return
        messages = []
        for first, body in arrived:
            if first == packets.PUBLISH:
                end = 2 + int.from_bytes(body[:2])
                if (topic := body[2:end]) != self._probe_bytes:
                    messages.append((topic, body[end:]))
                else:
                    self._echo.set()
                    self._echoed = self._heard
            elif first & 0xF0 not in (packets.PUBLISH, packets.PINGRESP):
                self._answer(first, body)
        if messages:
            self._deliver(messages)

    async def _dial(self) -> None:
        self._transport = transport = await dial(self.address, self._bus.ca_file, self)
        if certificate := transport.get_extra_info("peercert"):
            self.certificate_expiry = ssl.cert_time_to_seconds(certificate["notAfter"])

    async def _log_in(self) -> None:
        # Nobody can guess this client id, so nobody can evict us by taking it.
        bus, client_id = self._bus, f"minga{secrets.token_hex(9)}"
        request = packets.connect(client_id, KEEPALIVE, bus.username, bus.password)
        if code := (await self._ask(request, packets.CONNACK))[1]:
            raise refused(code, bus)

    async def _subscribe(self, filters: Sequence[str]) -> None:
        if packets.DENIED in (await self._ask(packets.subscribe(filters), packets.SUBACK))[2:]:
            raise ConnectError("its access rules (ACL) deny a subscription")

    async def _ask(self, request: bytes, expected: int) -> bytes:
        if not self.send(request) and self._answers.empty():
            raise ConnectError(HUNG_UP)
        async with asyncio.timeout(HANDSHAKE_SECONDS):
            first, body = await self._answers.get()
        if first != expected or len(body) < 2:
            raise ConnectError(HUNG_UP)
        return body

    def _answer(self, first: int, body: bytes) -> None:
        if self._answers.empty():
            self._answers.put_nowait((first, body))

    async def _prove_access(self) -> None:
        """A broker drops a denied message in silence, so send one that must come back."""
        if self._name is None or self._probe is None:
            return
        self.send(packets.publish(packets.string(self._probe), _PROBE))
        if await self._hears_echo():
            return
        if self.lost.is_set():
            raise ConnectError("it hung up at the first message. Check its access rules (ACL)")
        await self._subscribe([self._probe])  # an answer shows that the link is not to blame
        if not await self._hears_echo():
            raise denied(self._name, self._bus)

    async def _hears_echo(self) -> bool:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(ECHO_SECONDS):
                await self._echo.wait()
        return self._echo.is_set()


def _abort(transport: asyncio.Transport) -> None:
    with contextlib.suppress(AttributeError):  # asyncio's TLS transport, once it is closed
        transport.abort()
