"""Reaching a broker without blocking the loop: its name, each address, TLS and WebSocket."""

import asyncio
import contextlib
import socket
import ssl
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from typing import Any

from paho.mqtt.client import Client, WebsocketConnectionError
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion

from minga_broker.mqtt.link import Address, Link
from minga_broker.mqtt.refusals import HANDSHAKE_SECONDS, other_version
from minga_broker.mqtt.stream import Stream
from minga_broker.mqtt.tls import tls_context

HANDSHAKES_AT_ONCE = 32
PROTOCOLS = {"3.1.1": MQTTProtocolVersion.MQTTv311, "5": MQTTProtocolVersion.MQTTv5}

_threads = ThreadPoolExecutor(8 * HANDSHAKES_AT_ONCE, "handshake")  # each starts when needed


class DialledClient(Client):
    """paho on a connection that is open already. Its own dialling would block."""

    def __init__(self, link: Link, address: Address, stream: Stream) -> None:
        super().__init__(
            CallbackAPIVersion.VERSION2,
            link.new_client_id(),
            protocol=PROTOCOLS[link.mqtt_version],
            transport="tcp" if address.path is None else "websockets",
        )
        self.stream = stream
        self._is_used = False
        if link.username is not None:
            self.username_pw_set(link.username, link.password)
        if address.path is not None:
            self.ws_set_options(address.path, address.http_headers)

    def _create_socket_connection(self) -> Any:
        if self._is_used:  # paho dials again only to offer MQTT 3.1
            raise other_version("3.1.1")
        self._is_used = True
        return self.stream


async def dial(link: Link, address: Address) -> DialledClient:
    """A client whose CONNECT is ready to leave.

    Each of the host's addresses has its own time to answer, so that a dead one hides no other.
    """
    loop, failures = asyncio.get_running_loop(), []
    places = await loop.getaddrinfo(address.host, address.port, type=socket.SOCK_STREAM)
    for family, kind, number, _, place in places:
        try:
            return await _connect(Stream(socket.socket(family, kind, number)), place, link, address)
        except OSError as error:
            failures.append(error)
    raise max(failures, key=_how_near)


async def _connect(stream: Stream, place: Any, link: Link, address: Address) -> DialledClient:
    try:
        stream.socket.setblocking(False)
        stream.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        async with asyncio.timeout(HANDSHAKE_SECONDS):
            await asyncio.get_running_loop().sock_connect(stream.socket, place)
        client = DialledClient(link, address, stream)
        if address.tls or address.path is not None:
            await _shake_hands(client, link, address)
        else:
            client.connect(address.host, address.port, link.keep_alive)
    except BaseException:
        stream.socket.close()
        raise
    return client


async def _shake_hands(client: DialledClient, link: Link, address: Address) -> None:
    stream = client.stream
    if address.tls:
        context = await asyncio.to_thread(tls_context, link.ca_file, link.certificate)
        stream.socket = context.wrap_socket(
            stream.socket, server_hostname=address.host, do_handshake_on_connect=False
        )

    def shake() -> None:
        stream.settimeout(HANDSHAKE_SECONDS)
        if isinstance(stream.socket, ssl.SSLSocket):
            stream.socket.do_handshake()
        client.connect(address.host, address.port, link.keep_alive)

    async with _gate(asyncio.get_running_loop(), address):
        await _in_thread(shake, stream.socket)


async def _in_thread(shake: Callable[[], None], connected: socket.socket) -> None:
    """However this ends, the thread has let go of the socket."""
    shaking = asyncio.get_running_loop().run_in_executor(_threads, shake)
    try:
        async with asyncio.timeout(HANDSHAKE_SECONDS):
            await asyncio.shield(shaking)
    finally:
        if not shaking.done():
            with contextlib.suppress(OSError):
                socket.socket.shutdown(connected, socket.SHUT_RDWR)  # beneath TLS
            await asyncio.gather(shaking, return_exceptions=True)


@lru_cache(maxsize=16)
def _gate(_loop: asyncio.AbstractEventLoop, _address: Address) -> asyncio.Semaphore:
    """Hundreds of TLS handshakes at once would all advance together, and all run out of time."""
    return asyncio.Semaphore(HANDSHAKES_AT_ONCE)


def _how_near(error: OSError) -> tuple[bool, bool]:
    """The address that came nearest to working says most."""
    was_reached = isinstance(error, ssl.SSLError | ConnectionResetError | WebsocketConnectionError)
    return was_reached, isinstance(error, ConnectionError)
