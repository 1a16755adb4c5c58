"""A launched process's side of its pipes.

The launcher writes the job as one line of JSON, then `go` once everyone is connected, and then any
news as lines of JSON. The child writes notes likewise. When its standard input closes, for any
reason, the child stops: so not even a launcher killed outright leaves it behind.
"""

import contextlib
import json
import logging
import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence

from minga_broker.core import CoreError
from minga_broker.metrics.meter import Metering
from minga_broker.mqtt.refusals import ConnectError
from minga_broker.runtime.service import Group, Service

BROKER_PATIENCE = 15.0
"""Seconds that a run of a fixed number of intervals waits for a lost broker."""


def read_job() -> bytes:
    """The job. It comes by pipe, since a command line is no place for costs or passwords."""
    logging.basicConfig(level=logging.WARNING, format="%(message)s")
    job = sys.stdin.buffer.readline()
    if not job.endswith(b"\n"):
        raise SystemExit(1)
    return job


def tell(**note: object) -> None:
    """Write a note to the launcher, if it is still there."""
    with contextlib.suppress(OSError):
        os.write(1, json.dumps(note).encode() + b"\n")


def follow_launcher(
    stop: threading.Event,
    go: Callable[[], None] = lambda: None,
    hear: Callable[[bytes], None] = lambda _: None,
) -> None:
    """Call `go` when the launcher says so and `hear` with its news. Set `stop` when it is gone."""

    def listen() -> None:
        try:
            # Not sys.stdin, whose lock this thread would hold as the interpreter ends.
            with contextlib.suppress(OSError, RuntimeError), open(0, "rb", closefd=False) as lines:
                for line in lines:
                    if line.strip() == b"go":
                        go()
                    elif line.endswith(b"\n"):
                        hear(line)
        finally:
            stop.set()

    threading.Thread(target=listen, daemon=True).start()


def run_as_batch() -> None:
    """Tell Linux that throughput counts here, and not latency.

    A woken process then lets the broker finish its burst, and reads a whole round at once.
    """
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))


def serve(
    cores: contextlib.AbstractContextManager[Sequence[Group]],
    live: bool,
    metering: Metering,
    expected: type[Exception] = CoreError,
    hear: Callable[[bytes], None] = lambda _: None,
) -> None:
    """Host the cores for the launcher. A failure becomes a note and the exit status 1.

    Live, it serves metrics if `MINGA_METRICS` says where.
    """
    if not live:
        run_as_batch()
    endpoint = os.environ.get("MINGA_METRICS", "off") if live else "off"
    try:
        with cores as groups:
            service = Service(
                groups,
                None if live else BROKER_PATIENCE,
                lambda: tell(ready=True),
                metering.meter_for if endpoint != "off" else lambda _: None,
            )
            follow_launcher(service.stop, service.start, hear)
            with _metrics(endpoint, metering, service):
                service.run()
    except (CoreError, ConnectError, expected) as error:
        tell(error=str(error))
        raise SystemExit(1) from None


@contextlib.contextmanager
def _metrics(endpoint: str, metering: Metering, service: Service) -> Iterator[None]:
    if endpoint == "off":
        yield
        return
    from minga_broker.metrics.monitor import Monitor
    from minga_broker.metrics.server import serving

    logging.getLogger(serving.__module__).setLevel(logging.INFO)  # it says which port it took
    with serving(Monitor(metering, service.hosts), endpoint, or_any_port=True):
        yield
