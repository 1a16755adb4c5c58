"""Real `minga` commands and brokers for tests, all on loopback and all ended afterwards."""

import contextlib
import os
import socket
import subprocess
import sys
import threading
import time

import psutil
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from minga_broker.launch.mosquitto import loopback_settings
from support.ports import free_port
from support.tools import need_program

MINGA = [sys.executable, "-m", "minga"]


def minga(*arguments, cwd=None, env=None):
    """Run a command to its end. No command may ever show a traceback."""
    done = subprocess.run(
        [*MINGA, *map(str, arguments)],
        capture_output=True,
        encoding="utf-8",
        cwd=cwd,
        env=os.environ | (env or {}),
        timeout=200,
        check=False,
    )
    assert "Traceback" not in done.stderr, done.stderr
    return done


def wait_for(find, what, seconds=60):
    """The first true value of `find`."""
    deadline = time.monotonic() + seconds
    while not (found := find()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return found


class Processes:
    """Background processes by name. Each logs to a file in `folder`."""

    def __init__(self, folder):
        self.folder = folder
        self._all = []
        self._latest = {}

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self._all:
            with contextlib.suppress(psutil.NoSuchProcess):  # such as `minga broker`'s Mosquitto
                alive = process.poll() is None
                for child in psutil.Process(process.pid).children(recursive=True) if alive else ():
                    child.kill()
            process.kill()
            process.wait()

    def __getitem__(self, name):
        return self._latest[name]

    def spawn(self, name, command, **options):
        with (self.folder / f"{name}.log").open("a") as log:
            process = subprocess.Popen(
                list(map(str, command)),
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                cwd=self.folder,
                **options,
            )
        with contextlib.suppress(OSError):  # as root, real time goes before other tests' sums
            os.setpriority(os.PRIO_PROCESS, process.pid, -5)
        self._all.append(process)
        self._latest[name] = process
        return process

    def start(self, name, *arguments, **options):
        return self.spawn(name, [*MINGA, *arguments], **options)

    def mosquitto(self, name="broker", url=None, more=()):
        """Start a broker, again at `url` if given, and return its URL."""
        port = port_of(url) if url else free_port()
        config = self.folder / f"{name}.conf"
        config.write_text("\n".join([*loopback_settings(port), "user root", *more, ""]))
        self.spawn(name, [need_program("mosquitto"), "-c", config])
        wait_for(lambda: listens(port), "the broker")
        return f"mqtt://127.0.0.1:{port}"

    def kill(self, name):
        self[name].kill()
        self[name].wait()

    def stop(self, name):
        """SIGTERM, and the exit status."""
        self[name].terminate()
        return self[name].wait(60)

    def log(self, name):
        return (self.folder / f"{name}.log").read_text(encoding="utf-8")


def port_of(url):
    return int(url.rpartition(":")[2])


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextlib.contextmanager
def tap(url, on_message, topic="minga/#", prepare=lambda client: None):
    """A plain MQTT client of a test's own broker. It hands over each topic and payload."""
    subscribed = threading.Event()
    client = Client(CallbackAPIVersion.VERSION2)
    prepare(client)
    client.reconnect_delay_set(1, 1)
    client.on_connect = lambda *_: client.subscribe(topic)
    client.on_subscribe = lambda *_: subscribed.set()
    client.on_message = lambda _, __, message: on_message(message.topic, bytes(message.payload))
    client.connect("127.0.0.1", port_of(url))
    client.loop_start()
    try:
        assert subscribed.wait(30)
        yield client
    finally:
        client.disconnect()
        client.loop_stop()
