"""The thread in which a running process looks at its files, away from every event loop."""

import contextlib
import threading
from collections.abc import Callable, Iterator


@contextlib.contextmanager
def polling(name: str, period: float, look: Callable[[threading.Event], None]) -> Iterator[None]:
    """Call `look` every `period` seconds until the event that it is given is set.

    Leaving sets it. The thread is not waited for, since a disk that hangs must not keep a process
    alive.
    """
    stop = threading.Event()

    def run() -> None:
        while not stop.wait(period):
            look(stop)

    threading.Thread(target=run, name=name, daemon=True).start()
    try:
        yield
    finally:
        stop.set()
