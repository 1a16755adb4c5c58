"""The life of a process: it hosts cores until it is told to stop, or one of them fails."""

import asyncio
import contextlib
import signal
import sys
import threading
from collections.abc import Callable, Coroutine, Iterator, Sequence
from typing import Any, TypeVar

from minga_broker.core import Core
from minga_broker.metrics.meter import Meter
from minga_broker.mqtt.link import Link
from minga_broker.runtime.garbage import rare_collections
from minga_broker.runtime.host import Host

OBJECTS_OF_A_ROUND = 500
"""For each core: more than it makes and drops again in its ordinary work."""

T = TypeVar("T")
Worker = Callable[[], Coroutine[Any, Any, None]]
"""Work that needs no bus. It runs until it is cancelled."""
Group = Sequence[tuple[Core, Link]] | Worker
"""Cores that share a thread and an event loop, or a worker that has its own."""


def run_loop(main: Coroutine[Any, Any, T]) -> T:
    """Run on uvloop. Windows has none, and only its selector loop can watch sockets."""
    if sys.platform == "win32":
        factory = asyncio.SelectorEventLoop
    else:
        import uvloop

        factory = uvloop.new_event_loop
    with asyncio.Runner(loop_factory=factory) as runner:
        return runner.run(main)


@contextlib.contextmanager
def stopping_on_signals(stop: threading.Event) -> Iterator[None]:
    """Turn SIGTERM and Ctrl-C into `stop`, where this thread can receive them."""
    is_main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if is_main else ()
    # Another thread sets the event: a handler could interrupt this one inside the event's lock.
    earlier = [
        signal.signal(n, lambda *_: threading.Thread(target=stop.set).start()) for n in numbers
    ]
    try:
        yield
    finally:
        for number, handler in zip(numbers, earlier, strict=True):
            signal.signal(number, handler)


class Service:
    """Each group has its own thread, so that a slow disk in one never delays control in another.

    With `when_connected`, the cores' timers wait for `start`. `patience` is the connections'.
    `meter_for` gives each core the meter that watches its messages.
    """

    def __init__(
        self,
        groups: Sequence[Group],
        patience: float | None = None,
        when_connected: Callable[[], None] | None = None,
        meter_for: Callable[[Core], Meter | None] = lambda _: None,
    ) -> None:
        self.stop = threading.Event()
        self.hosts: list[Host] = []
        self._groups = groups
        self._patience = patience
        self._when_connected = when_connected
        self._meter_for = meter_for
        self._sizes = [len(group) for group in groups if not callable(group)]
        self._unconnected = len(self._sizes)
        self._lock = threading.Lock()
        self._running: list[tuple[asyncio.AbstractEventLoop, asyncio.Event, list[Host]]] = []
        self._failures: list[BaseException] = []

    def run(self) -> None:
        """Return once `stop` is set and all have left. Raise the first failure of any core."""
        threads = [threading.Thread(target=self._run_group, args=[g]) for g in self._groups]
        objects = OBJECTS_OF_A_ROUND * sum(self._sizes)
        with stopping_on_signals(self.stop), rare_collections(objects):
            for thread in threads:
                thread.start()
            while not self.stop.wait(1.0):  # Windows runs no signal handler in an endless wait
                pass
            with self._lock:
                for loop, stopping, _ in self._running:
                    with contextlib.suppress(RuntimeError):  # its group has failed already
                        loop.call_soon_threadsafe(stopping.set)
            for thread in threads:
                thread.join()
        if self._failures:
            raise self._failures[0]

    def start(self) -> None:
        """From any thread."""
        for loop, _, hosts in self._running:
            for host in hosts:
                loop.call_soon_threadsafe(host.start)

    def _run_group(self, group: Group) -> None:
        try:
            run_loop(self._serve(group))
        except BaseExceptionGroup as failures:
            self._failures += failures.exceptions
        except Exception as failure:
            self._failures.append(failure)
        self.stop.set()

    async def _serve(self, group: Group) -> None:
        cores = () if callable(group) else group
        hosts = [Host(core, link, self._patience, self._meter_for(core)) for core, link in cores]
        stopping = asyncio.Event()
        with self._lock:
            if self.stop.is_set():
                return
            self._running.append((asyncio.get_running_loop(), stopping, hosts))
            self.hosts += hosts
        async with asyncio.TaskGroup() as owner:
            tasks = [owner.create_task(host.run()) for host in hosts]
            tasks.append(owner.create_task(group() if callable(group) else self._begin(hosts)))
            await stopping.wait()
            for task in tasks:
                task.cancel()

    async def _begin(self, hosts: list[Host]) -> None:
        if self._when_connected is None:
            with contextlib.suppress(TimeoutError):  # spare the first messages, if that is quick
                async with asyncio.timeout(0.5):
                    await _all_connected(hosts)
            for host in hosts:
                host.start()
            return
        await _all_connected(hosts)
        with self._lock:
            self._unconnected -= 1
            if not self._unconnected:
                self._when_connected()


async def _all_connected(hosts: list[Host]) -> None:
    for host in hosts:
        await host.connection.connected.wait()
