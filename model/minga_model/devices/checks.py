"""The checks that several kinds of device share."""

from collections.abc import Iterator
from typing import NamedTuple

from minga_model.dynamics.machine import Machine
from minga_model.profiles import PowerProfile, values_of


class FieldFault(NamedTuple):
    """Fields that are each sound, but disagree. `place` is within the device."""

    place: tuple[str, ...]
    problem: str
    remedy: str


def require_on_or_off(available: PowerProfile, what: str, remedy: str) -> None:
    """Raise `ValueError` unless a profile holds only 0 and 1."""
    for interval, value in enumerate(values := values_of(available)):
        if value not in (0, 1):
            where = f" in interval {interval}" if len(values) > 1 else ""
            raise ValueError(
                f"available is {value:g}{where}, but {what} is available (1) or not (0). {remedy}"
            )


def machine_faults(machine: Machine | None, field: str, most: float) -> Iterator[FieldFault]:
    if machine and most > machine.rating:
        problem = f"{field} ({most:g}) is above its machine's rating ({machine.rating:g})"
        yield FieldFault((field,), problem, f"Lower {field} or raise machine.rating")
