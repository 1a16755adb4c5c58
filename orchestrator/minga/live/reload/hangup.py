"""SIGHUP, which asks for a reload, unless it comes from a terminal that was closed."""

import contextlib
import math
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator

TOGETHER = 2.0
"""Seconds within which a terminal both closes and signals, in either order."""


class Hangups:
    """On Windows there are none."""

    def __init__(self) -> None:
        self._count = self._answered = 0
        self._terminals = [stream for stream in (0, 1, 2) if os.isatty(stream)]
        self._latest, self._seen_open = -math.inf, time.monotonic()
        self._seen_closed = math.inf

    @contextlib.contextmanager
    def caught(self) -> Iterator[None]:
        """From before the files are first read, so that an early one kills nothing."""
        if sys.platform == "win32" or threading.current_thread() is not threading.main_thread():
            yield
            return
        earlier = signal.signal(signal.SIGHUP, lambda *_: self.ask())
        if earlier == signal.SIG_IGN:  # under nohup it is meant to outlive its terminal
            self._terminals = []
        try:
            yield
        finally:
            signal.signal(signal.SIGHUP, earlier)

    def ask(self) -> None:
        """It takes no lock, since a signal's handler calls it."""
        self._count += 1
        self._latest = time.monotonic()

    def take(self) -> bool:
        """Whether one has come since the last call."""
        before, self._answered = self._answered, self._count
        return self._answered > before

    def is_from_terminal(self) -> bool:
        """Call it regularly. A process that was disowned outlives its terminal, and reloads."""
        now = time.monotonic()
        if all(map(os.isatty, self._terminals)):
            self._seen_open = now
            return False
        self._seen_closed = min(self._seen_closed, now)
        return self._seen_open - TOGETHER <= self._latest <= self._seen_closed + TOGETHER
