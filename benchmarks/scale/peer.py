"""One process of a yardstick. It passes an offer's bytes to each neighbour, and computes nothing.

    python peer.py KIND JOB

It says `ready`, waits for a line, and then prints the seconds that its timed rounds took.
"""

import asyncio
import json
import os
import select
import socket
import sys
import time
from collections import Counter
from types import SimpleNamespace

WARM_UP = 20
"""Rounds before the clock starts, in which connections open."""


def await_start():
    print("ready", flush=True)
    sys.stdin.readline()


def report(seconds):
    """Stay until the slowest neighbour has all that it needs."""
    print("seconds", seconds, flush=True)
    sys.stdin.readline()


def timed(job, one_round):
    for number in range(WARM_UP + job.rounds):
        if number == WARM_UP:
            began = time.perf_counter()
        one_round(number)
    return time.perf_counter() - began


def paho(job):
    """The usual Python client, with no event loop or thread around it."""
    from paho.mqtt.client import CallbackAPIVersion, Client

    client, heard = Client(CallbackAPIVersion.VERSION2), []
    client.on_subscribe = client.on_message = lambda *_: heard.append(None)
    client.connect("127.0.0.1", job.port)
    client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    client.subscribe(f"{job.topic}/{job.name}/+")

    def take(count):
        while len(heard) < count:
            select.select([client.socket()], [], [])
            client.loop_read()
        del heard[:count]

    def one_round(_):
        for peer in job.peers:
            client.publish(f"{job.topic}/{peer}/{job.name}", job.payload)
        take(len(job.peers))

    take(1)
    await_start()
    report(timed(job, one_round))


def helics(job):
    """Endpoints of a message federate, and one step of time a round. Targeted ones are slower."""
    import helics as h

    info = h.helicsCreateFederateInfo()
    h.helicsFederateInfoSetCoreTypeFromString(info, job.core)
    options = f"--federates=1 --broker_address=127.0.0.1 --brokerport={job.port}"
    h.helicsFederateInfoSetCoreInitString(info, f"{options} --local_interface=127.0.0.1")
    h.helicsFederateInfoSetTimeProperty(info, h.HELICS_PROPERTY_TIME_PERIOD, 1.0)
    federate = h.helicsCreateMessageFederate(job.name, info)
    endpoint = h.helicsFederateRegisterGlobalEndpoint(federate, job.name, "")

    def one_round(number):
        for peer in job.peers:
            h.helicsEndpointSendBytesTo(endpoint, job.payload, peer)
        h.helicsFederateRequestTime(federate, number + 1.0)
        for _ in job.peers:
            assert h.helicsMessageGetBytes(h.helicsEndpointGetMessage(endpoint)) == job.payload

    await_start()
    h.helicsFederateEnterExecutingMode(federate)
    seconds = timed(job, one_round)
    h.helicsFederateDisconnect(federate)
    report(seconds)


def mango(job):
    """One agent in a TCP container of its own. It does not run on uvloop."""
    import mango as m

    arrived, complete = Counter(), asyncio.Queue()

    class Peer(m.Agent):
        def handle_message(self, content, meta):
            arrived[content["round"]] += 1
            if arrived[content["round"]] == len(job.peers):
                complete.put_nowait(None)

    async def negotiate():
        container = m.create_tcp_container(("127.0.0.1", job.ports[job.name]))
        agent = container.register(Peer(), job.name)
        peers = [m.addr(("127.0.0.1", job.ports[peer]), peer) for peer in job.peers]
        async with m.activate(container):
            await asyncio.to_thread(await_start)
            for number in range(WARM_UP + job.rounds):
                if number == WARM_UP:
                    began = time.perf_counter()
                for peer in peers:
                    await agent.send_message(job.fields | {"round": number}, peer)
                await complete.get()
            await asyncio.to_thread(report, time.perf_counter() - began)

    asyncio.run(negotiate())


if __name__ == "__main__":
    given = SimpleNamespace(**json.loads(sys.argv[2]))
    if given.batch:
        os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
    given.payload = bytes.fromhex(given.payload)
    {"paho": paho, "helics": helics, "mango": mango}[sys.argv[1]](given)
