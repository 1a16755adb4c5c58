"""One device's readings of power, added up into each interval's energy.

Energy counters are never used, since some read 0 at dawn. Power is taken to move in a straight
line from one reading to the next. A longer gap than `longest_gap` is not covered, and not guessed.
"""

from dataclasses import dataclass
from typing import NamedTuple

from minga_agent.market.schedule import Schedule
from minga_agent.measured import DeviceEnergy, Outage


class Sample(NamedTuple):
    """A reading, and what was in force up to it."""

    time: float
    power: float | None
    soc: float | None = None
    on: bool | None = None
    limited: bool = False
    controlled: bool = False
    regulation: float = 0.0
    premium: float = 0.0


@dataclass(slots=True)
class _Sums:
    seconds: float = 0.0
    energy: float = 0.0  # like the next two, in the power unit times seconds
    regulation: float = 0.0
    owed: float = 0.0
    soc: float | None = None
    on: bool | None = None
    limited: bool = False
    controlled: bool = False


class Integrator:
    def __init__(self, schedule: Schedule, longest_gap: float) -> None:
        self._schedule, self._longest_gap = schedule, longest_gap
        self._last: Sample | None = None  # that had a power
        self._sums: dict[int, _Sums] = {}

    def add(self, sample: Sample) -> None:
        sums = self._at(self._schedule.interval_at(sample.time))
        if sample.power is not None:
            if self._last and 0 < sample.time - self._last.time <= self._longest_gap:
                self._cover(self._last, sample)
            self._last = sample
        sums.soc = sums.soc if sample.soc is None else sample.soc
        sums.on = sample.on

    def is_past(self, interval: int, now: float) -> bool:
        """Whether no later reading can add to an interval that has ended."""
        last, end = self._last, self._schedule.start(interval + 1)
        return last is None or last.time >= end or now - last.time > self._longest_gap

    def close(self, interval: int, out: Outage | None) -> DeviceEnergy:
        sums = self._sums.pop(interval, _Sums())
        self._sums = {at: it for at, it in self._sums.items() if at > interval}
        if not sums.seconds:
            return DeviceEnergy(None, 0.0, sums.soc, sums.on, out=out)
        coverage = min(round(sums.seconds / self._schedule.length, 6), 1.0)
        return DeviceEnergy(
            sums.energy / sums.seconds,
            coverage,
            sums.soc,
            sums.on,
            sums.limited,
            sums.controlled,
            out,
            sums.regulation / sums.seconds,
            sums.owed / 3600,
        )

    def forget(self) -> None:
        self._last, self._sums = None, {}

    def _at(self, interval: int) -> _Sums:
        return self._sums.setdefault(interval, _Sums())

    def _cover(self, before: Sample, after: Sample) -> None:
        assert before.power is not None
        assert after.power is not None
        schedule, slope = self._schedule, (after.power - before.power) / (after.time - before.time)
        first, last = schedule.interval_at(before.time), schedule.interval_at(after.time)
        for interval in range(first, last + 1):
            start = max(schedule.start(interval), before.time)
            end = min(schedule.start(interval + 1), after.time)
            if (seconds := end - start) <= 0:
                continue
            sums = self._at(interval)
            sums.seconds += seconds
            sums.energy += seconds * (before.power + slope * (start - before.time + seconds / 2))
            sums.regulation += seconds * after.regulation
            sums.owed += seconds * max(after.regulation * after.premium, 0.0)
            sums.limited |= after.limited
            sums.controlled |= after.controlled
