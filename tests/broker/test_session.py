"""One connection: to Mosquitto, and to servers that misbehave."""

import asyncio
import contextlib
import resource
import socket
import ssl
import time

import pytest

from minga_broker.launch.open_files import raise_open_files
from minga_broker.mqtt import connection, dial, probe
from minga_broker.mqtt.connection import Connection
from minga_broker.mqtt.link import ClientCertificate, Link
from minga_broker.mqtt.refusals import ConnectError
from minga_broker.mqtt.session import Session
from minga_broker.runtime.service import run_loop
from support.brokers import KEY_PASSWORD, Certificates, mosquitto
from support.processes import tap, wait_for

ACCEPTED, PING = b"\x20\2\0\0", b"\xc0\0"
ADMITTED = (ACCEPTED, b"\x90\3\0\1\0", b"", b"\x90\3\0\2\0")
"""Answers to CONNECT, the probe's SUBSCRIBE, the probes, and the other SUBSCRIBE."""
loops = pytest.mark.parametrize("run", [run_loop, asyncio.run], ids=["uvloop", "as on Windows"])


@pytest.fixture(scope="module")
def certificates(tmp_path_factory):
    return Certificates(tmp_path_factory.mktemp("certificates"))


@pytest.fixture
def no_echo(monkeypatch):
    monkeypatch.setattr(probe, "ECHO_SECONDS", 0.1)


async def opened(url, deliver=lambda _: None, filters=("in/+",), **settings):
    link = Link(grid="grid", urls=(url,), **settings)
    session = Session("a", link, link.addresses[0], deliver)
    await session.open(filters)
    return session


def complaint(url, **settings):
    async def main():
        try:
            (await opened(url, **settings)).close()
        except ConnectError as error:
            return str(error)

    return run_loop(main())


def showing(certificates, name, password=None):
    files = {"cert_file": certificates / f"{name}.pem", "key_file": certificates / f"{name}.key"}
    own = ClientCertificate(**files, key_password=password) if name else None
    return {"ca_file": certificates / "ca.pem", "certificate": own}


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.01)


@contextlib.asynccontextmanager
async def server(*answers, reads_on=True):
    """It gives one answer to each packet, and then none. Yields its URL and what it was sent."""
    heard, writers = bytearray(), []

    async def serve(reader, writer):
        writers.append(writer)
        for answer in answers:
            await reader.read(10_000)
            writer.write(answer)
        while reads_on and (data := await reader.read(10_000)):
            heard.extend(data)

    listener = await asyncio.start_server(serve, "127.0.0.1", 0)
    try:
        yield f"127.0.0.1:{listener.sockets[0].getsockname()[1]}", heard
    finally:
        listener.close()
        for writer in writers:
            writer.transport.abort()


@loops
@pytest.mark.parametrize(
    ("scheme", "version"), [("mqtt", "3.1.1"), ("mqtts", "5"), ("ws", "5"), ("wss", "3.1.1")]
)
def test_messages_of_any_size_cross_and_the_last_leave_before_a_close(
    processes, certificates, run, scheme, version
):
    (url, plain), theirs, ours = mosquitto(processes, scheme, certificates), [], []
    # Over a WebSocket, an idle Mosquitto 2.0.11 sends a large message at only 40 kB a second.
    large = bytes(0 if scheme.startswith("ws") else 3_000_000)
    payloads = [b"", b"x", bytes(range(256)) * 70, large, b"last"]

    async def main(other):
        trust = certificates / "ca.pem"
        session = await opened(url, ours.extend, mqtt_version=version, ca_file=trust)
        assert session._client.stream.socket.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)
        assert (session.certificate_expiry is not None) == (scheme in ("mqtts", "wss"))
        for payload in payloads:
            other.publish("in/ñ", payload)
            session.publish([("out/ñ", payload)])
        await until(lambda: len(ours) == len(theirs) == len(payloads))
        session.publish([("out/ñ", b"goodbye")])
        session.close()
        await until(lambda: len(theirs) > len(payloads))

    with tap(plain, lambda *message: theirs.append(message), "out/#") as other:
        run(main(other))
    assert ours == [("in/ñ", payload) for payload in payloads]
    assert theirs == [("out/ñ", payload) for payload in [*payloads, b"goodbye"]]


