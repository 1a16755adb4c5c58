"""Ports that stay free while a test leaves them unbound, as when it restarts a broker.

They lie below those that the system hands out, and each of pytest's workers has its own.
"""

import contextlib
import itertools
import os
import socket

_WORKER = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
_FIRST = 12_000 + 1000 * (_WORKER % 20)
_PORTS = itertools.cycle(range(_FIRST, _FIRST + 1000))


def free_port():
    for port in itertools.islice(_PORTS, 1000):
        with contextlib.suppress(OSError), socket.socket() as probe:
            probe.bind(("127.0.0.1", port))
            return port
    raise RuntimeError(f"no port from {_FIRST} on is free")
