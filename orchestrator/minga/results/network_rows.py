"""The rows of a run under `market.network`. Each field is a column of its table's CSV file.

A `price` is `energy` + `losses` + `congestion`, in currency for a unit of power and an hour.
Injection is positive, and voltages are per unit.
"""

from dataclasses import dataclass
from typing import Literal

from minga.record.matching import BILLED, TradeStatus
from minga_dispatch.failures import LimitKind


@dataclass(frozen=True, slots=True)
class NodalPrice:
    """What one more unit was worth to one participant, where it is connected."""

    interval: int
    participant: str
    bus: str | None  # None without the network's record
    power: float  # the net power agreed with the network, in this interval or, if `kept`, before
    price: float | None
    energy: float | None
    losses: float
    congestion: float
    kept: bool = False  # it only kept within an earlier agreement, and pays no charge


@dataclass(frozen=True, slots=True)
class NetworkCharge:
    """The network's bill for one participant's net power. `price` is `losses` + `congestion`.

    Revisions and `share` are as in a trade. The last four fields are each side's own record of a
    charge that is disputed or rejected.
    """

    interval: int
    participant: str
    power: float
    price: float
    losses: float
    congestion: float
    amount: float  # what the participant receives, and 0 if it is not billed
    status: TradeStatus
    revision: int = 0
    share: float = 1.0
    own_power: float | None = None
    own_price: float | None = None
    network_power: float | None = None
    network_price: float | None = None

    @property
    def is_billed(self) -> bool:
        return self.status in BILLED


@dataclass(frozen=True, slots=True)
class NetworkInterval:
    """The losses and the extremes of the wires in one interval that the network took part in."""

    interval: int
    losses: float  # as power
    lowest_voltage: float | None
    lowest_bus: str | None
    highest_voltage: float | None
    highest_bus: str | None
    loading: float | None  # of the fullest `line` that has a limit, which is 1
    line: str | None
    binding: int  # how many limits


@dataclass(frozen=True, slots=True)
class BindingLimit:
    """A limit of a line or a bus, which is its `name`, that shaped one interval's prices."""

    interval: int
    kind: LimitKind
    name: str
    side: Literal["min", "max"]
    limit: float
    unit: str
    shadow_price: float  # what easing it by one `unit` would save in an hour
    holds_back: tuple[str, ...]  # whose demand it left unserved
    value: float = 0.0
    is_broken: bool = False  # no dispatch of those present could keep it
    title: str = ""  # in words


@dataclass(frozen=True, slots=True)
class BusState:
    """One bus in one interval, by the network's power flow of the cleared dispatch."""

    interval: int
    bus: str
    voltage: float
    min_voltage: float | None
    max_voltage: float | None
    power: float
    price: float | None
    energy: float | None
    losses: float
    congestion: float


@dataclass(frozen=True, slots=True)
class LineState:
    """One line or transformer in one interval. `power` enters it at `from_bus`."""

    interval: int
    line: str
    from_bus: str
    to_bus: str
    power: float
    loading: float | None  # 1 at its limit, and None with no limit
