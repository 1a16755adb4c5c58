"""Whether a participant may go by its clock, and what becomes of intervals that lie ahead of it.

Invariants:
- After a start or a leap, the clock is trusted once a neighbour's agrees, or none says otherwise.
- Nothing is traded while the journal holds intervals that have yet to open.
- Those are withdrawn only if they cannot have been lived, and no neighbour has reason to object.
  Otherwise it is the present clock that is wrong, and the participant waits.
"""

import contextlib
from collections.abc import Callable, Sequence

from minga_agent.health import Health
from minga_agent.journal.base import Journal, JournalError
from minga_agent.market.schedule import Schedule
from minga_agent.negotiation.heartbeats import Heartbeats
from minga_broker.messages.market import History
from minga_broker.messages.records import IntervalEnded, Withdrawn

NOT_RUNNING = "The participant's process was not running in time."
"""The first release also wrote this of the intervals that a clock had leapt over."""
MOST_READ = 4096
"""Outcomes read to learn how a journal came to be ahead."""
SHORT_STAY = 10
"""Intervals. A clock that was back for longer may have been right."""

_WITNESSES: set[History | None] = {"fits", "back"}
_DOUBTERS: set[History | None] = {"held", "early", "ahead"}
_PERSUADED_BY: dict[History, set[History | None]] = {"held": _WITNESSES, "early": {"back"}}
"""A journal that begins in the future cannot tell by itself. Whoever traded with it there can."""

_OUTVOTED = (
    "It does not trade, since its clock differs from its neighbours' by more than an interval. "
    "Synchronise the hosts, with NTP or GPS."
)
_BEHIND = (
    "It does not trade, since its clock is {:.0f} s behind the intervals that its journal holds. "
    "Set the clock right. If it is right, wait that long, or move the journal away."
)


class Clock:
    """`setting` gives the wall clock less a steady one. Without it, a leap looks like a freeze."""

    def __init__(
        self,
        schedule: Schedule,
        setting: Callable[[], float] | None,
        heartbeats: Heartbeats,
        journal: Journal,
        health: Health,
    ) -> None:
        self._schedule, self._heartbeats = schedule, heartbeats
        self._journal, self._health = journal, health
        self._read = setting if setting and schedule.live else lambda: 0.0
        self._setting = self._read()
        self._undone = 0.0  # the leap that the last one undid, if it did
        self._began_behind = False  # whether the journal was empty when the clock leapt back
        self._withdrawal = journal.last_of(Withdrawn)
        self._judged: dict[int, History] = {}  # for the present interval

    def has_leapt(self, has_history: bool) -> bool:
        """Whether it was set by an interval or more since the last call."""
        before, self._setting = self._setting, self._read()
        if abs(leap := self._setting - before) < (length := self._schedule.length):
            return False
        heartbeats = self._heartbeats
        if abs(heartbeats.leapt + leap) < length:
            heartbeats.leapt, self._undone = 0.0, heartbeats.leapt
        else:
            self._began_behind = not has_history and leap < 0
            heartbeats.leapt, self._undone = heartbeats.leapt + leap, 0.0
        self._judged.clear()
        heartbeats.forget_clocks()
        self._health.counts["clock_leaps"] += 1
        return True

    def has_false_past(self) -> bool:
        """Just after a leap: whether the whole journal was written in a short stay in the past."""
        with contextlib.suppress(JournalError):
            if self._undone < 0 and self._began_behind:
                return 0 < len(self._journal.newest(SHORT_STAY + 1)) <= SHORT_STAY
        return False

    def is_behind(self, newest: int, now: float) -> bool:
        """Whether this interval cannot have opened yet, even by a clock that is a little off."""
        return self._schedule.live and newest > self._schedule.next_to_open(now)

    def is_trusted(self, has_history: bool, now: float) -> bool:
        """With an empty journal, it goes by what its neighbours' journals say of the time."""
        clocks = self._heartbeats.clocks()
        self._heartbeats.history = self._own_history(has_history, now)
        said = set(clocks.histories)
        is_warned = not has_history and not said & _WITNESSES and bool(said & _DOUBTERS)
        if is_warned or (clocks.differing and not clocks.histories):
            self._health.report("clock", "this host", _OUTVOTED)
            return False
        if clocks.is_complete or (clocks.histories and has_history):
            self._health.resolve("clock", "this host")
            return True
        return False

    def may_withdraw(self, newest: int, now: float) -> bool:
        """While it is behind: whether the journal's future never happened."""
        self._heartbeats.history = own = self._judge(newest, self._schedule.next_to_open(now))
        clocks = self._heartbeats.clocks()
        if not (clocks.is_complete and self._heartbeats.joined):
            return False
        said = clocks.histories
        is_borne_out = self._heartbeats.is_lone or len(said) >= max(clocks.differing, 1)
        is_false = own == "back" or not _PERSUADED_BY.get(own, set()).isdisjoint(said)
        if is_borne_out and is_false and "ahead" not in said:
            self._judged.clear()
            return True
        wait = self._schedule.opening(newest - 1) - now
        self._health.report("clock", "this host", _BEHIND.format(wait))
        return False

    def is_withdrawn(self, after: int) -> bool:
        """Whether the journal holds a withdrawal after this entry. A full disk delays it."""
        with contextlib.suppress(JournalError):
            for entry in self._journal.after(after, MOST_READ):
                if isinstance(entry, Withdrawn):
                    self._withdrawal = entry
                    return True
        return False

    def _own_history(self, has_history: bool, now: float) -> History:
        if self._withdrawal and 0 < self._withdrawal.first <= self._schedule.next_to_open(now):
            return "back"
        return "fits" if has_history else "empty"

    def _judge(self, newest: int, present: int) -> History:
        if self._undone > 0:
            return "back"
        with contextlib.suppress(JournalError):
            if all(it.interval < newest for it in self._journal.newest(1)):
                return "early"  # a full disk has kept its future out, so it is no witness
        if present not in self._judged:
            self._judged = {present: "ahead"}
            with contextlib.suppress(JournalError):
                lived = self._lived(present)
                self._judged[present] = history_of(lived, present, self._schedule.length)
        return self._judged[present]

    def _lived(self, present: int) -> list[IntervalEnded]:
        """The outcomes that were negotiated, back to one before the present if there is any."""
        count = 16
        while True:
            read = self._journal.newest(count)
            lived = [it for it in read if it.reason != NOT_RUNNING]
            if len(read) < count or (lived and lived[0].interval < present):
                return lived
            if (count := 4 * count) > MOST_READ:
                raise JournalError("So many intervals were lived.")


def history_of(lived: Sequence[IntervalEnded], present: int, length: float) -> History:
    """A false future holds no agreement, or follows a gap in which there was time to write it.

    With no past, it is false if it is short, and clocks were seen to leap there from before now.
    """
    past = [it.interval for it in lived if it.interval < present]
    future = lived[len(past) :]
    if all(it.outcome == "held" for it in future):
        return "back" if past or not future else "held"
    if not past:
        was_leapt_to = any(
            it.leapt and it.interval - it.leapt / length <= present + 1 for it in future
        )
        return "back" if was_leapt_to and len(future) <= SHORT_STAY else "early"
    follows_gap = future[0].interval > present and len(future) <= present - past[-1] + 2
    return "back" if follows_gap else "ahead"
