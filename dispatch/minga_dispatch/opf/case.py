"""One moment of a grid, whatever file it came from. Plain Python, with no solver in sight.

Powers are in the case's `power_unit` with injection positive, impedances and voltages are per
unit, and angles are in degrees. A limit that is absent is infinite.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from minga_dispatch.failures import Island
from minga_model.bids import BidSegment
from minga_model.devices.base import Traits
from minga_model.devices.registry import traits_of


class Node(NamedTuple):
    """A bus. `guess` is a voltage and an angle that a power flow may start from."""

    name: str
    voltage: float | None = None
    slack: bool = False
    angle: float = 0.0
    min_voltage: float = 0.9
    max_voltage: float = 1.1
    shunt: complex = 0j  # an admittance: the power drawn, and the reactive power injected
    guess: tuple[float, float] | None = None
    kv: float | None = None  # nominal, line to line
    aliases: tuple[str, ...] = ()  # the buses that closed switches merge into it
    stated_limits: tuple[float, float] | None = None  # the file's, where a source pins the voltage
    is_internal: bool = False  # a point inside an element, such as a star point or an open end


class Branch(NamedTuple):
    """A line or transformer between two of a case's `buses`, given by their places.

    With `max_amperes` its limit is on the current. `max_power` is then what that current carries
    at 1 per unit, so the limit at each end is `max_power` times the voltage there.
    """

    name: str
    start: int
    end: int
    impedance: complex
    shunt: complex = 0j  # the admittance of both ends together
    tap: float = 1.0
    shift: float = 0.0
    max_power: float = inf
    min_angle: float = -inf
    max_angle: float = inf
    max_amperes: float | None = None
    km: float | None = None  # for reports alone


class VoltageShares(NamedTuple):
    """The shares of a load that draw a constant current, and that are a constant impedance."""

    current: float = 0.0
    impedance: float = 0.0

    def factor(self, voltage: float) -> float:
        """The demand at this voltage, over that at 1 per unit."""
        return 1 + self.current * (voltage - 1) + self.impedance * (voltage**2 - 1)


class Unit(NamedTuple):
    """A device. Its power is the sum of its segments, and its cost is convex.

    The first segment may lie anywhere. Each other one starts at 0 and extends the range up or
    down, in the order listed. Reactive injection is `reactive` + `reactive_ratio`·power, except
    where the unit regulates within its `reactive_range`.
    """

    participant: str
    device: str
    kind: str
    bus: int
    segments: tuple[BidSegment, ...]
    fixed_cost: float = 0.0
    power: float | None = None  # its set-point in a power flow
    reactive: float = 0.0
    reactive_ratio: float = 0.0
    reactive_range: tuple[float, float] | None = None
    is_on_line: bool = True  # if not, it stays at 0 even where limits are ignored
    alias: str | None = None  # its own bus, if that is one of its node's `aliases`
    by_voltage: tuple[VoltageShares, VoltageShares] | None = None  # active, then reactive

    @property
    def traits(self) -> Traits:
        return traits_of(self.kind)

    @property
    def name(self) -> str:
        return f"{self.participant}.{self.device}"

    @property
    def low(self) -> float:
        return sum(segment.low for segment in self.segments)

    @property
    def high(self) -> float:
        return sum(segment.high for segment in self.segments)

    @property
    def ends(self) -> tuple[int, int]:
        """The places of the segments that reach its lowest and its highest power."""
        places = range(len(self.segments) - 1, 0, -1)
        lowest = next((place for place in places if self.segments[place].low < 0), 0)
        return lowest, next((place for place in places if self.segments[place].high > 0), 0)

    def cost(self, power: float) -> float:
        return self.fixed_cost + cost_of(self.segments, power)

    def unlimited(self) -> "Unit":
        """The same costs, carried on past both limits."""
        segments, (lowest, highest) = list(self.segments), self.ends
        segments[lowest] = segments[lowest]._replace(low=-inf)
        segments[highest] = segments[highest]._replace(high=inf)
        return self._replace(segments=tuple(segments))


class LossCoefficients(NamedTuple):
    """Kirchmayer's formula, per unit, over some of a case's `units` given by their places."""

    units: tuple[int, ...]
    quadratic: tuple[tuple[float, ...], ...]
    linear: tuple[float, ...]
    constant: float


@dataclass(frozen=True)
class Case:
    """With no `buses`, every unit is on one bus, whose place is 0."""

    name: str
    base_power: float
    units: tuple[Unit, ...]
    buses: tuple[Node, ...] = ()
    branches: tuple[Branch, ...] = ()
    loss_formula: LossCoefficients | None = None
    power_unit: str = "MW"
    currency: str = "USD"
    interval: int = 0
    notes: tuple[str, ...] = ()  # what a reader of the results should know about the input
    obstacles: tuple[str, ...] = ()  # why it has a power flow, but can have no dispatch
    unsupplied: tuple[Island, ...] = ()  # sections with devices that were left out as dead

    def bus_name(self, place: int) -> str:
        return self.buses[place].name if self.buses else "system"

    def bus_of(self, unit: Unit) -> str:
        """The name of a unit's bus in its file, even if a switch merged that into another."""
        return unit.alias or self.bus_name(unit.bus)

    def bus_places(self) -> dict[str, int]:
        """By name. Buses that closed switches merge share a place."""
        return {name: at for at, bus in enumerate(self.buses) for name in (bus.name, *bus.aliases)}


def cost_of(segments: Iterable[BidSegment], power: float) -> float:
    """What a power costs an hour, filling the segments in order, and the last one past its end."""
    total, last, filled = 0.0, None, 0.0
    for segment in segments:
        taken = min(max(power, segment.low), segment.high)
        if taken or last is None:
            last, filled = segment, taken
        total += segment.cost(taken)
        power -= taken
    return total + last.cost(filled + power) - last.cost(filled) if power and last else total


def fixed_load(participant: str, device: str, bus: int, demand: complex) -> Unit:
    """A demand that keeps its power factor if it is shed."""
    power = 0.0 - demand.real
    unit = Unit(participant, device, "load", bus, (BidSegment(power, power),), power=power)
    if power:
        return unit._replace(reactive_ratio=demand.imag / demand.real)
    return unit._replace(reactive=-demand.imag)


def distinct(names: Iterable[str]) -> list[str]:
    """The names, with ` (2)`, ` (3)`, … after those that came before."""
    seen: Counter[str] = Counter()
    found: dict[str, None] = {}
    for name in names:
        candidate = name
        while candidate in found:
            seen[name] += 1
            candidate = f"{name} ({seen[name] + 1})"
        found[candidate] = None
    return list(found)
