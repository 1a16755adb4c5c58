"""The rows of a run on real equipment. Each field of a row is a column of its table's CSV file."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from minga.results.alternative_rows import Operation
from minga_broker.messages.records import Mode

LEAST_TO_SETTLE = 0.5
"""The coverage from which a reading's mean stands for its whole interval."""
LEAST_TO_COMPARE = 0.8
"""The coverage that every meter needs for an interval to count in the savings or the residue."""


@dataclass(frozen=True, slots=True)
class MeterReading:
    """One real device in one interval, by its owner's own word."""

    interval: int
    participant: str
    device: str
    mode: Mode
    scheduled: float | None  # its set-point or, if it was watched, what that would have been
    power: float | None  # the mean over the time that had readings
    coverage: float  # that time, as a share of the interval
    out: str | None = None  # why it could not be dispatched
    soc: float | None = None  # at the end of the interval
    running: float | None = None  # the share of the covered time in which a generator ran
    starts: int | None = None
    limited: bool = False
    regulation: float = 0.0
    owed: float = 0.0

    @property
    def address(self) -> str:
        return f"{self.participant}.{self.device}"

    @property
    def is_read(self) -> bool:
        return self.power is not None and self.coverage >= LEAST_TO_SETTLE


@dataclass(frozen=True, slots=True)
class Metering:
    """How the meters add up, over the `intervals` in which all of them were read."""

    intervals: int
    supplied: float  # energy that they saw fed in
    residue: float  # that, less what they saw drawn: losses, unmetered load and errors

    @property
    def share(self) -> float:
        """Of the larger of supply and demand."""
        whole = max(self.supplied, self.supplied - self.residue)
        return self.residue / whole if whole else 0.0


@dataclass(frozen=True, slots=True)
class SavedInterval:
    """One watched interval, as the site ran it and as Minga would have.

    Powers are means, and money and litres are for the interval, with no allowance for charge.
    All are None if the interval is `left_out`.
    """

    interval: int
    start: datetime | timedelta
    left_out: str | None = None  # why it is not compared
    site_generation: float | None = None  # of generators and ties
    minga_generation: float | None = None
    site_storage: float | None = None  # positive when discharging
    minga_storage: float | None = None
    site_cost: float | None = None
    minga_cost: float | None = None
    site_litres: float | None = None
    minga_litres: float | None = None
    minga_curtailed: float | None = None
    minga_unserved: float | None = None


@dataclass(frozen=True, slots=True)
class Savings:
    """What Minga would have saved while it watched. `notes` says what is missing or odd.

    `site` and `minga` are None until an interval can be compared.
    """

    intervals: tuple[SavedInterval, ...]
    hours: float  # that are compared
    hours_left_out: float
    site: Operation | None = None
    minga: Operation | None = None
    charge_price: float = 0.0  # at which a unit of stored energy is valued, on both sides
    charge_litres: float = 0.0
    notes: tuple[str, ...] = ()
    is_doubtful: bool = False  # the meters or the replay give reason not to trust it

    @property
    def cost(self) -> float | None:
        """The money saved. It is negative for a loss."""
        return self.site.cost - self.minga.cost if self.site and self.minga else None

    @property
    def litres(self) -> float | None:
        """The fuel saved. None unless the generators say what they burn."""
        if self.site and self.minga and self.site.litres is not None:
            return self.site.litres - (self.minga.litres or 0.0)
        return None
