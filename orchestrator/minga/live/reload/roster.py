"""A running agent's `rules.json`. It is taken live if it announces a change of the roster."""

import logging
import time
from collections.abc import Callable
from pathlib import Path

from minga.deploy.rules_file import read_roster
from minga.errors import InputError
from minga.faults import listing
from minga_agent.market.roster import Roster, moment, needing_restart

_log = logging.getLogger(__name__)


class RosterFile:
    def __init__(
        self, path: Path, running: Roster, post: Callable[[Roster], None], role: str = "agent"
    ) -> None:
        self._path, self._running, self._post, self._role = path, running, post, role

    def take(self) -> None:
        if self.is_news(found := read_roster(self._path)):
            self.adopt(found)

    def is_news(self, found: Roster) -> bool:
        """Raises `InputError` for a change that cannot be taken."""
        running = self._running
        if found.change is None or found.number == running.number:
            return False
        if found.number < running.number:
            raise InputError(f"{self._path} is older than the one in use. Copy the newest again.")
        if fixed := needing_restart(running.latest, found.latest):
            raise InputError(
                f"{self._path} also changes {listing(fixed)}, which needs a restart of this "
                f"{self._role}."
            )
        return True

    def adopt(self, found: Roster) -> None:
        self._running = found
        self._post(found)
        _log.info("Read %s again. %s.", self._path, found.describe())


def waiting_lines(roster: Roster) -> list[str]:
    """For a check of the files."""
    if roster.change is None:
        return []
    if time.time() < roster.start:
        return [f"{roster.describe()}."]
    return [f"The roster last changed at {moment(roster.start)}."]