def test_the_broker_sees_the_settings_and_eight_filters_a_packet(processes):
    url = processes.mosquitto(more=["connection_messages true", "log_type all"])
    settings = {"keep_alive": 30, "client_id_prefix": "site-7:", "mqtt_version": "5"}
    assert complaint(url, filters=[f"in/{n}" for n in range(20)], **settings) is None
    wait_for(lambda: "Received DISCONNECT" in processes.log("broker"), "the goodbye")
    login, *packets = processes.log("broker").split("Received SUBSCRIBE")
    assert " as site-7:" in login
    assert "(p5, c1, k30)" in login
    assert [packet.count("(QoS 0)") for packet in packets] == [1, 8, 8, 4]


@pytest.mark.parametrize("tls", [ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3], ids=str)
@pytest.mark.parametrize("scheme", ["mqtts", "wss"])
def test_a_demand_for_a_certificate_is_named(processes, certificates, monkeypatch, scheme, tls):
    def capped(*files, make=dial.tls_context):  # Mosquitto can only set the lowest version
        (context := make(*files)).maximum_version = tls
        return context

    monkeypatch.setattr(dial, "tls_context", capped)
    url, _ = mosquitto(processes, scheme, certificates, ["require_certificate true"])
    said = complaint(url, **showing(certificates, None))
    assert "it demands a client certificate" in said
    assert "--cert-file" in said
    for name in ("stranger", "expired"):
        said = complaint(url, **showing(certificates, name))
        assert f"it refused the client certificate {certificates / name}.pem" in said
    assert complaint(url, **showing(certificates, "locked", KEY_PASSWORD)) is None


@pytest.mark.parametrize(
    ("setting", "version", "said"),
    [
        ("max_packet_size", "3.1.1", "it limits packets, and hung up at a large one"),
        ("max_packet_size", "5", "it limits packets to 1,024 bytes"),
        ("message_size_limit", "3.1.1", "it limits packets, and dropped a large one"),
    ],
)
def test_a_limit_of_1024_bytes_is_named_at_once(processes, setting, version, said):
    found = complaint(processes.mosquitto(more=[f"{setting} 1024"]), mqtt_version=version)
    assert said in found
    assert setting in found


def test_connections_of_one_name_do_not_take_each_others_probes_for_their_own(processes):
    url = processes.mosquitto()

    async def main():
        for session in await asyncio.gather(*(opened(url, username="a") for _ in range(10))):
            assert not session.lost.is_set()
            session.close()

    run_loop(main())


@pytest.mark.parametrize("version", ["3.1.1", "5"])
def test_a_limit_that_is_met_later_is_a_trouble_until_it_is_raised(processes, version):
    url = processes.mosquitto(more=["max_packet_size 5000"])

    async def main():
        link = Link(grid="grid", urls=(url,), mqtt_version=version)
        kept = Connection("a", link, ["in/+"], lambda _: None, None)
        task = asyncio.create_task(kept.run())
        await until(kept.connected.is_set)
        kept.publish([("out", bytes(8989))])
        await until(lambda: "needs packets of 9,000 bytes" in (kept.trouble or ""))
        await asyncio.sleep(0.5)
        assert (kept.connected.is_set(), kept.counts["reconnects"]) == (False, 0)
        processes.kill("broker")
        processes.mosquitto(url=url)
        await until(lambda: kept.trouble is None)
        task.cancel()

    run_loop(main())


