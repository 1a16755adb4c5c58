"""Reaching a broker: its name, each of its addresses in turn, and TLS."""

import asyncio
import socket
import ssl
from functools import lru_cache
from pathlib import Path

from minga_broker.bus import Address
from minga_broker.refusals import HANDSHAKE_SECONDS


async def dial(
    address: Address, ca_file: Path | None, protocol: asyncio.Protocol
) -> asyncio.Transport:
    """Each address has its own time to answer, so that a dead one hides no other."""
    host, port, tls = address
    loop = asyncio.get_running_loop()
    trust = await asyncio.to_thread(_trust, ca_file) if tls else None  # it takes over a tick
    name, failures = host if tls else None, []
    for *_, (number, *_) in await loop.getaddrinfo(host, port, type=socket.SOCK_STREAM):
        try:
            async with asyncio.timeout(HANDSHAKE_SECONDS):
                transport, _ = await loop.create_connection(  # which sets TCP_NODELAY
                    lambda: protocol, str(number), port, ssl=trust, server_hostname=name
                )
        except OSError as error:
            failures.append(error)
        else:
            return transport
    raise max(failures, key=_how_near)


def _how_near(error: OSError) -> tuple[bool, bool]:
    """The address that came nearest to working says most."""
    return isinstance(error, ssl.SSLError | ConnectionResetError), isinstance(
        error, ConnectionError
    )


def _trust(ca_file: Path | None) -> ssl.SSLContext:
    return _context(ca_file, ca_file and ca_file.read_bytes())


@lru_cache(maxsize=8)
def _context(ca_file: Path | None, _content: object) -> ssl.SSLContext:
    """One for all the participants of a process, until the file is replaced."""
    return ssl.create_default_context(cafile=ca_file)
