"""Heartbeats: who is there, whose clock is off, and whether this participant runs twice.

A participant hears its own heartbeats through the broker. These echoes prove that it can publish
and receive, and they are the clock by which it measures the silence of others.
"""

from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from minga_agent.health import Health
from minga_agent.market.schedule import BEATS_OF_PATIENCE, Schedule
from minga_broker.core import EVERYONE, CoreError, Envelope
from minga_broker.messages.market import History, Presence

ECHOES_TO_JOIN = 3
"""A new process only listens for this long, which gives a copy already running time to object."""

_NO_ECHO = (
    "Its own heartbeats do not come back from the market's broker. The broker is down or out of "
    "reach, or its access rules (ACL) deny this participant."
)


@dataclass(slots=True)
class _Neighbour:
    heard_at: int = 0
    left_boot: str | None = None
    has_left: bool = False
    skews: deque[float] = field(default_factory=lambda: deque(maxlen=BEATS_OF_PATIENCE))
    history: History | None = "fits"
    leapt: float = 0.0  # what it said of its clock's leaps, when that clock last agreed


class Clocks(NamedTuple):
    """What the neighbours say of the time, since this process started or its clock leapt."""

    histories: list[History | None]  # of those whose clocks are within an interval of this one
    differing: int
    is_complete: bool  # whether all have had time to speak


@dataclass(frozen=True)
class Identity:
    """Who a process is: a participant, this start of it, and its journal."""

    name: str
    boot: str
    journal: str


class Heartbeats:
    """One participant's view of itself and its neighbours."""

    def __init__(
        self, identity: Identity, neighbours: Sequence[str], schedule: Schedule, health: Health
    ) -> None:
        self.journal = identity.journal
        self.history: History = "empty"
        self.roster: int | None = None
        self.leapt = 0.0
        self.echoes = 0
        self.delay = 0.0  # of the last echo, which goes as far as a message to a neighbour
        self._identity = identity
        self._schedule = schedule
        self._health = health
        self._neighbours = {name: _Neighbour() for name in neighbours} if schedule.live else {}
        self._started: float | None = None
        self._last_echo = 0.0
        self._unanswered = 0
        self._beats_to_listen = 0

    @property
    def is_lone(self) -> bool:
        return not self._neighbours

    @property
    def joined(self) -> bool:
        return self.echoes >= ECHOES_TO_JOIN or not self._schedule.live

    @property
    def cut_off(self) -> bool:
        """Whether its own heartbeats have stopped coming back."""
        return self._unanswered > BEATS_OF_PATIENCE

    def listen_to(self, neighbours: Iterable[str]) -> None:
        """The silence of one that is new counts from now."""
        for name in neighbours:
            self._neighbours.setdefault(name, _Neighbour(heard_at=self.echoes))

    def is_long_ago(self, echoes: int) -> bool:
        """Whether the patience has run out since there were this many echoes."""
        return self._schedule.live and self.echoes - echoes > BEATS_OF_PATIENCE

    def gone(self) -> list[str]:
        """The neighbours that said goodbye or fell silent."""
        return [
            name
            for name, neighbour in self._neighbours.items()
            if neighbour.has_left or self.is_long_ago(neighbour.heard_at)
        ]

    def of_first_release(self) -> tuple[str, ...]:
        """The neighbours that cannot negotiate an interval again."""
        return tuple(name for name, it in self._neighbours.items() if it.history is None)

    def forget_clocks(self) -> None:
        self._beats_to_listen = ECHOES_TO_JOIN
        for neighbour in self._neighbours.values():
            neighbour.skews.clear()
            neighbour.leapt = 0.0

    def leap_ahead(self) -> float | None:
        """How far this process or a neighbour saw the clock leap ahead, to the time they share."""
        return max([0.0, self.leapt, *(it.leapt for it in self._neighbours.values())]) or None

    def clocks(self) -> Clocks:
        gone = self.gone()
        heard = [it for name, it in self._neighbours.items() if it.skews and name not in gone]
        histories = [it.history for it in heard if abs(it.skews[-1]) < self._schedule.length]
        return Clocks(histories, len(heard) - len(histories), not self._beats_to_listen)

    def beat(self, now: float) -> Envelope:
        self._beats_to_listen = max(self._beats_to_listen - 1, 0)
        self._unanswered += 1
        if self.cut_off and self._schedule.live:
            self._health.report("broker", "the market", _NO_ECHO)
        elif self._unanswered > 3 * BEATS_OF_PATIENCE:
            raise CoreError(_NO_ECHO)
        return EVERYONE, self._presence(now)

    def goodbye(self, now: float) -> Envelope:
        return EVERYONE, self._presence(now, "left")

    def hear_own(self, presence: Presence, now: float) -> list[Envelope]:
        """Take a heartbeat under this participant's own name."""
        if presence.boot != self._identity.boot:
            return self._meet_rival(presence, now)
        if presence.rival is None and presence.clock != self._last_echo:
            self.echoes += 1
            self._unanswered = 0
            self._last_echo = presence.clock
            if 0 <= now - presence.clock < self._schedule.length:  # else the clock was set
                self.delay = now - presence.clock
            self._health.resolve("broker", "the market")
        return []

    def hear(self, sender: str, presence: Presence, now: float) -> None:
        """Take a neighbour's heartbeat."""
        neighbour = self._neighbours.get(sender)
        if neighbour is None or presence.state == "joining":
            return
        if presence.state == "left":
            neighbour.left_boot = presence.boot
        neighbour.has_left = presence.boot == neighbour.left_boot
        neighbour.heard_at, neighbour.history = self.echoes, presence.history
        neighbour.skews.append(presence.clock + self.delay - now)
        if abs(neighbour.skews[-1]) < self._schedule.length:
            neighbour.leapt = presence.leapt or 0.0
        self._check_clock(sender, neighbour.skews)

    def _check_clock(self, name: str, skews: deque[float]) -> None:
        """A late message looks like a slow clock, so every recent heartbeat must agree."""
        skew, bound = min(skews, key=abs), self._schedule.max_skew
        if abs(skew) <= bound:
            self._health.resolve("clock", name)
        elif len(skews) == skews.maxlen:
            self._health.report(
                "clock",
                name,
                f"The clock of {name} is {abs(skew):.3g} s {'ahead' if skew > 0 else 'behind'}, "
                f"and at most {bound:.3g} s is tolerated. Synchronise both hosts, with NTP or GPS.",
            )

    def _meet_rival(self, rival: Presence, now: float) -> list[Envelope]:
        """Of two live copies, the one that joined stays, and else the older."""
        if rival.state == "left":
            return []
        own = self._presence(now)
        if rival.rival == own.boot and _rank(rival) < _rank(own):
            raise CoreError(
                f"{self._identity.name} is already running on this market, so this copy stops. "
                "Stop the other one first, or start this one under another name."
            )
        own.rival = rival.boot
        return [(EVERYONE, own)]

    def _presence(self, now: float, state: Literal["left"] | None = None) -> Presence:
        if self._started is None:
            self._started = now
        return Presence(
            state or ("active" if self.joined else "joining"),
            self._identity.boot,
            self._started,
            now,
            self.journal,
            history=self.history,
            roster=self.roster,
            leapt=self.leapt or None,
        )


def _rank(presence: Presence) -> tuple[bool, float, str]:
    return presence.state != "active", presence.started, presence.boot
