"""amqtt, in a thread of this process. It is slower than Mosquitto, and claims no security."""

import asyncio
import contextlib
import logging
import threading
import warnings
from collections.abc import Iterator
from concurrent.futures import Future

from minga_broker.launch.errors import PortTakenError
from minga_broker.launch.open_files import raise_open_files
from minga_broker.runtime.service import run_loop


@contextlib.contextmanager
def running_amqtt(port: int) -> Iterator[None]:
    """An open broker that only this host can reach."""
    raise_open_files()
    listening: Future[None] = Future()
    stop = threading.Event()
    thread = threading.Thread(target=lambda: run_loop(_serve(port, listening, stop)), daemon=True)
    thread.start()
    listening.result()
    try:
        yield
    finally:
        stop.set()
        thread.join(timeout=2.0)


async def _serve(port: int, listening: Future[None], stop: threading.Event) -> None:
    for chatty in ("amqtt", "transitions"):
        logging.getLogger(chatty).setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"):
            from amqtt.broker import Broker

            listeners = {"default": {"type": "tcp", "bind": f"127.0.0.1:{port}"}}
            plugins = {
                "amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}
            }
            broker = Broker({"listeners": listeners, "plugins": plugins})
        await broker.start()
    except Exception as error:
        taken = isinstance(error.__cause__, OSError)
        listening.set_exception(
            PortTakenError(f"amqtt did not start. {error.__cause__}") if taken else error
        )
        return
    listening.set_result(None)
    await asyncio.to_thread(stop.wait)
    await broker.shutdown()
