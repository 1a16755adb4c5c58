"""The port between a site and one device: what is read, what is ordered, and what can go wrong.

Powers are in watts, whatever the scenario's unit, and count in the device's own direction: what a
source gives, what a load draws, and what a battery discharges. A `sign` turns only readings.
None always means that there is no such value. It never stands for zero.
"""

from dataclasses import dataclass
from enum import StrEnum
from typing import Protocol


class EquipmentError(Exception):
    """A device did not do what was asked. The message is for its owner."""


class Unreachable(EquipmentError):
    """No connection, or no answer in time. The next request connects again."""


class Refused(EquipmentError):
    """The device answered, but with a Modbus exception."""

    def __init__(self, message: str, code: int = 0) -> None:
        super().__init__(message)
        self.code = code


class Unsupported(EquipmentError):
    """The device is not of the kind expected, or lacks the control that an order needs."""


class NotAccepted(EquipmentError):
    """A write was acknowledged, but another value was read back."""


class WriteForbidden(EquipmentError):
    """Writing is switched off for the device, or its budget of writes is spent."""


class State(StrEnum):
    RUNNING = "running"
    STARTING = "starting"
    STOPPING = "stopping"
    STOPPED = "stopped"
    ASLEEP = "asleep"
    MANUAL = "manual"
    FAULT = "fault"


@dataclass(frozen=True, slots=True)
class Reading:
    watts: float | None = None
    frequency: float | None = None
    """In Hz. A device that says 0 Hz has no reading."""
    charge: float | None = None
    """From 0 to 1."""
    state: State | None = None


@dataclass(frozen=True, slots=True)
class Order:
    """All that is asked of a device from now on. `Order()` hands it back to its own control.

    A set-point or a limit of None lifts the one that an earlier order gave.
    """

    set_point: float | None = None
    limit: float | None = None
    run: bool | None = None
    """Start or stop. None leaves the device as it is."""
    revert: float | None = None
    """Seconds without a refresh after which the device's own timer, if any, ends the order."""
    fallback: float | None = None
    """The set-point or limit that then holds, where the device can store one. None lifts it."""

    @property
    def is_release(self) -> bool:
        """Whether it leaves the power to the device."""
        return self.set_point is None and self.limit is None


@dataclass(frozen=True, slots=True)
class Abilities:
    """What could be controlled, whether or not writing is switched on."""

    set_point: bool = False
    limit: bool = False
    start: bool = False
    curve: bool = False
    set_point_timer: bool = False
    """The device ends a set-point by itself when the refreshes stop."""
    limit_timer: bool = False
    stored_fallback: bool = False
    """Its timer can go to `Order.fallback`. Otherwise the timer only lifts the order."""


@dataclass(frozen=True, slots=True)
class Nameplate:
    """What a device says of itself. Its strings are untrusted, but hold no control characters."""

    maker: str = ""
    model: str = ""
    serial: str = ""
    version: str = ""
    kind: str = ""
    """Such as inverter, battery, meter or genset."""
    watts: float | None = None
    """The most that it may give."""
    charge_watts: float | None = None
    """The most that a battery may take, as a positive number."""
    watt_hours: float | None = None
    can: Abilities = Abilities()
    notes: tuple[str, ...] = ()
    """Sentences for the owner, such as that a model was skipped."""


@dataclass(frozen=True, slots=True)
class FrequencyWatt:
    """A droop for the device's firmware, added to its set-point outside a dead band."""

    nominal: float
    """In Hz."""
    dead_band: float
    """In Hz, on each side of the nominal frequency."""
    watts_per_hz: float
    """How much the power falls for each Hz beyond the dead band. It is positive."""
    response: float = 0.0
    """The open-loop response time in seconds. 0 is as fast as the device can."""


class Adapter(Protocol):
    """One device. It connects when first used, and again after any failure.

    One task calls it. Every method but `close` may raise an `EquipmentError`.
    """

    @property
    def writes(self) -> int:
        """How many write requests have been sent to the device."""

    async def describe(self) -> Nameplate:
        """Say what the device is. This never writes, and is cheap after the first time."""

    async def read(self) -> Reading:
        """Read the device. This never writes."""

    async def write(self, order: Order) -> Order:
        """Bring the device to an order, and return it as bounded and read back.

        Call it at every poll. It writes only what has changed, and what a timer needs refreshed.
        """

    async def load_curve(self, curve: FrequencyWatt | None) -> bool:
        """Load a curve, or take out the one loaded, and say whether anything was written."""

    async def close(self) -> None:
        """Give up the connection. This writes nothing."""
