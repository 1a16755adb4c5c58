"""A broker on a loopback port, of whichever kind this machine has."""

import contextlib
import logging
import socket
import threading
from collections.abc import Iterator
from typing import Literal

from minga_broker.launch.embedded import running_amqtt
from minga_broker.launch.errors import BrokerError, PortTakenError
from minga_broker.launch.mosquitto import find_mosquitto, loopback_settings, running_mosquitto

BrokerKind = Literal["auto", "mosquitto", "amqtt"]

_log = logging.getLogger(__name__)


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
    with contextlib.ExitStack() as running:
        for _ in range(1 if port else 5):
            chosen = port or free_port()
            try:
                name = _start(kind, chosen, ended, running)
            except PortTakenError:
                continue
            yield name, f"mqtt://127.0.0.1:{chosen}"
            return
    raise PortTakenError(f"Port {chosen} is taken. Stop what listens there, or choose another.")


def _start(
    kind: BrokerKind, port: int, ended: threading.Event, running: contextlib.ExitStack
) -> str:
    """Gives its name. Unless Mosquitto was asked for, amqtt stands in for one that cannot run."""
    if kind != "amqtt" and (program := find_mosquitto()):
        try:
            running.enter_context(running_mosquitto(program, loopback_settings(port), ended))
            return "Mosquitto"
        except BrokerError as error:
            if kind == "mosquitto" or isinstance(error, PortTakenError):
                raise
            _log.warning("%s The slower embedded amqtt takes its place.", error)
    elif kind == "mosquitto":
        raise BrokerError("Mosquitto is not installed. Install it, or use the embedded amqtt.")
    running.enter_context(running_amqtt(port))
    return "embedded amqtt"
