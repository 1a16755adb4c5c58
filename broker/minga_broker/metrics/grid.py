"""The live plant's metrics. Reading them resets nothing, so scrapers cannot rob each other."""

import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from itertools import takewhile
from typing import NamedTuple

from minga_broker.core import PLANT
from minga_broker.messages.base import Message
from minga_broker.messages.field import Schedule, SetPoints, Tick
from minga_broker.messages.records import GridSample, Status
from minga_broker.metrics import catalogue as m
from minga_broker.metrics.meter import Meter, Reading
from minga_broker.schema import WATTS

KEPT_EXTREMES = 3600
"""The plant samples once a second, so this is an hour."""
_JOULES_IN_A_KWH = 3.6e6


class _Extremes(NamedTuple):
    heard: float
    lowest: float
    highest: float


class GridMeter(Meter):
    """`sunshine` gives what the weather allows a device in an interval, by owner and device."""

    def __init__(
        self,
        nominal: float,
        power_unit: str,
        sunshine: Mapping[str, Mapping[str, Callable[[int], float]]],
    ) -> None:
        super().__init__("field")
        self._nominal = nominal
        self._watts = WATTS[power_unit]
        self._sunshine = sunshine
        self._points: dict[str, list[SetPoints]] = {}
        self._extremes: deque[_Extremes] = deque(maxlen=KEPT_EXTREMES)
        self._sample: GridSample | None = None
        self._frequency = nominal
        self._unserved_kwh = 0.0
        self._counts: dict[str, int] = {}
        self._problems = 0

    def _received(self, sender: str, message: Message) -> None:
        if isinstance(message, Schedule) and sender in self._sunshine:
            self._points[sender] = message.points

    def _sent(self, message: Message) -> None:
        if isinstance(message, Tick):
            self._frequency = message.frequency
        elif isinstance(message, GridSample):
            self._sample, self._frequency = message, message.frequency
            self._unserved_kwh += message.unserved_kwh
            self._extremes.append(_Extremes(time.monotonic(), message.lowest, message.highest))
        elif isinstance(message, Status):
            self._counts, self._problems = message.counts, len(message.problems)

    def _readings(self, since: float) -> Iterator[Reading]:
        yield m.NOMINAL.at(self._nominal)
        yield m.PROBLEMS.at(self._problems, node=PLANT)
        yield m.REJECTED.at(self._counts.get("rejected", 0), node=PLANT)
        yield m.TICKS.at(self._counts.get("ticks", 0))
        yield m.OVERRUNS.at(self._counts.get("overruns", 0))
        yield m.LATE_COMMANDS.at(self._counts.get("dropped", 0))
        yield m.UNSERVED_ENERGY.at(self._unserved_kwh * _JOULES_IN_A_KWH)
        if self._sample is not None:
            yield from self._frequencies(since)
            yield from self._powers(self._sample)

    def _frequencies(self, since: float) -> Iterator[Reading]:
        news = list(takewhile(lambda each: each.heard >= since, reversed(self._extremes)))
        yield m.FREQUENCY.at(self._frequency)
        yield m.LOWEST.at(min([self._frequency, *(each.lowest for each in news)]))
        yield m.HIGHEST.at(max([self._frequency, *(each.highest for each in news)]))

    def _powers(self, sample: GridSample) -> Iterator[Reading]:
        yield m.BLACKOUT.at(sample.blackout_time is not None)
        yield m.SHED.at(self._watts * sample.shed_power)
        for address, power in sample.powers.items():
            owner, _, device = address.rpartition(".")
            yield m.POWER.at(self._watts * power, participant=owner, device=device)
            begun = [point for point in self._points.get(owner, ()) if point.start <= sample.clock]
            if not begun:
                continue
            planned = self._watts * begun[-1].powers.get(device, 0.0)
            yield m.SET_POINT.at(planned, participant=owner, device=device)
            if available := self._sunshine.get(owner, {}).get(device):
                unused = max(available(begun[-1].interval) - power, 0.0)
                yield m.CURTAILED.at(self._watts * unused, participant=owner, device=device)
