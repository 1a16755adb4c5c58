"""One process as a scraper sees it: its hosts' connections and meters together."""

import time
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Protocol

from minga_broker.core import Core
from minga_broker.metrics import catalogue as m
from minga_broker.metrics.meter import Meter, Metering, Reading
from minga_broker.mqtt.connection import Connection

STUCK_SECONDS = 10.0

_DROPPED = ("unreadable", "forged", "unsealed", "repeated", "stale")


class Host(Protocol):
    """What runs one core. `last_turn` is when its loop last turned, on the monotonic clock."""

    core: Core
    meter: Meter | None
    connection: Connection
    last_turn: float


class Monitor:
    """`hosts` may still be empty, and fill as the process starts. A broker's stays `None`."""

    def __init__(self, metering: Metering, hosts: Sequence[Host] | None = None) -> None:
        self.role, self.grid = metering.role, metering.grid
        self._hosts = hosts

    def troubles(self) -> list[str]:
        """Why this process cannot do its work. What ails its peers is no trouble of its own."""
        if self._hosts is not None and not self._hosts:
            return ["Starting."]
        own = [
            f"{host.core.name}: {it}" for host, meter in self._metered() for it in meter.troubles()
        ]
        return own + [
            f"{host.core.name} on the {meter.bus} bus: {trouble}"
            for host, meter in self._metered()
            if (trouble := _trouble(host))
        ]

    def problems(self) -> list[str]:
        metered = self._metered()
        return [f"{host.core.name}: {it}" for host, meter in metered for it in meter.problems()]

    def read(self, since: float) -> Iterator[Reading]:
        yield m.INFO.at(1, role=self.role, version=_release())
        yield m.HEALTHY.at(not self.troubles())
        for host, meter in self._metered():
            yield from _connection(host, meter.bus)
            yield from meter.read(since)

    def _metered(self) -> list[tuple[Host, Meter]]:
        return [(host, host.meter) for host in self._hosts or () if host.meter]


def _trouble(host: Host) -> str | None:
    if (still := time.monotonic() - host.last_turn) > STUCK_SECONDS:
        return f"It has been stuck for {still:.0f} s."
    return host.connection.trouble


def _connection(host: Host, bus: str) -> Iterator[Reading]:
    connection, name = host.connection, host.core.name
    yield m.CONNECTED.at(connection.connected.is_set(), node=name, bus=bus)
    yield m.RECONNECTS.at(connection.counts["reconnects"], node=name, bus=bus)
    for fate in ("sent", "unsent", "received", *_DROPPED):
        yield m.MESSAGES.at(connection.counts[fate], node=name, bus=bus, fate=fate)
    if (expiry := connection.certificate_expiry) is not None:
        yield m.EXPIRY.at(expiry, node=name, bus=bus)


@cache
def _release() -> str:
    from importlib.metadata import version

    return version("minga")
