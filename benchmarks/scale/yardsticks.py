"""Seconds a round for 16 processes that only pass IEEE 14's offers, by other means."""

import contextlib
import json
import socket
import statistics
import subprocess
import sys
import threading
from dataclasses import asdict
from pathlib import Path

import minga
from minga_broker.launch.loopback import loopback_broker
from minga_broker.messages.codec import encode
from minga_broker.messages.market import Offer
from support.markets import case_of
from support.processes import port_of

ROUNDS = 400
MOST_SECONDS = 120
OFFER = Offer(0, (), 20, 12.345678901234567, 6.583175123456789, 1.0, b"\0")
GRAPH = case_of(minga.load_scenario("ieee14")).rules.graph
_PORTS = iter(range(24_000, 32_000, 100))


def paho(batch):
    with loopback_broker("mosquitto", threading.Event()) as (_, url):
        topic = "minga/IEEE%2014-01234567/peer"
        return _exchange("paho", batch=batch, port=port_of(url), topic=topic)


def helics(core, batch):
    import helics as h

    port = _unused_ports(100)
    options = f"--federates={len(GRAPH)} --port={port} --portstart={port + 10} --loglevel=error"
    broker = h.helicsCreateBroker(core, "", f"{options} --local_interface=127.0.0.1")
    try:
        return _exchange("helics", port=port, core=core, batch=batch)
    finally:
        h.helicsBrokerDisconnect(broker)


def mango(batch):
    first = _unused_ports(len(GRAPH))
    ports = {name: first + index for index, name in enumerate(GRAPH)}
    fields = asdict(OFFER) | {"settled": 0}  # its codec is JSON, which has no bytes
    return _exchange("mango", ports=ports, fields=fields, batch=batch)


def _unused_ports(count):
    """The first of so many in a row, below those that the system hands to outgoing connections."""
    for first in _PORTS:
        with contextlib.suppress(OSError), contextlib.ExitStack() as held:
            for port in range(first, first + count):
                held.enter_context(socket.socket()).bind(("127.0.0.1", port))
            return first
    raise RuntimeError("no ports are free")


def _exchange(kind, **job):
    job |= {"rounds": ROUNDS, "payload": encode(OFFER).hex()}
    with contextlib.ExitStack() as stack:
        peers = [
            stack.enter_context(_started(kind, job | {"name": name, "peers": neighbours}))
            for name, neighbours in GRAPH.items()
        ]
        for peer in peers:
            _said(peer, "ready")
        for peer in peers:
            print(file=peer.stdin, flush=True)
        return statistics.median(float(_said(peer, "seconds")) for peer in peers) / ROUNDS


def _said(peer, word):
    """What follows the word. HELICS writes its warnings to the same output."""
    for line in peer.stdout:
        if line.startswith(word):
            return line.removeprefix(word)
        print(line, end="", file=sys.stderr)
    raise RuntimeError(f"a peer ended before it said {word}")


@contextlib.contextmanager
def _started(kind, job):
    command = [sys.executable, Path(__file__).with_name("peer.py"), kind, json.dumps(job)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, text=True, start_new_session=True, **pipes) as process:
        watchdog = threading.Timer(MOST_SECONDS, process.kill)
        watchdog.start()
        try:
            yield process
        finally:
            watchdog.cancel()
            process.kill()
