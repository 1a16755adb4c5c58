"""A real battery's charge as an interval opens: its last reading, carried through what is agreed.

Invariants:
- A battery that Minga controls is read again before every bid and every plan.
- One that is only watched is read once, and then has the charge that Minga's set-points would
  have left. It does not follow them, so each new reading would give back what they had spent.
"""

from minga_agent.market.schedule import Schedule
from minga_agent.measured import LatestReading
from minga_agent.timetable import Timetable
from minga_broker.messages.records import OwnMeters
from minga_model.bounds import clip
from minga_model.storage import Store

LONGEST_STEP = 120.0
"""Seconds for which one reading of power is taken to hold."""


class Charge:
    """One that gives no state of charge is reckoned from its power."""

    def __init__(self, name: str, soc: float, schedule: Schedule, timetable: Timetable) -> None:
        self.soc = soc  # now
        self.is_read = False
        self._name, self._schedule, self._timetable = name, schedule, timetable
        self._time: float | None = None
        self._power = 0.0

    def read(self, reading: LatestReading, store: Store) -> None:
        if reading.time is None or (reading.soc is None and reading.power is None):
            return
        if reading.soc is not None:
            self.soc, self.is_read = clip(reading.soc, 0.0, 1.0), True
        elif self._time is not None:
            hours = clip(reading.time - self._time, 0.0, LONGEST_STEP) / 3600
            self.soc = clip(self.soc - store.drain(self._power, hours), 0.0, 1.0)
        self._time, self._power = reading.time, reading.power or 0.0

    def at(self, interval: int, now: float, store: Store) -> float:
        """Where nothing is agreed, as before the first interval, it keeps its present power."""
        schedule, soc = self._schedule, self.soc
        for each in range(max(schedule.next_to_start(now) - 1, interval - 3), interval):
            point = self._timetable.get(each)
            power = point.powers.get(self._name, 0.0) if point else self._power
            seconds = min(schedule.start(each + 1) - now, schedule.length)
            soc = store.after(soc, power, seconds / 3600)
        return soc


def already_watched(last: OwnMeters | None) -> set[str]:
    """The devices whose charge in the journal is that of a watch which has begun."""
    readings = last.readings if last else ()
    return {it.device for it in readings if it.mode == "watched" and it.soc is not None}
