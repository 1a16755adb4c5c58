"""A broker in the foreground."""

import contextlib
import signal
import sys
import threading
from collections.abc import Iterator

from minga.errors import InputError, RunError
from minga.live.deployed import Deployed
from minga.live.serve import Metrics
from minga_broker.core import CoreError
from minga_broker.launch.errors import BrokerError
from minga_broker.launch.loopback import BrokerKind, loopback_broker
from minga_broker.launch.mosquitto import find_mosquitto, running_mosquitto
from minga_broker.launch.secured import CONFIG
from minga_broker.metrics.meter import Metering
from minga_broker.metrics.monitor import Monitor
from minga_broker.runtime.service import stopping_on_signals

_Broker = contextlib.AbstractContextManager[tuple[str, str]]


def serve_on_loopback(kind: BrokerKind, port: int, metrics: Metrics) -> None:
    """Until SIGTERM or Ctrl-C. A port of 0 is a free one."""
    stop = threading.Event()
    _serve(loopback_broker(kind, stop, port), stop, "", metrics)


def serve_folder(folder: Deployed, metrics: Metrics) -> None:
    """Likewise. SIGHUP makes it read its passwords, access rules and certificate again."""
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
    with running_mosquitto(program, settings, stop, folder.path) as mosquitto:
        if sys.platform != "win32":
            signal.signal(signal.SIGHUP, lambda number, _: mosquitto.send_signal(number))
        yield "Mosquitto", folder.settings.brokers[0]
