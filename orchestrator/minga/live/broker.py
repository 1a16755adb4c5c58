"""A broker in the foreground."""

import threading

from minga.errors import RunError
from minga.live.serve import log_to_standard_error
from minga_broker.launch.errors import BrokerError
from minga_broker.launch.loopback import BrokerKind, loopback_broker
from minga_broker.service import stopping_on_signals


def serve_on_loopback(kind: BrokerKind, port: int) -> None:
    """Until SIGTERM or Ctrl-C. A port of 0 is a free one."""
    log_to_standard_error()
    stop = threading.Event()
    try:
        with stopping_on_signals(stop), loopback_broker(kind, stop, port) as (name, url):
            print(f"{name} listens at {url}", flush=True)
            while not stop.wait(1.0):
                pass
    except BrokerError as error:
        raise RunError(str(error)) from None
