"""Reaching a broker: its name, each of its addresses in turn, and TLS."""

import asyncio
import contextlib
import socket
import ssl
from functools import lru_cache
from pathlib import Path

from minga_broker.mqtt.link import Address
from minga_broker.mqtt.refusals import HANDSHAKE_SECONDS, ConnectError

HANDSHAKES_AT_ONCE = 32


async def dial(
    address: Address, ca_file: Path | None, protocol: asyncio.Protocol
) -> asyncio.Transport:
    """Each address has its own time to answer, so that a dead one hides no other."""
    loop, failures = asyncio.get_running_loop(), []
    trust = await asyncio.to_thread(_trust, ca_file) if address.tls else None  # takes over a tick
    places = await loop.getaddrinfo(address.host, address.port, type=socket.SOCK_STREAM)
    for family, kind, number, _, place in places:
        try:
            link = socket.socket(family, kind, number)
            return await _connect(link, place, address, trust, protocol)
        except OSError as error:
            failures.append(error)
    raise max(failures, key=_how_near)


async def _connect(
    link: socket.socket,
    place: tuple[object, ...],
    address: Address,
    trust: ssl.SSLContext | None,
    protocol: asyncio.Protocol,
) -> asyncio.Transport:
    loop, name = asyncio.get_running_loop(), address.host if trust else None
    with contextlib.ExitStack() as ours:
        ours.enter_context(link).setblocking(False)
        async with asyncio.timeout(HANDSHAKE_SECONDS):
            await loop.sock_connect(link, place)
        async with _gate(loop, address), asyncio.timeout(HANDSHAKE_SECONDS):
            ours.pop_all()  # the loop takes the socket over, and sets TCP_NODELAY
            transport, _ = await loop.create_connection(
                lambda: protocol, sock=link, ssl=trust, server_hostname=name
            )
    return transport


@lru_cache(maxsize=16)
def _gate(_loop: asyncio.AbstractEventLoop, _address: Address) -> asyncio.Semaphore:
    """Hundreds of TLS handshakes at once would all advance together, and all run out of time."""
    return asyncio.Semaphore(HANDSHAKES_AT_ONCE)


def _how_near(error: OSError) -> tuple[bool, bool]:
    """The address that came nearest to working says most."""
    was_reached = isinstance(error, ssl.SSLError | ConnectionResetError)
    return was_reached, isinstance(error, ConnectionError)


def _trust(ca_file: Path | None) -> ssl.SSLContext:
    try:
        return _context(ca_file, ca_file and ca_file.read_bytes())
    except OSError:
        raise ConnectError(f"{ca_file} holds no certificate. Copy the authority's again") from None


@lru_cache(maxsize=8)
def _context(ca_file: Path | None, _content: object) -> ssl.SSLContext:
    """One for all the participants of a process, until the file is replaced."""
    return ssl.create_default_context(cafile=ca_file)
