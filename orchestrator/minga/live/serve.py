"""Hosting cores in this process, with their failures turned into Minga's errors."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

from minga.errors import InputError, RunError
from minga.live.deployed import Deployed
from minga_broker.core import CoreError
from minga_broker.metrics.endpoint import LOOPBACK, Endpoint
from minga_broker.metrics.meter import Metering
from minga_broker.metrics.monitor import Monitor
from minga_broker.metrics.server import serving
from minga_broker.runtime.service import Group, Service


class Metrics(NamedTuple):
    """Where to serve them. Only a port that the command line names is insisted on."""

    endpoint: str
    or_any_port: bool

    @classmethod
    def choose(cls, given: str | None, target: object) -> Self:
        if given is None:
            return cls(target.settings.metrics if isinstance(target, Deployed) else LOOPBACK, True)
        try:
            Endpoint.parse(given)
        except ValueError as error:
            raise InputError(f"--metrics: {error}.") from None
        return cls(given, False)

    @contextlib.contextmanager
    def of(self, monitor: Monitor) -> Iterator[None]:
        with contextlib.ExitStack() as server:
            if self.endpoint != "off":
                server.enter_context(serving(monitor, self.endpoint, self.or_any_port))
            yield


def serve_until_stopped(
    cores: contextlib.AbstractContextManager[Sequence[Group]],
    metering: Metering,
    metrics: Metrics,
    target: str | Deployed | None = None,
) -> None:
    """Until SIGTERM or Ctrl-C. A broker that is not there is waited for.

    If the `target` is a deployed folder, its keyrings follow its files meanwhile.
    """
    keys = target.keys.watched() if isinstance(target, Deployed) else contextlib.nullcontext()
    try:
        with keys, cores as groups:
            service = Service(groups, meter_for=metering.meter_for)
            with metrics.of(Monitor(metering, service.hosts)):
                service.run()
    except CoreError as error:
        raise RunError(str(error)) from None
