"""One MQTT connection, from CONNECT until it is lost: paho, driven by the event loop."""

import asyncio
import contextlib
import secrets
import socket
import ssl
import time
from collections.abc import Callable, Sequence
from typing import Any

import msgpack
from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from minga_broker.bus import Address, Bus
from minga_broker.codec import VERSION
from minga_broker.topics import probe_topic

KEEPALIVE = 5
HANDSHAKE_SECONDS = 5.0
ECHO_SECONDS = 1.5
MOST_UNSENT_BYTES = 16 * 2**20
"""What may wait behind a stalled socket. Later messages are dropped, as a bad link would."""

_PROBE = msgpack.packb({"v": VERSION, "kind": "probe"})
_CERTIFICATE_REMEDIES = {
    "expired": "Renew it with `minga deploy --renew`, or correct this host's clock",
    "not yet valid": "Correct this host's clock",
    "mismatch": "Call the broker by the name that its certificate was made for",
    "": "Check that this process has the certificate of the authority that signed it",
}


class ConnectError(Exception):
    """A broker could not be used. The message names the cause."""


class Session:
    """`lost` is set when the connection ends. A session is never used again after that.

    With a `name`, it opens only if the broker lets it write and read as that name.
    """

    def __init__(
        self,
        bus: Bus,
        address: Address,
        deliver: Callable[[str, bytes], None],
        name: str | None = None,
    ) -> None:
        self.address = address
        self.lost = asyncio.Event()
        self.certificate_expiry: float | None = None
        self._name = name
        self._probe = None if name is None else probe_topic(bus.grid, name)
        self._echo = asyncio.Event()
        self._echoed = time.monotonic()
        self._bus = bus
        self._deliver = deliver
        self._loop = asyncio.get_running_loop()
        self._inbox: list[MQTTMessage] = []
        self._answer: asyncio.Future[str | None] = self._loop.create_future()
        self._socket: Any = None
        self._descriptor = -1
        self._unsent = 0
        # Nobody can guess this client id, so nobody can evict us by taking it.
        self._client = client = Client(
            CallbackAPIVersion.VERSION2, f"minga{secrets.token_hex(9)}", reconnect_on_failure=False
        )
        client.connect_timeout = HANDSHAKE_SECONDS
        client.on_connect = self._on_connect
        client.on_subscribe = self._on_subscribe
        client.on_message = lambda _client, _data, message: self._inbox.append(message)
        client.on_socket_close = lambda *_: self._forget_socket()
        if bus.username is not None:
            client.username_pw_set(bus.username, bus.password)

    async def open(self, filters: Sequence[str]) -> None:
        """Connect and subscribe, or raise `ConnectError`."""
        try:
            await self._loop.run_in_executor(None, self._dial)
            self._attach()
            await self._expect_answer()
            await self._subscribe([*filters, self._probe] if self._probe else filters)
            await self._prove_access()
        except (OSError, ConnectError) as error:
            self.close()
            raise ConnectError(f"{self.address}: {_explain(error)}") from None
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
        self.publish(self._probe, _PROBE)

    def publish(self, topic: str, payload: bytes) -> bool:
        """Send at QoS 0. False if the message was dropped."""
        if self._descriptor < 0 or self._unsent > MOST_UNSENT_BYTES:
            return False
        self._client.publish(topic, payload)
        if self._client.want_write():
            self._watch_writes()
            self._unsent += len(payload)
        return True

    def keep_alive(self) -> None:
        """Call about once a second: pings the broker, and gives up on one that stays silent."""
        if self._descriptor >= 0:
            self._client.loop_misc()
            self._watch_writes()

    def close(self) -> None:
        if self._descriptor >= 0:
            connection = self._socket
            self._client.disconnect()
            self._forget_socket()
            connection.close()

    def _dial(self) -> None:
        """Resolving, connecting and the TLS handshake all block, so they run in a thread."""
        if self.address.tls:
            self._client.tls_set_context(ssl.create_default_context(cafile=self._bus.ca_file))
        self._client.connect(self.address.host, self.address.port, KEEPALIVE)

    def _attach(self) -> None:
        self._socket = self._client.socket()
        if self._socket is None:
            raise ConnectError("it closed the connection")
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if self.address.tls:
            expiry = self._socket.getpeercert()["notAfter"]
            self.certificate_expiry = ssl.cert_time_to_seconds(expiry)
        self._descriptor = self._socket.fileno()
        self._loop.add_reader(self._descriptor, self._read)
        self._watch_writes()

    async def _subscribe(self, filters: Sequence[str]) -> None:
        self._client.subscribe([(each, 0) for each in filters])
        self._watch_writes()
        await self._expect_answer()

    async def _prove_access(self) -> None:
        """A broker drops a denied message in silence, so send one that must come back."""
        if self._probe is None:
            return
        self.publish(self._probe, _PROBE)
        if await self._hears_echo():
            return
        if self.lost.is_set():
            raise ConnectError("it hung up at the first message. Check its access rules (ACL)")
        await self._subscribe([self._probe])  # an answer shows that the link is not to blame
        if not await self._hears_echo():
            raise ConnectError(
                f"its access rules (ACL) do not let {self._who} act as {self._name!r} "
                f"in the grid {self._bus.grid!r}"
            )

    async def _hears_echo(self) -> bool:
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self._echo.wait(), ECHO_SECONDS)
        return self._echo.is_set()

    @property
    def _who(self) -> str:
        return f"the user {self._bus.username!r}" if self._bus.username else "anonymous clients"

    async def _expect_answer(self) -> None:
        refusal = await asyncio.wait_for(self._answer, HANDSHAKE_SECONDS)
        self._answer = self._loop.create_future()
        if refusal or self.lost.is_set():
            raise ConnectError(refusal or "it closed the connection")

    def _settle(self, refusal: str | None) -> None:
        if not self._answer.done():
            self._answer.set_result(refusal)

    def _on_connect(
        self, _client: Client, _data: Any, _flags: Any, code: ReasonCode, _: Any
    ) -> None:
        if code in ("Not authorized", "Bad user name or password"):
            cause = "a wrong or missing password, or a revoked identity"
            self._settle(f"it refused {self._who}: {cause}")
        else:
            self._settle(f"it refused the connection ({code})" if code.is_failure else None)

    def _on_subscribe(
        self, _c: Client, _data: Any, _id: int, codes: list[ReasonCode], _: Any
    ) -> None:
        denied = any(code.is_failure for code in codes)
        self._settle("its access rules (ACL) deny a subscription" if denied else None)

    def _read(self) -> None:
        try:
            self._client.loop_read()
            while self.address.tls and self._descriptor >= 0 and self._socket.pending():
                self._client.loop_read()
        except (ValueError, LookupError):  # paho, on bytes that are not MQTT
            self.close()
        inbox, self._inbox = self._inbox, []
        for message in inbox:
            if message.retain:  # Minga retains nothing, so this is somebody's leftover
                continue
            if message.topic == self._probe:
                self._echo.set()
                self._echoed = time.monotonic()
            else:
                self._deliver(message.topic, bytes(message.payload))

    def _watch_writes(self) -> None:
        if self._descriptor >= 0 and not self._unsent and self._client.want_write():
            self._unsent = 1
            self._loop.add_writer(self._descriptor, self._write)

    def _write(self) -> None:
        self._client.loop_write()
        if self._descriptor >= 0 and not self._client.want_write():
            self._unsent = 0
            self._loop.remove_writer(self._descriptor)

    def _forget_socket(self) -> None:
        if self._descriptor >= 0:
            self._loop.remove_reader(self._descriptor)
            self._loop.remove_writer(self._descriptor)
            self._descriptor = -1
            self._settle(
                "it closed the connection. Check that it speaks MQTT, and whether over TLS"
            )
            self.lost.set()


def _explain(error: Exception) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        cause = error.verify_message.rstrip(".")
        remedy = next(text for word, text in _CERTIFICATE_REMEDIES.items() if word in cause)
        return f"its certificate was refused ({cause}). {remedy}"
    if isinstance(error, ssl.SSLError):
        return f"TLS failed ({error.reason or error}). Check that this port uses TLS"
    if isinstance(error, ConnectionRefusedError):
        return "nothing listens there. Start the broker, or check the port"
    if isinstance(error, socket.gaierror):
        return "the host's name is unknown"
    if isinstance(error, TimeoutError):
        return f"no answer in {HANDSHAKE_SECONDS:g} s"
    return str(error)
