"""Which generators an operator runs in each interval, with no plan. Sets of them are bit masks."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate
from operator import or_
from typing import NamedTuple

from minga.baselines.merit import RunningSet, Unit, unit_at
from minga.baselines.site import Site
from minga_model.commitment import Commitment

PAYBACK_HOURS = 4.0
"""A start's cost is spread over so long when sets are compared."""
ALL_SETS_UP_TO = 6
"""Units that are free to change. More are started in order of their cost at full power."""


class Verdict(NamedTuple):
    """How well a set serves an interval. Less is better, and earlier fields count first."""

    is_dark: bool
    unserved: float
    spilled: float
    lacking_inertia: float
    lacking_reserve: float
    cost: float  # for an hour


class Generators:
    """The generators and ties, with how long each has been on or off."""

    def __init__(self, site: Site, peaks: Sequence[float]) -> None:
        """`peaks` is what they may have to give in each interval, reserve included."""
        devices = site.those(lambda it: it.traits.costs_money)
        self.names, self._hours, self._peaks = list(devices), site.hours, peaks
        self._terms = [it.switching or Commitment(must_run=True) for it in devices.values()]
        self._units: list[list[Unit]] = []
        for device in devices.values():
            period = min(device.period, len(site.intervals))
            self._units.append([unit_at(device, n) for n in site.intervals[:period]])
        self._on = 0
        self._free_from = []  # the step at which each may next start or stop
        for place, device in enumerate(devices.values()):
            state = device.initial_state
            self._on |= state.running << place
            since = math.inf if state.duration is None else state.duration
            self._free_from.append(self._steps(self._least_time(place) - since))
        self._slow = sum(
            1 << place for place, it in enumerate(self._terms) if self._steps(it.min_down) > 1
        )
        self._now: list[Unit] = []
        self._sets: dict[int, RunningSet] = {}

    def best(self, step: int, wanted: float, judge: Callable[[RunningSet], Verdict]) -> RunningSet:
        """The set to run. It is only after serving this interval that stops are weighed."""
        if (now := self._at(step)) != self._now:
            self._now, self._sets = now, {}
        ranked = []
        for mask in self._candidates(step, wanted):
            if mask not in self._sets:
                self._sets[mask] = RunningSet(now, mask)
            verdict = judge(self._sets[mask])
            starts = sum(self._terms[place].start_cost for place in _places(mask & ~self._on))
            ranked.append((verdict[:-1], verdict.cost + starts / PAYBACK_HOURS, mask))
        ranked.sort()
        equals = (mask for service, _, mask in ranked if service == ranked[0][0])
        best = next((mask for mask in equals if self._can_spare(step, mask)), ranked[0][2])
        return self._sets[best]

    def run(self, step: int, running: RunningSet) -> None:
        changed, self._on = running.mask ^ self._on, running.mask
        for place in _places(changed):
            self._free_from[place] = step + self._steps(self._least_time(place))

    def _candidates(self, step: int, wanted: float) -> list[int]:
        held, free = 0, []
        for place, unit in enumerate(self._now):
            if not unit.can_run:
                continue
            if step < self._free_from[place]:
                held |= self._on & 1 << place
            elif self._terms[place].must_run:
                held |= 1 << place
            else:
                free.append(place)
        if len(free) > ALL_SETS_UP_TO:
            return self._by_priority(held, free, wanted)
        masks = [held]
        for place in free:
            masks += [mask | 1 << place for mask in masks]
        return masks

    def _by_priority(self, held: int, free: list[int], wanted: float) -> list[int]:
        """The sets about the size wanted, all the units, and those that run now."""
        units = self._now
        free.sort(key=lambda at: units[at].cost.at(units[at].high) / (units[at].high or 1e-9))
        masks = list(accumulate((1 << place for place in free), or_, initial=held))
        base = sum(units[place].high for place in _places(held))
        sizes = accumulate((units[place].high for place in free), initial=base)
        first = next((at for at, size in enumerate(sizes) if size >= wanted), len(free))
        return [*masks[first : first + ALL_SETS_UP_TO], masks[-1], held | self._on & masks[-1]]

    def _can_spare(self, step: int, mask: int) -> bool:
        """Whether the others can carry the load for as long as those that stop must stay off."""
        stopping = {
            place: step + self._steps(self._terms[place].min_down)
            for place in _places(self._on & ~mask & self._slow)
            if self._now[place].can_run
        }
        if not stopping:
            return True
        back = {at: end for at, end in enumerate(self._free_from) if not self._on >> at & 1}
        back |= stopping
        return all(
            sum(unit.high for at, unit in enumerate(self._at(later)) if back.get(at, 0) <= later)
            >= self._peaks[later]
            for later in range(step + 1, min(max(stopping.values()), len(self._peaks)))
        )

    def _at(self, step: int) -> list[Unit]:
        return [units[step % len(units)] for units in self._units]

    def _least_time(self, place: int) -> float:
        terms = self._terms[place]
        return terms.min_up if self._on >> place & 1 else terms.min_down

    def _steps(self, seconds: float) -> int:
        return math.ceil(max(seconds, 0.0) / 3600 / self._hours - 1e-9)


def _places(mask: int) -> Iterator[int]:
    while mask:
        yield (mask & -mask).bit_length() - 1
        mask &= mask - 1
