"""How far each bus is from its source, which feeder it is on, and which feeder fares worst."""

import heapq
import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from minga.results.operating_point import BusResult, LineResult, OperatingPoint
from minga_broker.schema import WATTS

USUAL_LIMITS = 0.9, 1.1
"""Per unit. They rank a bus that has no limits of its own."""


class Measure(NamedTuple):
    """What distance is counted in. `remark` says why, where that is not km."""

    title: str
    unit: str
    remark: str
    lengths: Mapping[str, float]  # by line


class Stop(NamedTuple):
    """A bus on the shortest way from a source, and the line by which it is reached."""

    bus: BusResult
    distance: float
    line: LineResult | None = None
    before: "Stop | None" = None
    head: LineResult | None = None  # the first line of its feeder
    busbar: BusResult | None = None  # where that starts

    @property
    def voltage(self) -> float:
        return self.bus.voltage or 0.0

    @property
    def margin(self) -> float:
        """To its lower limit, or to its upper one if the voltage rose on the way or is past it."""
        low, high = self.bus.min_voltage, self.bus.max_voltage
        if low is None or high is None or low == high:
            low, high = USUAL_LIMITS
        start = self.busbar.voltage if self.busbar else None
        is_high = self.voltage > min(start or math.inf, high)
        return min(self.voltage - low, high - self.voltage if is_high else math.inf)

    @property
    def is_past_limit(self) -> bool:
        """By enough to show in four decimals."""
        low, high = self.bus.min_voltage or 0.0, self.bus.max_voltage or math.inf
        return not low - 1e-4 <= self.voltage <= high + 1e-4


@dataclass(frozen=True)
class Feeders:
    """A feeder is all that hangs on one line out of a source's bus, or out of a transformer's."""

    measure: Measure
    stops: tuple[Stop, ...]  # the nearest first
    is_meshed: bool
    internal: frozenset[str]  # points inside elements, which are never the worst bus

    @cached_property
    def ranked(self) -> list[list[Stop]]:
        """The buses of each feeder. The worst feeder comes first, and in each its worst bus."""
        by_head: dict[str, list[Stop]] = defaultdict(list)
        for stop in sorted(self.stops, key=lambda it: (it.margin, -it.distance)):
            if stop.head and stop.bus.bus not in self.internal:
                by_head[stop.head.line].append(stop)
        return list(by_head.values())

    @property
    def worst_way(self) -> list[Stop]:
        """From the source to the worst bus of the worst feeder."""
        ranked = self.ranked
        way = [ranked[0][0] if ranked else min(self.stops[::-1], key=lambda it: it.margin)]
        while before := way[-1].before:
            way.append(before)
        return way[::-1]


def trace_feeders(point: OperatingPoint) -> Feeders | None:
    """None under a model with no voltages, or with no line."""
    if not (point.voltages and point.lines):
        return None
    measure, reached = _measure(point), dict[str, Stop]()
    lines_at: dict[str, list[tuple[LineResult, str]]] = defaultdict(list)
    for line in point.lines:
        lines_at[line.from_bus].append((line, line.to_bus))
        lines_at[line.to_bus].append((line, line.from_bus))
    slacks = [row for row in point.buses if row.bus in point._wiring.sources]
    # A record that does not name the slack leaves each island to the bus that feeds it most.
    for sources in (slacks, *([row] for row in sorted(point.buses, key=lambda row: -row.power))):
        queue = [(0.0, at, Stop(row, 0.0)) for at, row in enumerate(sources)]
        serial = len(queue)
        while queue:
            stop = heapq.heappop(queue)[2]
            if reached.setdefault(stop.bus.bus, stop) is not stop:
                continue
            for line, name in lines_at[stop.bus.bus]:
                onward, serial = _onward(point, stop, line, name, measure), serial + 1
                heapq.heappush(queue, (onward.distance, serial, onward))
    stops = sorted(reached.values(), key=lambda it: (it.line is not None, it.distance))
    joined = {frozenset((line.from_bus, line.to_bus)) for line in point.lines}
    is_meshed = len(joined) > sum(bool(it.line) for it in stops)
    return Feeders(measure, tuple(stops), is_meshed, point._wiring.internal)


def _onward(
    point: OperatingPoint, stop: Stop, line: LineResult, name: str, measure: Measure
) -> Stop:
    """A transformer's far side stays on the feeder before it, and starts new ones."""
    transformers, head, busbar = point._wiring.transformers, stop.head, stop.busbar
    if line.line not in transformers and (not stop.line or stop.line.line in transformers):
        head, busbar = line, stop.bus
    distance = stop.distance + measure.lengths.get(line.line, 0.0)
    return Stop(point.bus(name), distance, line, stop, head, busbar)


def _measure(point: OperatingPoint) -> Measure:
    wiring, names = point._wiring, {row.line for row in point.lines}
    lines = names - wiring.transformers
    if lines and lines <= wiring.km.keys():
        return Measure("Distance", "km", "", wiring.km)
    if not names <= wiring.impedance.keys():
        remark = "Distance is counted in lines, since their lengths are not known here."
        return Measure("Distance", "lines", remark, dict.fromkeys(names, 1.0))
    which = "not every line has a length" if wiring.km else "the lines have no lengths"
    remark = f"Distance is the sum of the impedances on the way, since {which}."
    levels = {wiring.kv.get(row.bus) for row in point.buses}
    if len(levels) > 1 or not (kv := levels.pop()):
        return Measure("Impedance", "pu", remark, wiring.impedance)
    ohms = (1e3 * kv) ** 2 / (wiring.base_power * WATTS[point.power_unit])
    return Measure("Impedance", "Ω", remark, {n: z * ohms for n, z in wiring.impedance.items()})
