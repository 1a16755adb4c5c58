"""A clustered broker in Mosquitto's place: three NATS nodes, from the shipped configuration."""

import os
import re

from support.deployed import CLUSTER
from support.live_grid import NAMES, LiveGrid
from support.ports import free_port
from support.processes import wait_for
from support.tools import need_program


def test_the_market_keeps_clearing_when_the_node_that_all_use_is_killed(processes):
    addresses = set()
    while len(addresses) < 6:  # a port may be offered twice
        addresses.add(f"127.0.0.1:{free_port()}")
    mqtt, routes = ([addresses.pop() for _ in range(3)] for _ in range(2))
    everyone = {f"ROUTE_{n}": f"nats://{route}" for n, route in enumerate(routes, start=1)}
    urls = [f"mqtt://{address}" for address in mqtt]
    for n in range(3):
        own = {"NAME": f"node{n}", "STORE": f"node{n}", "MQTT": mqtt[n], "ROUTE": routes[n]}
        quoted = {key: f'"{value}"' for key, value in (own | everyone).items()}
        command = [need_program("nats-server"), "-c", CLUSTER / "nats/node.conf"]
        processes.spawn(f"node{n}", command, env=os.environ | quoted)
    grid = LiveGrid(processes, urls, steady=True)
    text = grid.scenario.read_text("utf-8")  # a dot is NATS's separator
    grid.scenario.write_text(text.replace("name: Puerto", "name: Pto."), "utf-8")
    grid.start(*NAMES, "record")

    def brokers_in_use():
        logs = map(processes.log, (*NAMES, "record"))
        return {["", *re.findall(r"connected to (\S+)", log)][-1] for log in logs}

    wait_for(lambda: brokers_in_use() == {urls[0]}, "all to meet on the first node")
    grid.wait_for_next()
    processes.kill("node0")
    wait_for(lambda: brokers_in_use() <= set(urls[1:]), "all to move", 120)
    grid.wait_for_next()
    grid.finish()
