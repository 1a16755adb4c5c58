"""Checks of the devices that are real. A scenario with none loads nothing for them."""

from collections.abc import Iterator

from minga.faults import Fault
from minga.scenario.checks.context import CheckContext


def connections_fit(context: CheckContext) -> Iterator[Fault]:
    real = [
        (owner, place, device, device.connection)
        for owner, name, device in context.draft.devices()
        if device.connection
        and context.is_whole(*(place := ("participants", owner, "devices", name)))
    ]
    if real:
        from minga.scenario.connection_faults import Connected, connection_faults

        yield from connection_faults(map(Connected._make, real), context.draft.market)
