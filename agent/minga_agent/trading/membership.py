"""A participant's place in the roster, as that changes while it runs.

Invariants:
- Any thread may post a roster. Only the trader takes it.
- An interval is negotiated under the rules that the roster gives it when it opens, so all who
  have the files switch together, whenever they started.
- A neighbour of any roster stays one for heartbeats and confirmations, so open trades can close.
"""

import contextlib
import logging
from collections import deque

from minga_agent.health import Health
from minga_agent.journal.base import Journal, JournalError
from minga_agent.market.config import AgentConfig
from minga_agent.market.roster import Roster, moment
from minga_agent.market.schedule import Schedule
from minga_broker.messages.market import Presence
from minga_broker.sealing.keyring import Keyring
from minga_broker.wording import some_of

_NAMED = 5
_COPY = "Copy rules.json and keys.json from the operator"
_LACKS = (
    "The operator has announced a change of the roster, and this host lacks its files. From the "
    f"agreed time the others leave it out. {_COPY}; no restart is needed."
)
_OTHERS_LACK = (
    "The files of the roster's change at {} have not reached {}, who will be left out from then "
    f"on. {_COPY} to there, and upgrade Minga there if it is older."
)
_NO_KEY = "The roster names {}, for whom this host has no key. Copy keys.json from the operator."
_LATE = (
    "%s: the change of the roster came too late for the interval from %s. It holds here from the "
    "next to open. Copy the files earlier next time, or name a later time."
)

_log = logging.getLogger(__name__)


class Membership:
    """`neighbours` only grows."""

    def __init__(
        self, name: str, roster: Roster, schedule: Schedule, health: Health, keyring: Keyring | None
    ) -> None:
        self.roster = roster
        self.neighbours = frozenset(roster.neighbours(name))
        self._name, self._schedule, self._health, self._keyring = name, schedule, health, keyring
        self._posted: deque[Roster] = deque(maxlen=1)  # only the newest matters
        self._numbers: dict[str, int] = {}  # of the neighbours whose roster is another
        self._said: str | None = None

    def post(self, roster: Roster) -> None:
        self._posted.append(roster)

    def receive(self, upcoming: int) -> bool:
        """Say whether there is a new roster. `upcoming` is the first interval yet to open."""
        if not self._posted:
            return False
        self.roster = roster = self._posted.popleft()
        self.neighbours |= roster.neighbours(self._name)
        self._health.counts["rosters_taken"] += 1
        if roster.change and roster.change.interval < upcoming:
            _log.warning(_LATE, self._name, moment(roster.start))
        return True

    def includes(self, interval: int) -> bool:
        return self._name in self.roster.at(interval).rules.members

    def neighbours_at(self, now: float) -> tuple[str, ...]:
        """Those of the interval that opened last."""
        graph = self.roster.at(self._schedule.next_to_open(now) - 1).rules.graph
        return graph.get(self._name, ())

    def terms(self, config: AgentConfig, interval: int) -> AgentConfig:
        """`config` under an interval's rules. It is the same object if it has them already."""
        public = self.roster.at(interval)
        if self.roster.change is None or config.rules is public.rules:
            return config
        return config.model_copy(update={"rules": public.rules, "control": public.control})

    def hear(self, sender: str, presence: Presence) -> None:
        number = presence.roster or 0
        if number == self.roster.number or presence.state == "left":
            self._numbers.pop(sender, None)
        else:
            self._numbers[sender] = number

    def review(self, journal: Journal, now: float) -> None:
        """With each heartbeat: say who lacks which files, and how its own leave stands."""
        roster = self.roster
        if roster.change is None and not self._numbers:
            self._health.resolve("roster", "its files")
            return
        concerned = roster.latest.rules.members
        behind = [it for it, number in self._numbers.items() if number < roster.number]
        behind = sorted(it for it in behind if it in concerned or now < roster.start)
        is_behind = any(number > roster.number for number in self._numbers.values())
        keyless, start = self._keyless(), moment(roster.start)
        self._show("its files", is_behind, _LACKS)
        self._show("others", bool(behind), _OTHERS_LACK.format(start, some_of(behind, _NAMED)))
        self._show("its keys", bool(keyless), _NO_KEY.format(some_of(keyless, _NAMED)))
        if (news := self._standing(journal, now)) not in (None, self._said):
            self._said = news
            _log.info("%s %s", self._name, news)

    def _show(self, subject: str, is_wrong: bool, problem: str) -> None:
        if is_wrong:
            self._health.report("roster", subject, problem)
        else:
            self._health.resolve("roster", subject)

    def _keyless(self) -> list[str]:
        if self._keyring is None:
            return []
        known, graph = self._keyring.public.current, self.roster.latest.rules.graph
        return [peer for peer in graph.get(self._name, ()) if peer not in known]

    def _standing(self, journal: Journal, now: float) -> str | None:
        roster = self.roster
        if roster.change is None:
            return None
        if now < roster.start:
            if self.includes(roster.change.interval - 1):
                return None
            is_awaited = self.includes(roster.change.interval)
            return f"joins at {moment(roster.start)}, and waits till then." if is_awaited else None
        if self.includes(roster.change.interval) or now < roster.start + self._schedule.patience:
            return None
        with contextlib.suppress(JournalError):
            if journal.all_confirmed:
                return "has left the grid, and none of its trades is open. It can be stopped."
        return "has left the grid. Keep it running until its open trades are confirmed."
