"""The broker that the launcher starts. Its job is the kind of broker, as a JSON string."""

import json
import threading

from minga_broker.launch.errors import BrokerError
from minga_broker.launch.loopback import loopback_broker
from minga_broker.runtime.child import follow_launcher, read_job, tell
from minga_broker.runtime.service import stopping_on_signals


def main() -> None:
    kind, stop = json.loads(read_job()), threading.Event()
    follow_launcher(stop)
    try:
        with stopping_on_signals(stop), loopback_broker(kind, stop) as (name, url):
            tell(ready=True, name=name, url=url)
            stop.wait()
    except BrokerError as error:
        tell(error=str(error))
        raise SystemExit(1) from None


main()
