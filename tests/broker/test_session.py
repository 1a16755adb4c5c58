"""One connection: to Mosquitto with paho at the other end, and to servers that misbehave."""

import asyncio
import contextlib
import socket

import pytest

from minga_broker.mqtt import connection, packets, session
from minga_broker.mqtt.connection import Connection
from minga_broker.mqtt.link import Address, Link
from minga_broker.mqtt.refusals import ConnectError
from minga_broker.mqtt.session import Session
from minga_broker.runtime.service import run_loop
from support.processes import tap

ACCEPTED, SUBSCRIBED = b"\x20\2\0\0", b"\x90\3\0\1\0"
loops = pytest.mark.parametrize("run", [run_loop, asyncio.run], ids=["uvloop", "as on Windows"])


async def opened(url, deliver=lambda _: None):
    link = Session(Link(grid="grid", urls=(url,)), Address.parse(url), deliver)
    await link.open(["in/+"])
    return link


async def until(condition, meanwhile=lambda: None):
    async with asyncio.timeout(60):
        while not condition():
            meanwhile()
            await asyncio.sleep(0.01)


@contextlib.asynccontextmanager
async def server(*answers, reads_on=True):
    """It gives one answer to each packet, and then none. Yields its URL and what it was sent."""
    heard, writers = bytearray(), []

    async def serve(reader, writer):
        writers.append(writer)
        for answer in answers:
            await reader.read(1000)
            writer.write(answer)
        while reads_on and (data := await reader.read(1000)):
            heard.extend(data)

    listener = await asyncio.start_server(serve, "127.0.0.1", 0)
    try:
        yield f"127.0.0.1:{listener.sockets[0].getsockname()[1]}", heard
    finally:
        listener.close()
        for writer in writers:
            writer.transport.abort()


@loops
def test_messages_of_any_size_cross_with_paho_and_the_last_leave_before_a_close(processes, run):
    url, theirs, ours = processes.mosquitto(), [], []
    payloads = [b"", b"x", bytes(range(256)) * 70, bytes(3_000_000), b"last"]

    async def main(other):
        link = await opened(url, ours.extend)
        wire = link._transport.get_extra_info("socket")
        assert wire.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)
        for payload in payloads:
            other.publish("in/ñ", payload)
            link.send(packets.publish(packets.string("out/ñ"), payload))
        await until(lambda: len(ours) == len(theirs) == len(payloads))
        link.send(packets.publish(packets.string("out/ñ"), b"goodbye"))
        link.close()
        await until(lambda: len(theirs) > len(payloads))

    with tap(url, lambda *message: theirs.append(message), "out/#") as other:
        run(main(other))
    assert ours == [("in/ñ".encode(), payload) for payload in payloads]
    assert theirs == [("out/ñ", payload) for payload in [*payloads, b"goodbye"]]


@pytest.mark.parametrize(
    ("answers", "said"),
    [
        ([b"HTTP/1.1 400 Bad Request\r\n" * 9], "Check that it speaks MQTT"),
        ([b"\xff" * 9], "Check that it speaks MQTT"),
        ([b"\x20\0"], "Check that it speaks MQTT"),
        ([b"\x20\2\0\1"], "does not speak MQTT 3.1.1"),
        ([b"\x20\2\0\5"], "refused anonymous clients"),
        ([ACCEPTED, b"\x90\3\0\1\x80"], "deny a subscription"),
    ],
)
def test_a_refusal_is_named(answers, said):
    async def main():
        async with server(*answers) as (url, _):
            await opened(url)

    with pytest.raises(ConnectError, match=said):
        run_loop(main())


def test_a_retained_leftover_is_ignored():
    fresh, heard = packets.publish(packets.string("in/a"), b"new"), []
    leftover = b"\x31" + packets.publish(packets.string("in/a"), b"old")[1:]

    async def main():
        async with server(ACCEPTED, SUBSCRIBED + leftover + fresh) as (url, _):
            link = await opened(url, heard.extend)
            await until(lambda: heard)
            link.close()

    run_loop(main())
    assert heard == [(b"in/a", b"new")]


def test_a_silent_broker_is_pinged_and_then_given_up(monkeypatch):
    monkeypatch.setattr(session, "QUIET_SECONDS", 0.05)
    monkeypatch.setattr(session, "KEEPALIVE", 1)

    async def main():
        async with server(ACCEPTED, SUBSCRIBED) as (url, heard):
            link = await opened(url)
            await until(link.lost.is_set, link.keep_alive)
            await until(lambda: heard.endswith(packets.DISCONNECT))
            return heard

    assert run_loop(main()).startswith(packets.PING)


@loops
def test_little_waits_behind_a_broker_that_stops_reading(run):
    async def main():
        async with server(ACCEPTED, SUBSCRIBED, reads_on=False) as (url, _):
            link = await opened(url)
            taken = sum(link.send(packets.publish(b"\0\1a", bytes(2**20))) for _ in range(100))
            link.close()
            return taken

    assert 16 <= run(main()) < 50


def test_a_broker_that_accepts_and_drops_is_tried_at_growing_waits(monkeypatch):
    waits, sleep = [], asyncio.sleep

    async def serve(reader, writer):
        for answer in (ACCEPTED, SUBSCRIBED):
            await reader.read(1000)
            writer.write(answer)
        await sleep(0.02)
        writer.close()

    async def main():
        async with await asyncio.start_server(serve, "127.0.0.1", 0) as listener:
            bus = Link(grid="grid", urls=(f"127.0.0.1:{listener.sockets[0].getsockname()[1]}",))
            link = Connection("a", bus, ["in/+"], lambda _: None, None)
            task = asyncio.create_task(link.run())
            while len(waits) < 12:
                await sleep(0.01)
            task.cancel()

    monkeypatch.setattr(connection, "STEADY_SECONDS", 60)
    monkeypatch.setattr(asyncio, "sleep", lambda wait: waits.append(wait) or sleep(0))
    run_loop(main())
    assert waits[0] < 0.1 < 1 < waits[11] <= 2