def test_a_listener_of_another_kind_is_named(processes):
    url, plain = mosquitto(processes, "ws")
    assert "or WebSocket" in complaint(url.replace("ws:", "mqtt:"))
    assert "no WebSocket at /a/b" in complaint(plain.replace("mqtt:", "ws:") + "/a/b")


@pytest.mark.parametrize("scheme", ["mqtts", "ws"])
def test_a_handshake_that_hangs_holds_up_neither_the_loop_nor_a_stop(scheme):
    async def main():
        async with server() as (url, heard):
            opening = asyncio.create_task(opened(f"{scheme}://{url}"))
            await until(lambda: heard)  # the server runs on this same loop
            assert not opening.done()
            began = time.monotonic()
            opening.cancel()
            await asyncio.wait([opening])
            return time.monotonic() - began

    assert run_loop(main()) < dial.HANDSHAKE_SECONDS / 2


def test_a_socket_may_have_a_number_above_1024(processes, certificates):
    url, _ = mosquitto(processes, "wss", certificates)
    raise_open_files()
    assert resource.getrlimit(resource.RLIMIT_NOFILE)[0] > 1200
    with contextlib.ExitStack() as held:
        for _ in range(1100):
            held.enter_context(socket.socket())
        assert complaint(url, ca_file=certificates / "ca.pem") is None


@pytest.mark.parametrize(
    ("answers", "said"),
    [
        ([b"HTTP/1.1 400 Bad Request\r\n" * 9], "Check that it speaks MQTT"),
        ([b"\xff" * 9], "Check that it speaks MQTT"),
        ([b"\x20\0"], "Check that it speaks MQTT"),
        ([b"\x20\2\0\1"], "does not speak MQTT 3.1.1"),
        ([b"\x20\2\0\2"], "--client-id-prefix"),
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


def test_a_retained_leftover_is_ignored(processes):
    url, heard, kept = processes.mosquitto(), [], []

    async def main(other):
        session = await opened(url, heard.extend)
        other.publish("in/a", b"new")
        await until(lambda: heard)
        session.close()

    with tap(url, lambda *message: kept.append(message), "in/a") as other:
        other.publish("in/a", b"old", retain=True)
        wait_for(lambda: kept, "the broker to have it")
        run_loop(main(other))
    assert heard == [("in/a", b"new")]


def test_a_silent_broker_is_pinged_and_then_given_up(no_echo):
    async def main():
        async with server(*ADMITTED) as (url, heard):
            session = await opened(url, keep_alive=2)
            await until(session.lost.is_set)
            return heard

    assert run_loop(main()) == PING


@loops
def test_little_waits_behind_a_broker_that_stops_reading(no_echo, run):
    async def main():
        async with server(*ADMITTED, reads_on=False) as (url, _):
            session = await opened(url)
            taken = sum(session.publish([("a", bytes(2**20))]) for _ in range(100))
            session.close()
            return taken

    assert 16 <= run(main()) < 50


def test_a_broker_that_accepts_and_drops_is_tried_at_growing_waits(no_echo, monkeypatch):
    waits, sleep = [], asyncio.sleep

    async def serve(reader, writer):
        for answer in ADMITTED:
            await reader.read(10_000)
            writer.write(answer)
        await sleep(0.02)
        writer.close()

    async def main():
        async with await asyncio.start_server(serve, "127.0.0.1", 0) as listener:
            link = Link(grid="grid", urls=(f"127.0.0.1:{listener.sockets[0].getsockname()[1]}",))
            kept = Connection("a", link, ["in/+"], lambda _: None, None)
            task = asyncio.create_task(kept.run())
            while len(waits) < 12:
                await sleep(0.01)
            task.cancel()

    monkeypatch.setattr(connection, "STEADY_SECONDS", 60)
    monkeypatch.setattr(asyncio, "sleep", lambda wait: waits.append(wait) or sleep(0))
    run_loop(main())
    assert waits[0] < 0.1 < 1 < waits[11] <= 2
