"""What an identity has dropped, on all its connections together, for its status."""

import logging
import threading
from collections import Counter
from dataclasses import replace
from typing import Literal

from minga_broker.messages.records import Status

Reason = Literal["forged", "unsealed", "repeated", "stale"]

SHOWN_SECONDS = 60.0
MOST_SHOWN = 5

_PROBLEMS: dict[Reason, str] = {
    "forged": (
        "Dropped a message under the name {!r}, which was changed or forged. If a key has just "
        "been added or replaced, copy keys.json to both hosts. If not, distrust the broker."
    ),
    "unsealed": (
        "Dropped a message in clear under the name {!r}. Copy keys.json to that host, and restart "
        "it if it had none. If it has this grid's already, distrust the broker."
    ),
}
"""The other two are no problem in themselves: networks repeat, and processes restart."""

_log = logging.getLogger(__name__)


class Drops:
    """Threads may share it."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._counts: Counter[str] = Counter()
        self._problems: dict[str, float] = {}  # when each was last seen
        self._lock = threading.Lock()

    def note(self, reason: Reason, sender: str, now: float) -> None:
        with self._lock:
            self._counts[f"dropped_{reason}"] += 1
            if reason in _PROBLEMS:
                self._report(_PROBLEMS[reason].format(sender[:64]), now)

    def added_to(self, status: Status) -> Status:
        with self._lock:
            problems = [*status.problems, *self._recent(status.clock)]
            return replace(status, problems=problems, counts={**status.counts, **self._counts})

    def _report(self, text: str, now: float) -> None:
        self._problems = self._recent(now)
        if text not in self._problems:
            if len(self._problems) == MOST_SHOWN:  # a forger chooses the names
                return
            _log.warning("%s: %s", self._name, text)
        self._problems[text] = now

    def _recent(self, now: float) -> dict[str, float]:
        return {text: at for text, at in self._problems.items() if abs(now - at) < SHOWN_SECONDS}
