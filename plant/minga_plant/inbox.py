"""What the live plant holds of the sites' messages, until each takes effect or lapses."""

from collections.abc import Iterable

from minga_broker.messages.field import Command, SetPoints
from minga_plant.grid import Grid

MOST_WAITING = 16
"""Set-points held for one participant. The earliest are kept."""


def _order(point: SetPoints) -> tuple[float, int]:
    return point.start, point.revision


class Agenda:
    """Set-points by participant. They are ordered by `start`, so a late repeat undoes nothing.

    A point more than two intervals away was made by a clock that is ahead of the plant's. It is
    not kept, and one that was taken before the plant's own clock came back gives way to any.
    """

    def __init__(self, interval: float) -> None:
        self.current: dict[str, SetPoints] = {}
        self._reach = 2 * interval
        self._waiting: dict[str, list[SetPoints]] = {}

    def add(self, participant: str, points: Iterable[SetPoints], now: float) -> None:
        current, horizon = self.current.get(participant), now + self._reach
        if current is not None and current.start > horizon:
            current = None
        offered = sorted((*self._waiting.get(participant, ()), *points), key=_order)
        known = {point.start: point for point in offered if point.start <= horizon}
        fresh = [
            point
            for point in known.values()
            if current is None or (_order(point) >= _order(current) and point != current)
        ]
        self._waiting[participant] = fresh[:MOST_WAITING]

    def forget(self, participant: str) -> None:
        self.current.pop(participant, None)

    def take_due(self, clock: float) -> dict[str, SetPoints]:
        """The newest point of each participant that has started since the last call."""
        due = {}
        for participant, points in self._waiting.items():
            while points and points[0].start <= clock:
                due[participant] = points.pop(0)
        self.current.update(due)
        return due


class Commands:
    """The newest command of each site. Its age is counted in the plant's own ticks."""

    def __init__(self, lifetime: int) -> None:
        self.lapsed: set[str] = set()
        self._lifetime = lifetime
        self._fresh: dict[str, Command] = {}
        self._answered: dict[str, int] = {}

    def add(self, participant: str, command: Command, tick: int) -> bool:
        """Keep it, unless it is stale, overtaken, or answers a tick that is yet to come."""
        oldest = max(tick - self._lifetime + 1, self._answered.get(participant, 0))
        if not oldest <= command.tick <= tick:
            return False
        self._fresh[participant] = command
        self._answered[participant] = command.tick
        self.lapsed.discard(participant)
        return True

    def forget(self, participant: str) -> None:
        self._fresh.pop(participant, None)
        self._answered.pop(participant, None)
        self.lapsed.discard(participant)

    def apply(self, grid: Grid, tick: int) -> None:
        """Pass on what has come, and return a silent site's inverters to their set-points."""
        for participant, command in self._fresh.items():
            grid.command(participant, command.powers, command.premiums)
        self._fresh.clear()
        for participant, answered in self._answered.items():
            if tick - answered > self._lifetime and participant not in self.lapsed:
                self.lapsed.add(participant)
                grid.command(participant, {})
