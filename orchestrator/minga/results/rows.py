"""The rows of a run's results. Each field is a column of the CSV file of the same table.

Powers are in the run's `power_unit` with injection positive, and prices are in its currency for
that unit and an hour. Frequencies are in Hz and times in seconds.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal

from minga.record.matching import BILLED
from minga.record.matching import TradeStatus as TradeStatus
from minga_broker.messages.records import DeviceCosts, Outcome, PlanStatus

DUST = 1e-9
"""Of a device's power. Less than this was neither shed nor spilled."""


@dataclass(frozen=True, slots=True)
class Interval:
    """How one interval ended for the market as a whole."""

    interval: int
    start: datetime | timedelta  # the time since interval 0 when the run has no date
    outcome: Outcome
    rounds: int
    price: float | None  # weighted by the volume of the trades that are billed
    unserved: float
    seconds: float
    spilled: float
    absent: tuple[str, ...]
    reason: str | None
    curtailed: float = 0.0
    deviation: float | None = None  # the mean from nominal frequency, if it was metered
    length: float = 0.0
    reserve_up_price: float | None = None  # for each unit held for an hour, where it is traded
    reserve_down_price: float | None = None
    plan: PlanStatus | None = None  # under a lookahead, the worst of the participants' own
    plan_from: int | None = None  # the first interval of the plan that was followed


@dataclass(frozen=True, slots=True)
class NegotiatedPlan:
    """One plan that the participants agreed under a lookahead."""

    plan: int  # its first interval
    start: datetime | timedelta
    intervals: int
    reason: str | None  # why it was made
    rounds: int
    seconds: float
    short: tuple[str, ...]  # of `energy`, `up`, `down`, `inertia` or `forming`, at some time
    absent: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class PlannedDispatch:
    """What one negotiated plan has one device do in one interval. Prices are its owner's own."""

    plan: int
    interval: int
    participant: str
    device: str
    power: float
    price: float
    on: bool | None  # for a generator
    soc: float | None  # at the end of the interval
    reserve_up: float
    reserve_down: float
    reserve_up_price: float
    reserve_down_price: float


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
    soc: float | None  # at the end of the interval. A shiftable load's is its day's progress
    curtailed: float = 0.0
    on: bool | None = None  # None for a device that is not switched
    started: bool = False
    reserve_up: float | None = None
    reserve_down: float | None = None

    @property
    def has_shed(self) -> bool:
        return self.unserved > DUST * abs(self.power)

    @property
    def has_spilled(self) -> bool:
        return self.spilled > DUST * abs(self.power)


@dataclass(frozen=True, slots=True)
class GeneratorRun:
    """One generator in one interval. Litres and money are None where its owner gave none."""

    interval: int
    participant: str
    device: str
    fuel: str | None
    on: bool | None  # None in a record from before this was kept
    started: bool
    energy: float  # as metered where possible, with what it spilled
    energy_alone: float | None
    litres: float | None
    litres_alone: float | None
    cost: float | None
    start_cost: float | None


@dataclass(frozen=True, slots=True)
class Delivery:
    """What one device's meter read over one interval, as mean powers."""

    interval: int
    participant: str
    device: str
    scheduled: float | None  # its set-point, if its owner recorded one
    power: float
    regulation: float  # the part of `power` that answered the grid's need
    unserved: float
    spilled: float
    curtailed: float
    soc: float | None  # at the end of the interval
    owed: float  # what its price law earned it, in currency


@dataclass(frozen=True, slots=True)
class OwnCosts:
    """One participant's own accounting of one interval. The fields are those of `Statement`."""

    interval: int
    participant: str
    cost: float
    cost_alone: float
    worth: float
    unserved_alone: float  # as power
    generation_alone: Mapping[str, float]  # power, by generator
    generators: tuple[DeviceCosts, ...] = ()
    make_whole: bool = False  # whether that rule was in force

    @property
    def start_cost(self) -> float:
        return sum((unit.start_cost for unit in self.generators), 0.0)


@dataclass(frozen=True, slots=True)
class Statement:
    """One account over the whole run. Money is positive when received, and energy is a total.

    The fields from `cost` to `cash` are the owner's own accounting, and None if it shares none.
    """

    participant: str
    sold: float = 0.0
    bought: float = 0.0
    passed_on: float = 0.0  # bought and sold again in the same interval, and part of both
    imbalance_energy: float = 0.0  # fed in beyond its trades
    sales: float = 0.0
    purchases: float = 0.0
    fees: float = 0.0
    imbalance: float = 0.0
    regulation_earned: float = 0.0
    regulation_paid: float = 0.0
    total: float = 0.0  # of the six before, the two of make-whole and the two of the network
    unconfirmed: float = 0.0  # the part of `sales` and `purchases` that may yet be void
    cost: float | None = None  # of fuel, no load, wear and imports, given positive
    cost_alone: float | None = None  # the same, had it not traded
    worth: float | None = None  # what trading adds through its loads, batteries and PV
    gain: float | None = None  # total − cost + cost_alone + worth
    unserved_alone: float | None = None  # energy that it would have lacked
    start_cost: float | None = None  # given positive
    cash: float | None = None  # total − cost − start_cost
    make_whole_earned: float = 0.0
    make_whole_paid: float = 0.0
    disputed: float = 0.0  # what its own records claim beyond the bill, in trades not agreed
    network_losses: float = 0.0  # this and the next are the two parts of the network's charges
    network_congestion: float = 0.0


@dataclass(frozen=True, slots=True)
class Trade:
    """What one pair traded in one interval. `power` is positive.

    If the interval was negotiated again, each `revision` has a row. Its `power` is then the mean
    over the whole interval: what was agreed, times the `share` of the interval that it stood for.
    The last four fields are each side's own record of a trade that is disputed or rejected.
    """

    interval: int
    seller: str
    buyer: str
    power: float
    price: float
    status: TradeStatus
    fee: float = 0.0  # that each side pays for each unit
    revision: int = 0
    share: float = 1.0
    seller_power: float | None = None
    seller_price: float | None = None
    buyer_power: float | None = None
    buyer_price: float | None = None

    @property
    def is_billed(self) -> bool:
        return self.status in BILLED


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
    blackout_time: float | None = None  # None if the grid survived
    shed_power: float | None = None
    shed_kwh: float | None = None
    unserved_kwh: float | None = None
    owed_to_pv: float | None = None
    owed_to_batteries: float | None = None
    actions_omitted: int = 0


@dataclass(frozen=True, slots=True)
class Action:
    """What protection did by itself: in a study under a law or, with neither, live."""

    study: str | None
    law: str | None
    time: float | datetime  # seconds since a study's start
    action: Literal["shed", "trip", "blackout", "energise"]
    cause: str
    frequency: float
    power: float
    device: str | None
    stage: int | None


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
    dark: bool = False  # in a blackout, with a frequency of 0
    shed_power: float = 0.0
    unserved_kwh: float = 0.0  # since the reading before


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
