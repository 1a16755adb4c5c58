"""A broker on a loopback port, of whichever kind this machine has."""

import contextlib
import socket
import threading
from collections.abc import Iterator
from typing import Literal

from minga_broker.launch.embedded import running_amqtt
from minga_broker.launch.errors import BrokerError, PortTakenError
from minga_broker.launch.mosquitto import find_mosquitto, loopback_settings, running_mosquitto

BrokerKind = Literal["auto", "mosquitto", "amqtt"]


def free_port() -> int:
    """A port that was free a moment ago."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port: int = probe.getsockname()[1]
        return port


@contextlib.contextmanager
def loopback_broker(
    kind: BrokerKind, ended: threading.Event, port: int | None = None
) -> Iterator[tuple[str, str]]:
    """The broker's name and URL. With no `port` it takes a free one. `ended` is set if it dies."""
    program = None if kind == "amqtt" else find_mosquitto()
    if program is None and kind == "mosquitto":
        raise BrokerError("Mosquitto is not installed. Install it, or use the embedded amqtt.")
    with contextlib.ExitStack() as stack:
        for tries_left in reversed(range(1 if port else 5)):
            chosen = port or free_port()
            try:
                if program is None:
                    stack.enter_context(running_amqtt(chosen))
                else:
                    stack.enter_context(
                        running_mosquitto(program, loopback_settings(chosen), ended)
                    )
                break
            except PortTakenError:
                if not tries_left:
                    raise PortTakenError(
                        f"Port {chosen} is taken. Stop what listens there, or choose another."
                    ) from None
        yield "embedded amqtt" if program is None else "Mosquitto", f"mqtt://127.0.0.1:{chosen}"
