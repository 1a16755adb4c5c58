"""The rows of a run's results. Each field is a column of the CSV file of the same table.

Powers are in the run's `power_unit` with injection positive, and prices are in its currency for
that unit and an hour. Frequencies are in Hz and times in seconds.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal

from minga_broker.messages.records import Outcome

TradeStatus = Literal["confirmed", "unconfirmed", "void"]


@dataclass(frozen=True, slots=True)
class Interval:
    """How one interval ended for the market as a whole."""

    interval: int
    start: datetime | timedelta  # the time since interval 0 when the run has no date
    outcome: Outcome
    rounds: int
    price: float | None  # weighted by the volume of the trades that are not void
    unserved: float
    seconds: float
    spilled: float
    absent: tuple[str, ...]
    reason: str | None


@dataclass(frozen=True, slots=True)
class Dispatch:
    """One device's power in one interval, after shedding and spilling."""

    interval: int
    participant: str
    device: str
    power: float
    price: float | None  # the participant's own
    unserved: float
    spilled: float
    soc: float | None  # at the end of the interval


@dataclass(frozen=True, slots=True)
class Trade:
    """What one pair traded in one interval. `power` is positive."""

    interval: int
    seller: str
    buyer: str
    power: float
    price: float
    status: TradeStatus


@dataclass(frozen=True, slots=True)
class StudyResult:
    """The figures of one study under one law. They are None when there is a `failure`."""

    study: str
    law: str
    peak_deviation: float | None
    peak_time: float | None
    max_rocof: float | None
    final_deviation: float | None
    ripple: float | None
    curtailed_kwh: float | None
    failure: str | None


@dataclass(frozen=True, slots=True)
class Sample:
    """One instant of a study. `powers` is by `participant.device`."""

    study: str
    law: str
    time: float
    frequency: float
    powers: Mapping[str, float]


@dataclass(frozen=True, slots=True)
class GridReading:
    """The live plant at one instant, with the frequency's extremes since the reading before."""

    time: datetime
    frequency: float
    lowest: float
    highest: float
    powers: Mapping[str, float]


@dataclass(frozen=True, slots=True, repr=False)
class Trace:
    """All samples of one study under one law, as columns."""

    study: str
    law: str
    times: tuple[float, ...]
    frequencies: tuple[float, ...]
    powers: Mapping[str, tuple[float, ...]]

    def __repr__(self) -> str:
        return f"<Trace {self.study!r} under {self.law!r}: {len(self.times)} samples>"

    def columns(self) -> dict[str, tuple[float, ...]]:
        """Time, frequency and each device's power, in the shape that a DataFrame takes."""
        return {"time": self.times, "frequency": self.frequencies, **self.powers}


@dataclass(frozen=True, slots=True)
class Convergence:
    """One participant's price and mismatch in some rounds of one negotiation."""

    participant: str
    rounds: tuple[int, ...]
    prices: tuple[float, ...]
    mismatches: tuple[float, ...]
