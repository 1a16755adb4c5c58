"""A short visit to a bus by the operator."""

import asyncio
from collections.abc import Callable

from minga.errors import RunError
from minga_broker.core import Node
from minga_broker.mqtt.bus import Bus
from minga_broker.mqtt.refusals import ConnectError
from minga_broker.runtime.host import Host


async def visit(node: Node, bus: Bus, seconds: float, satisfied: Callable[[], bool]) -> None:
    """Host a node until it is satisfied, or for `seconds` after connecting."""
    host = Host(node, bus, patience=0.0)
    try:
        async with asyncio.TaskGroup() as owner:
            hosting = owner.create_task(host.run())
            await host.connection.connected.wait()
            host.start()
            for _ in range(round(seconds / 0.02)):
                if satisfied():
                    break
                await asyncio.sleep(0.02)
            hosting.cancel()
    except* ConnectError as errors:
        raise RunError(str(errors.exceptions[0])) from None
