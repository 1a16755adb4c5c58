"""What a participant has counted, and what is wrong just now."""

import logging
from collections import Counter
from collections.abc import Iterable

from minga_broker.messages.equipment import DeviceStatus
from minga_broker.messages.records import IntervalEnded

_log = logging.getLogger(__name__)

_OWN_FAULTS = ("disk", "journal")
"""The kinds of problem that make a process unhealthy."""


class Health:
    """Each problem has a subject, and is logged when it appears, not each time it is seen."""

    def __init__(self, name: str) -> None:
        self.counts: Counter[str] = Counter()
        self._name = name
        self._problems: dict[tuple[str, str], str] = {}
        self._reported: set[tuple[str, str]] = set()  # since the last interval ended

    @property
    def problems(self) -> list[str]:
        return list(dict.fromkeys([*self.troubles, *self._problems.values()]))[:20]

    @property
    def troubles(self) -> list[str]:
        """The problems that keep it from its own work, which is to keep a true journal."""
        return [text for (kind, _), text in self._problems.items() if kind in _OWN_FAULTS]

    def note(self, outcome: IntervalEnded) -> None:
        """Count and log the end of an interval. Bad messages are over after one without any."""
        self.counts[outcome.outcome] += 1
        for kind, subject in [key for key in self._problems if key not in self._reported]:
            if kind == "message":
                self.resolve(kind, subject)
        self._reported.clear()
        if _log.isEnabledFor(logging.INFO):
            _log.info("%s: interval %d %s", self._name, outcome.interval, _describe(outcome))

    def report(self, kind: str, subject: str, text: str) -> None:
        if (kind, subject) not in self._problems:
            _log.warning("%s: %s", self._name, text)
        self.show(kind, subject, text)

    def show(self, kind: str, subject: str, text: str) -> None:
        """A problem that is in the log already."""
        self._problems[kind, subject] = text[:1000]
        self._reported.add((kind, subject))

    def follow(self, equipment: Iterable[DeviceStatus]) -> None:
        """Show the problems of real devices. Their site has logged them."""
        for it in equipment:
            if it.problem:
                self.show("equipment", it.device, f"{it.device}: {it.problem}")
            else:
                self._problems.pop(("equipment", it.device), None)

    def resolve(self, kind: str, subject: str) -> None:
        if self._problems.pop((kind, subject), None) is not None:
            _log.info("%s: the %s problem with %s is over", self._name, kind, subject)


def _describe(outcome: IntervalEnded) -> str:
    if outcome.outcome == "held":
        return f"held. {outcome.reason}"
    without = f" without {', '.join(outcome.absent[:10])}" if outcome.absent else ""
    return f"{outcome.outcome}{without} in {outcome.rounds} rounds"
