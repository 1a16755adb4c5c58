"""A broker in the foreground."""

import contextlib
import logging
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from minga.errors import InputError, RunError
from minga.live.deployed import Deployed
from minga.live.reload.following import Follower
from minga.live.serve import Metrics
from minga_broker.core import CoreError
from minga_broker.launch.errors import BrokerError
from minga_broker.launch.loopback import BrokerKind, loopback_broker
from minga_broker.launch.mosquitto import find_mosquitto, running_mosquitto
from minga_broker.launch.secured import ACL, CONFIG, PASSWORDS
from minga_broker.metrics.meter import Metering
from minga_broker.metrics.monitor import Monitor
from minga_broker.runtime.service import stopping_on_signals

_Broker = contextlib.AbstractContextManager[tuple[str, str]]
_STILL_LOOKS = 6
"""Of its files. Mosquitto would throw out everyone whom a half-copied one lacks."""
_ACCESS_KEPT = "The passwords and access rules from before stay in force."

_log = logging.getLogger(__name__)


def serve_on_loopback(kind: BrokerKind, port: int, metrics: Metrics) -> None:
    """Until SIGTERM or Ctrl-C. A port of 0 is a free one."""
    stop = threading.Event()
    _serve(loopback_broker(kind, stop, port), stop, "", metrics)


def serve_folder(folder: Deployed, metrics: Metrics) -> None:
    """Likewise. It takes up new passwords and access rules, and on SIGHUP its certificate too."""
    stop = threading.Event()
    _serve(_deployed_broker(folder, stop), stop, folder.settings.grid, metrics)


def _serve(broker: _Broker, stop: threading.Event, grid: str, metrics: Metrics) -> None:
    monitor = Monitor(Metering("broker", grid))
    try:
        with stopping_on_signals(stop), broker as (name, url), metrics.of(monitor):
            print(f"{name} listens at {url}", flush=True)
            while not stop.wait(1.0):
                pass
    except (BrokerError, CoreError) as error:
        raise RunError(str(error)) from None


@contextlib.contextmanager
def _deployed_broker(folder: Deployed, stop: threading.Event) -> Iterator[tuple[str, str]]:
    if (program := find_mosquitto()) is None:
        raise RunError(
            "A broker for other hosts needs Mosquitto, since the embedded one is not secure. "
            "Install it, as with `apt install mosquitto`."
        )
    try:
        settings = (folder.path / CONFIG).read_text("utf-8-sig", "replace").splitlines()
    except OSError as error:
        raise InputError(
            f"Cannot read {folder.path / CONFIG}: {error.strerror}. Copy the operator's again."
        ) from None
    access = _AccessFiles([folder.path / PASSWORDS, folder.path / ACL])
    with contextlib.ExitStack() as stack:
        mosquitto = stack.enter_context(running_mosquitto(program, settings, stop, folder.path))
        if sys.platform != "win32":
            reload = partial(mosquitto.send_signal, signal.SIGHUP)
            signal.signal(signal.SIGHUP, lambda *_: reload())
            take = partial(access.take, reload)
            stack.enter_context(Follower(access.paths, take, _ACCESS_KEPT, _STILL_LOOKS).running())
        yield "Mosquitto", folder.settings.brokers[0]


class _AccessFiles:
    def __init__(self, paths: list[Path]) -> None:
        self.paths = paths
        self._in_force: list[bytes] | None = None
        with contextlib.suppress(OSError):  # Mosquitto says what it lacks
            self._in_force = [path.read_bytes() for path in paths]

    def take(self, reload: Callable[[], None]) -> None:
        if (found := [path.read_bytes() for path in self.paths]) == self._in_force:
            return
        for path, content in zip(self.paths, found, strict=True):
            if not content.endswith(b"\n"):
                raise InputError(f"{path} seems cut off. Copy it again, or send SIGHUP to take it.")
        self._in_force = found
        reload()
        _log.info("The broker has read its passwords and access rules again.")
