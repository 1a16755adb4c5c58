"""What a plant that serves Modbus is told, beside the grid itself."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from minga_broker.core import CoreError
from minga_model.connection import Connection

Models = Literal["both", "older", "newer"]

BASE = 40000
LAST_UNIT = 247
LONGEST_START = 30.0
"""Seconds from a start request until a genset's breaker closes."""


@dataclass(frozen=True)
class Served:
    """One device. Powers are in the scenario's unit."""

    unit: int
    connection: Connection | None = None
    rating: float | None = None  # where its profile does not tell
    least: float = 0.0  # that a genset is left to carry
    running: bool = True  # a genset, at the start

    @property
    def base(self) -> int:
        given = self.connection.base if self.connection else None
        return BASE if given is None else given

    @property
    def sign(self) -> int:
        return self.connection.sign if self.connection else 1

    @property
    def start_time(self) -> float:
        """Well within what its owner allows."""
        allowed = self.connection.start_within / 2 if self.connection else LONGEST_START
        return min(allowed, LONGEST_START)


@dataclass(frozen=True)
class Rehearsal:
    """`devices` are by `participant.device`, and `origin` is when interval 0 starts."""

    devices: Mapping[str, Served]
    origin: float = 0.0
    delay: float = 0.0  # seconds from a write to its effect
    models: Models = "both"


def number_units(connections: Mapping[str, Connection | None]) -> dict[str, int]:
    """A connection decides its device's unit. The others take the lowest that are free."""
    taken: dict[int, str] = {}
    for name, unit in ((name, each.units[0]) for name, each in connections.items() if each):
        if unit in taken:
            raise CoreError(
                f"{taken[unit]} and {name} would both be unit {unit}, and the plant serves "
                "all devices on one port. Give each connection a unit of its own."
            )
        taken[unit] = name
    free = (unit for unit in range(1, LAST_UNIT + 1) if unit not in taken)
    for name in (name for name, each in connections.items() if each is None):
        if (spare := next(free, None)) is None:
            raise CoreError(
                f"One Modbus port has {LAST_UNIT} units, and there are {len(connections)} devices. "
                "Rehearse a part of the grid."
            )
        taken[spare] = name
    units_by_name = {name: unit for unit, name in taken.items()}
    return {name: units_by_name[name] for name in connections}
