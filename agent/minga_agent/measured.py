"""What a site with real equipment hands the market side, through the timetable.

Injection is positive, so a load's power is negative. Powers are in the scenario's unit, and
times in seconds since 1970. Only devices that have a connection appear.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

Outage = Literal["asleep", "fault", "manual", "failed_start", "stale", "unreachable"]


@dataclass(frozen=True, slots=True)
class DeviceEnergy:
    """One device over one interval, integrated from its readings of power."""

    power: float | None  # the mean over the time that readings cover, and None if they cover none
    coverage: float  # that time, as a share of the interval
    soc: float | None = None  # the last one read in the interval
    on: bool | None = None  # whether a generator ran at the interval's end
    limited: bool = False  # Minga limited this source, so the weather may have allowed more
    controlled: bool = False  # Minga's orders were in force at some time. If not, it only watched
    out: Outage | None = None  # at the interval's end
    regulation: float = 0.0  # the mean power that the agent's frequency law added
    owed: float = 0.0  # what a price law earned by that, in currency


@dataclass(frozen=True, slots=True)
class IntervalEnergy:
    """Posted once, just after the interval has ended, with every connected device."""

    interval: int
    devices: Mapping[str, DeviceEnergy]


@dataclass(frozen=True, slots=True)
class LatestReading:
    """How one device stands now. Its values are None unless they are fresh."""

    time: float | None = None  # of the last answer
    power: float | None = None
    frequency: float | None = None
    soc: float | None = None
    on: bool | None = None  # whether a generator runs
    limited: bool = False
    controlled: bool = False  # writing is on for it. If not, it is only watched
    out: Outage | None = None  # why it cannot be counted on. For a load, only its meter is out
    failed_starts: int = 0  # since the agent started
