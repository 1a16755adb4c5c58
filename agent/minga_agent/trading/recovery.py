"""Whether a participant may trade by its clock, and how it comes back after that has leapt."""

from collections.abc import Callable

from minga_agent.journal.base import Journal
from minga_agent.journal.books import Books
from minga_agent.negotiation.interval import Seat
from minga_agent.trading.clock import Clock
from minga_agent.trading.intervals import Intervals
from minga_broker.core import Envelope


class Recovery:
    """`start_over` makes the participant stand as its journal says, once that has withdrawn."""

    def __init__(
        self,
        clock: Clock,
        seat: Seat,
        journal: Journal,
        books: Books,
        start_over: Callable[[], None],
    ) -> None:
        self.seat = seat
        self.is_trading = not seat.schedule.live
        self._clock, self._journal, self._books = clock, journal, books
        self._start_over = start_over
        self._withdrawn_after: int | None = None  # the journal's last entry, while that waits

    def mind_clock(self, intervals: Intervals, now: float) -> list[Envelope]:
        """Stop trading at a leap, and go on once the clock and the journal agree."""
        clock, seat, newest = self._clock, self.seat, intervals.next - 1
        has_leapt = clock.has_leapt(intervals.last is not None)
        if self.is_trading and not (has_leapt or clock.is_behind(newest, now)):
            return []
        if self.is_trading:
            self.is_trading = False
            self.seat = seat._replace(boot=f"{seat.boot[:32]}@{now:.3f}")
            intervals.drop(self.seat)
            newest = intervals.next - 1
        if self._withdrawn_after is not None:
            if clock.is_withdrawn(self._withdrawn_after):
                self._withdrawn_after = None
                self._start_over()
        elif has_leapt and clock.has_false_past():
            return self._withdraw(0, newest)
        elif clock.is_behind(newest, now):
            if clock.may_withdraw(newest, now):
                return self._withdraw(seat.schedule.next_to_open(now), None)
        elif seat.heartbeats.joined and clock.is_trusted(intervals.last is not None, now):
            self.is_trading = True
            intervals.join(now)
        return []

    def _withdraw(self, first: int, last: int | None) -> list[Envelope]:
        self._withdrawn_after = self._journal.last
        self.seat.health.counts["withdrawals"] += 1
        return self._books.withdraw(first, last)
