"""The wires and who is connected where. They hold no cost and no device.

Powers are in the case's unit, with injection positive. Reactive power is as in a power flow: each
participant's follows from its net power, and a bus that holds a voltage gives whatever that takes.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import isfinite
from typing import Literal, NamedTuple

import numpy as np

from minga_dispatch.arrays import Array
from minga_dispatch.failures import LimitKind
from minga_dispatch.opf.case import Branch, Case, Unit
from minga_dispatch.opf.grid import Grid
from minga_dispatch.opf.topology import energised
from minga_model.bids import BidSegment

WiresModel = Literal["ac", "dc"]


class Reactive(NamedTuple):
    """Each participant injects the reactive power `fixed` + `ratio` · its net power."""

    fixed: Array
    ratio: Array


class Row(NamedTuple):
    """One side of a limit. A rating has two, one for each direction of the flow.

    The kind `power` is the balance of a slack bus other than the first, which trades do not hold.
    """

    kind: LimitKind
    name: str
    side: Literal["min", "max"]
    limit: float
    place: int  # of its bus or branch
    sign: int  # 1 if it keeps its quantity down, and −1 if it keeps it up


class Rows(NamedTuple):
    """The rows of one kind: where they stand among all, and their fields as arrays."""

    at: Array
    place: Array
    sign: Array
    limit: Array


@dataclass(frozen=True)
class Wires:
    """`case` is energised, and has no units. `places` are the buses of the `participants`."""

    case: Case
    model: WiresModel
    participants: tuple[str, ...]
    places: tuple[int, ...]

    @classmethod
    def of(cls, case: Case, model: WiresModel) -> "Wires":
        """A participant that no line reaches must have no power. It counts at the slack."""
        live = energised(case)
        names = tuple(dict.fromkeys(unit.participant for unit in case.units))
        buses = {unit.participant: unit.bus for unit in live.units}
        slack = next(place for place, bus in enumerate(live.buses) if bus.slack)
        bare = replace(live, units=(), interval=0, notes=())
        return cls(bare, model, names, tuple(buses.get(name, slack) for name in names))

    @classmethod
    def connect(
        cls, case: Case, model: WiresModel, buses: Mapping[str, str], holders: Sequence[str]
    ) -> "Wires":
        """`holders` have a source that can hold a voltage. The first is the slack if none is."""
        places = {bus.name: place for place, bus in enumerate(case.buses)}
        sizes = {name: 1.0 / rank for rank, name in enumerate(holders, 1)}
        units = (
            Unit(
                name,
                "site",
                "generator",
                places[bus],
                (BidSegment(-1.0, sizes.get(name, 0.0)),),
                reactive_range=(-np.inf, np.inf) if name in sizes else None,
            )
            for name, bus in buses.items()
        )
        return cls.of(replace(case, units=tuple(units)), model)

    @cached_property
    def grid(self) -> Grid:
        return Grid(self.case)

    @cached_property
    def reference(self) -> int:
        """The first slack bus, whose price is that of energy."""
        return int(np.argmax(self.grid.slack))

    @cached_property
    def at_bus(self) -> Array:
        """The matrix that adds up the participants by bus."""
        return np.asarray(np.equal.outer(np.arange(self.grid.size), self.places), float)

    @cached_property
    def rows(self) -> tuple[Row, ...]:
        return tuple(row for row in self._sides() if isfinite(row.limit))

    @cached_property
    def kinds(self) -> dict[LimitKind, Rows]:
        found: dict[LimitKind, Rows] = {}
        for kind in ("voltage", "flow", "angle", "power"):
            at = [place for place, row in enumerate(self.rows) if row.kind == kind]
            rows = [self.rows[place] for place in at]
            found[kind] = Rows(
                np.array(at, int),
                np.array([row.place for row in rows], int),
                np.array([row.sign for row in rows], float),
                np.array([row.limit for row in rows], float),
            )
        return found

    def _dead_ends(self) -> Iterator[int]:
        """The buses that no current reaches, and whose neighbour's voltage limits imply theirs.

        As rows they would share that neighbour's shadow price in any way, and so have no one price.
        """
        buses, occupied = self.case.buses, set(self.places)
        lines: list[list[Branch]] = [[] for _ in buses]
        for line in self.case.branches:
            lines[line.start].append(line)
            lines[line.end].append(line)
        waiting = list(range(len(buses)))
        while waiting:
            bus = buses[place := waiting.pop()]
            if len(lines[place]) != 1 or place in occupied or bus.shunt or bus.voltage:
                continue
            line = lines[place].pop()
            if line.shunt or line.tap != 1:
                continue
            inner = buses[at := line.start + line.end - place]
            lines[at] = [each for each in lines[at] if each is not line]
            waiting.append(at)
            is_wider = bus.min_voltage <= inner.min_voltage and inner.max_voltage <= bus.max_voltage
            if is_wider and inner.voltage is None:
                yield place

    def _sides(self) -> Iterator[Row]:
        implied = set(self._dead_ends())
        for place, bus in enumerate(self.case.buses):
            if self.model == "ac" and bus.voltage is None and place not in implied:
                yield Row("voltage", bus.name, "min", bus.min_voltage, place, -1)
                yield Row("voltage", bus.name, "max", bus.max_voltage, place, 1)
            if bus.slack and place != self.reference:
                yield Row("power", bus.name, "min", 0.0, place, -1)
                yield Row("power", bus.name, "max", 0.0, place, 1)
        for place, line in enumerate(self.case.branches):
            yield Row("flow", line.name, "max", line.max_power, place, 1)
            yield Row("flow", line.name, "max", line.max_power, place, -1)
            yield Row("angle", line.name, "min", line.min_angle, place, -1)
            yield Row("angle", line.name, "max", line.max_angle, place, 1)


def reactive_of(case: Case, powers: Array | None = None) -> Reactive:
    """By participant. A ratio that all its devices share follows its net power.

    Otherwise the net power does not tell the reactive power, which is then fixed at that of
    `powers`, by unit. Without them, each device is as idle as its limits allow.
    """
    if powers is None:
        powers = np.array([min(max(0.0, unit.low), unit.high) for unit in case.units])
    owned: dict[str, list[tuple[Unit, float]]] = {}
    for unit, power in zip(case.units, powers.tolist(), strict=True):
        owned.setdefault(unit.participant, []).append((unit, power))
    return Reactive(*np.array([_of_site(units) for units in owned.values()]).reshape(-1, 2).T)


def _of_site(units: Sequence[tuple[Unit, float]]) -> tuple[float, float]:
    fixed = sum(unit.reactive for unit, _ in units)
    ratios = {unit.reactive_ratio for unit, _ in units if unit.low or unit.high}
    if len(ratios) == 1:
        return fixed, ratios.pop()
    return fixed + sum(unit.reactive_ratio * power for unit, power in units), 0.0
