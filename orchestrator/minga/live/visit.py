"""A short visit to a bus by the operator."""

import asyncio
from collections.abc import Callable

from minga.errors import RunError
from minga_broker.core import Core
from minga_broker.mqtt.link import Link
from minga_broker.mqtt.refusals import ConnectError
from minga_broker.runtime.host import Host


async def visit(core: Core, bus: Link, seconds: float, satisfied: Callable[[], bool]) -> None:
    """Host a core until it is satisfied, or for `seconds` after connecting."""
    host = Host(core, bus, patience=0.0)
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
