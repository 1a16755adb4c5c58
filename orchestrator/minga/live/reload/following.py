"""Files from the operator that a running process takes up by itself."""

import contextlib
import logging
import threading
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from minga.errors import InputError
from minga.tabular.reads import Stamp, stamp_of

LOOK_SECONDS = 0.25

_log = logging.getLogger(__name__)


class Follower:
    """Calls `take` once changed files have been still for so many looks.

    The first looks count as a change, so that none is missed while a process starts.
    """

    def __init__(self, paths: Sequence[Path], take: Callable[[], None], looks: int = 1) -> None:
        self._paths, self._take, self._looks = paths, take, looks
        self._stamps: list[Stamp] | None = None
        self._still_for = 0

    def look(self) -> None:
        before, self._stamps = self._stamps, [stamp_of(path) for path in self._paths]
        self._still_for = self._still_for + 1 if self._stamps == before else 0
        if self._still_for != self._looks:
            return
        try:
            self._take()
        except (InputError, OSError) as error:
            _log.warning("%s The roster from before stays in force.", error)

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        """Its thread is not waited for, since a disk that hangs must not keep a process alive."""
        stop = threading.Event()

        def run() -> None:
            while not stop.wait(LOOK_SECONDS):
                self.look()

        threading.Thread(target=run, name="roster", daemon=True).start()
        try:
            yield
        finally:
            stop.set()
