"""A broker that Minga starts: under a user's limits, and with a Mosquitto that misbehaves."""

import contextlib
import os
import re
import socket
import threading

import pytest

from minga_broker.launch import mosquitto
from minga_broker.launch.errors import BrokerError
from minga_broker.launch.loopback import loopback_broker
from minga_broker.launch.open_files import raise_open_files
from support.processes import MINGA, listens, port_of, wait_for
from support.tools import need_program

CONNECT = b"\x10\x0c\x00\x04MQTT\x04\x02\x00\x00\x00\x00"
ACCEPTED = b"\x20\x02\x00\x00"


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    """Puts a shell script in Mosquitto's place."""

    def write(script):
        (tmp_path / "mosquitto").write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / "mosquitto").chmod(0o755)

    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    return write


def test_mosquitto_takes_more_connections_than_the_users_soft_limit(processes):
    need_program("mosquitto")
    limited = "sh", "-c", 'ulimit -S -n 256 && exec "$@"', "sh"
    processes.spawn("broker", [*limited, *MINGA, "broker", "--port=0", "--kind=mosquitto"])
    url = wait_for(lambda: re.search(r"listens at (\S+)\n", processes.log("broker")), "it")[1]
    raise_open_files()
    with contextlib.ExitStack() as clients:
        for _ in range(1100):
            client = socket.create_connection(("127.0.0.1", port_of(url)), timeout=60)
            clients.enter_context(client).sendall(CONNECT)
            assert client.recv(4) == ACCEPTED


def test_amqtt_stands_in_for_a_confined_mosquitto_unless_that_was_asked_for(stand_in, caplog):
    stand_in('echo "1: Error: Unable to open config file $2."; exit 3')
    with loopback_broker("auto", threading.Event()) as (name, url):
        assert (name, listens(port_of(url))) == ("embedded amqtt", True)
    assert "AppArmor" in caplog.text
    with (
        pytest.raises(BrokerError, match="AppArmor"),
        loopback_broker("mosquitto", threading.Event()),
    ):
        pass


def test_a_mosquitto_that_never_says_that_it_runs_is_given_up(stand_in, monkeypatch):
    stand_in("exec sleep 600")
    monkeypatch.setattr(mosquitto, "START_SECONDS", 0.1)
    with (
        pytest.raises(BrokerError, match="needs version 2"),
        loopback_broker("mosquitto", threading.Event()),
    ):
        pass


def test_a_mosquitto_that_misses_the_signal_to_stop_is_killed(stand_in, monkeypatch):
    stand_in("trap '' TERM; echo mosquitto version 2.0.11 running; exec sleep 600")
    monkeypatch.setattr(mosquitto, "STOP_SECONDS", 0.1)
    with loopback_broker("mosquitto", ended := threading.Event()):
        assert not ended.is_set()
    assert ended.wait(60)
