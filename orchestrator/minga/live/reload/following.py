"""Files from the operator that a running process takes up by itself."""

import contextlib
import logging
from collections.abc import Callable, Sequence
from pathlib import Path

from minga.errors import InputError
from minga.live.polling import polling
from minga.tabular.reads import Stamp, stamp_of

LOOK_SECONDS = 0.25
ROSTER_KEPT = "The roster from before stays in force."

_log = logging.getLogger(__name__)


class Follower:
    """Calls `take` once changed files have been still for so many looks.

    The first looks count as a change, so that none is missed while a process starts.
    `if_refused` tells the log what holds when `take` fails.
    """

    def __init__(
        self, paths: Sequence[Path], take: Callable[[], None], if_refused: str, looks: int = 1
    ) -> None:
        self._paths, self._take, self._if_refused, self._looks = paths, take, if_refused, looks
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
            _log.warning("%s %s", error, self._if_refused)

    def running(self) -> contextlib.AbstractContextManager[None]:
        return polling("follower", LOOK_SECONDS, lambda _: self.look())
