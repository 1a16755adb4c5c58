"""Without keys, a newcomer's heartbeats need a new subscription on a connection that is open."""

import asyncio
import time

from minga_broker.core import EVERYONE, Core, Subscription
from minga_broker.messages.market import Presence
from minga_broker.mqtt.link import Link
from minga_broker.runtime.host import Host
from support.processes import Processes


class Beating(Core):
    def __init__(self, name):
        self.name, self.heard = name, set()
        self.subscriptions = self.wanted = [Subscription("presence", EVERYONE, name)]

    @property
    def due(self):
        return time.time() + 0.02

    def wake(self, now):
        self.subscriptions = self.wanted
        return [(EVERYONE, Presence("active", "boot", 0.0, now, "journal"))]

    def receive(self, sender, message, now):
        self.heard.add(sender)
        return []


async def until(has_come):
    async with asyncio.timeout(60):
        while not has_come():  # noqa: ASYNC110
            await asyncio.sleep(0.02)


async def listen_to_a_newcomer(link):
    old, new = Beating("old"), Beating("new")
    hosts = [Host(core, link) for core in (old, new)]
    tasks = [asyncio.create_task(host.run()) for host in hosts]
    try:
        for host in hosts:
            host.start()
        await until(lambda: old.heard and new.heard)
        assert old.heard == {"old"}
        old.wanted = [*old.wanted, Subscription("presence", EVERYONE, "new")]
        await until(lambda: "new" in old.heard)
        assert hosts[0].connection.counts["reconnects"] == 0
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)


def test_a_core_hears_more_without_a_new_connection(tmp_path):
    with Processes(tmp_path) as processes:
        link = Link(urls=(processes.mosquitto(),), grid="grid")
        asyncio.run(listen_to_a_newcomer(link))
