"""One MQTT connection, from CONNECT until it is lost."""

import asyncio
import math
import ssl
import time
from collections.abc import Callable, Sequence
from typing import Any

from paho.mqtt.client import MQTTMessage
from paho.mqtt.reasoncodes import ReasonCode

from minga_broker.mqtt import probe, refusals
from minga_broker.mqtt.dial import dial
from minga_broker.mqtt.link import Address, Link
from minga_broker.mqtt.pump import Pump
from minga_broker.mqtt.refusals import HANDSHAKE_SECONDS, ConnectError
from minga_broker.mqtt.topics import in_batches, probe_topic

SUSPECT_SECONDS = 10.0
"""A connection that is lost this soon after a large packet may have been cut for it."""

Deliver = Callable[[list[tuple[str, bytes]]], None]
"""Takes the topic and payload of all the messages that came in one read."""


class Session:
    """`lost` is set when the connection ends. A session is never used again after that.

    It opens only if the broker takes packets of `needed` bytes, and lets it be `name`. Afterwards
    `needed` is what the next session should try, which names a limit that cut this one.
    """

    def __init__(
        self,
        name: str,
        link: Link,
        address: Address,
        deliver: Deliver,
        needed: int = probe.LEAST_PACKET,
    ) -> None:
        self.address = address
        self.needed = needed
        self.lost = asyncio.Event()
        self.certificate_expiry: float | None = None
        self._name = name
        self._link = link
        self._deliver = deliver
        # Minga's own open brokers have no rules, and a busy amqtt would seem to deny a probe.
        self._has_rules = not address.is_loopback or bool(link.username or link.certificate)
        self._probes = probe.Probes(probe_topic(link.grid, name))
        self._pump: Pump | None = None
        self._answers: asyncio.Queue[list[ReasonCode] | None] = asyncio.Queue()
        self._arrived: list[tuple[str, bytes]] = []
        self._limit: float = math.inf  # an MQTT 5 broker states its largest packet
        self._largest, self._largest_at = 0, -math.inf

    async def open(self, filters: Sequence[str]) -> None:
        """Connect and subscribe, or raise `ConnectError`."""
        try:
            await self._log_in()
            await self._subscribe([self._probes.topic])
            await self._prove_access()
            await self._prove_size()
            await self._subscribe(filters)
        except (OSError, ConnectError) as error:
            self.close()
            cause = refusals.explain(error, self._link, self.address)
            raise ConnectError(f"{self.address}: {cause}") from None
        except asyncio.CancelledError:
            self.close()
            raise

    def recheck(self, patience: float) -> None:
        """Probe again, or close if none has come back for that long. The next `open` says why.

        A broker that is only slow keeps its clients, since any late echo counts.
        """
        if self._has_rules:
            if time.monotonic() - self._probes.latest > patience:
                self.close()
            self._send_probes(self._probes.plain)

    def publish(self, messages: list[tuple[str, bytes]]) -> bool:
        """Send topics and payloads in one write. False if they were dropped."""
        for topic, payload in messages:
            if (size := probe.packet_size(topic, payload)) > probe.LEAST_PACKET:
                self._note_large(size)
        return self._pump is not None and self._pump.publish(messages)

    def listen_to(self, filters: Sequence[str]) -> None:
        """Subscribe to more. Access goes by role, so the answer need not be awaited."""
        self._client.on_subscribe = None
        for batch in in_batches(filters):
            self._client.subscribe(batch)

    def close(self) -> None:
        if self._pump is not None:
            self._pump.close()

    def _note_large(self, size: int) -> None:
        now = time.monotonic()
        if size >= self._largest or now - self._largest_at > SUSPECT_SECONDS:
            self._largest, self._largest_at = size, now
        if size > self._limit:
            self.close()

    async def _log_in(self) -> None:
        self._client = client = await dial(self._link, self.address)
        client.on_connect = self._on_connect
        client.on_subscribe = lambda _, __, ___, codes, ____: self._answers.put_nowait(codes)
        client.on_message = self._on_message
        self._pump = Pump(client, self._hand_over, self._on_end)
        secured = client.stream.socket
        if isinstance(secured, ssl.SSLSocket) and (certificate := secured.getpeercert()):
            self.certificate_expiry = ssl.cert_time_to_seconds(str(certificate["notAfter"]))
        code, *_ = await self._answer()
        if code.is_failure:
            raise refusals.refused(code, self._link)
        self._pump.keep_alive()

    async def _subscribe(self, filters: Sequence[str]) -> None:
        batches = in_batches(filters)
        for batch in batches:
            self._client.subscribe(batch)
        for _ in batches:
            if any(code.is_failure for code in await self._answer()):
                raise ConnectError("its access rules (ACL) deny a subscription")

    async def _answer(self) -> list[ReasonCode]:
        async with asyncio.timeout(HANDSHAKE_SECONDS):
            codes = await self._answers.get()
        if codes is not None:
            return codes
        failure = self._pump and self._pump.failure
        raise failure if isinstance(failure, OSError | ConnectError) else ConnectionAbortedError

    async def _prove_access(self) -> None:
        """A broker drops a denied message in silence, so send one that must come back."""
        if not self._has_rules:
            return
        self._send_probes(self._probes.plain)
        if await self._probes.reach(1):
            return
        if self.lost.is_set():
            raise ConnectError("it hung up at the first message. Check its access rules (ACL)")
        await self._subscribe([self._probes.topic])  # an answer shows that the link is not to blame
        if not await self._probes.reach(1):
            raise refusals.denied(self._name, self._link)

    async def _prove_size(self) -> None:
        """At a packet that is too large a broker hangs up, or passes on only the one behind it."""
        if self.needed > self._limit:
            raise refusals.too_small(self.needed, f"it limits packets to {self._limit:,} bytes")
        self._send_probes(self._probes.padded(self.needed), self._probes.plain)
        is_through = await self._probes.reach(1 + self._has_rules)
        if not self._probes.has_padded and (is_through or self.lost.is_set()):
            deed = "dropped" if is_through else "hung up at"
            raise refusals.too_small(self.needed, f"it limits packets, and {deed} a large one")
        self.needed = probe.LEAST_PACKET

    def _send_probes(self, *payloads: bytes) -> None:
        if self._pump is not None:
            self._pump.publish((self._probes.topic, payload) for payload in payloads)

    def _on_connect(self, _: Any, __: Any, ___: Any, code: ReasonCode, properties: Any) -> None:
        self._limit = getattr(properties, "MaximumPacketSize", math.inf)
        self._answers.put_nowait([code])

    def _on_message(self, _: Any, __: Any, message: MQTTMessage) -> None:
        if message.retain:  # Minga retains nothing, so this is someone's leftover
            return
        topic, payload = message.topic, bytes(message.payload)
        if topic == self._probes.topic:
            self._probes.hear(payload)
        else:
            self._arrived.append((topic, payload))

    def _hand_over(self) -> None:
        if arrived := self._arrived:
            self._arrived = []
            self._deliver(arrived)

    def _on_end(self) -> None:
        if time.monotonic() - self._largest_at < SUSPECT_SECONDS:
            self.needed = self._largest
        self._answers.put_nowait(None)
        self._probes.end()
        self.lost.set()
