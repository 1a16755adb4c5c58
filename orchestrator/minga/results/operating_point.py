"""The results of a dispatch or a power flow. Each field of a row is a column of its CSV file.

Powers are in the case's `power_unit` with injection positive, money is for an hour, voltages are
per unit and angles are in degrees. What a model does not have is None.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TypeVar

from minga.faults import quote, suggest
from minga.output.writing import REPORT_NAME
from minga.results.wiring import Wiring
from minga_dispatch.failures import Island, Limit

_Row = TypeVar("_Row")


@dataclass(frozen=True, slots=True)
class DeviceResult:
    """One device's power and money. Demand has a negative income, and its value a negative cost."""

    interval: int
    participant: str
    device: str
    power: float
    price: float | None
    type: str
    bus: str
    reactive: float | None
    loss_factor: float | None
    penalty_factor: float | None
    income: float | None
    cost: float | None
    profit: float | None  # None for a fixed load, whose value is not known


@dataclass(frozen=True, slots=True)
class BusResult:
    """One bus. Its price is the sum of the parts for energy, losses and congestion."""

    bus: str
    voltage: float | None
    angle: float | None
    power: float  # of its devices together
    reactive: float | None
    price: float | None
    energy_price: float | None
    loss_price: float | None
    congestion_price: float | None
    reactive_price: float | None
    loss_factor: float | None  # rise of the losses for each unit injected here, not at the slack
    penalty_factor: float | None
    min_voltage: float | None
    max_voltage: float | None


@dataclass(frozen=True, slots=True)
class LineResult:
    """One line or transformer. Powers are what flows into it at each end."""

    line: str
    from_bus: str
    to_bus: str
    from_power: float
    from_reactive: float | None
    to_power: float
    to_reactive: float | None
    losses: float
    max_power: float | None
    loading: float | None  # 1 at its limit
    amperes: float | None = None  # at its fuller end, where its voltage in kV is known
    max_amperes: float | None = None  # if its limit is on the current


@dataclass(frozen=True, slots=True)
class Money:
    """Who pays and earns what in an hour at the nodal prices."""

    cost: float  # of generators, PV and batteries
    income: float
    profit: float
    demand_pays: float
    surplus: float  # the operator's: what demand pays less the income
    demand_value: float  # of flexible loads
    net_cost: float  # cost less demand_value, which is what a dispatch makes least


@dataclass(frozen=True, repr=False)
class OperatingPoint:
    """A solved dispatch or power flow. Each table goes straight into `pandas.DataFrame`."""

    name: str
    model: str  # a model of dispatch, or `powerflow`
    interval: int
    power_unit: str
    currency: str
    devices: tuple[DeviceResult, ...]
    buses: tuple[BusResult, ...]
    lines: tuple[LineResult, ...]
    limits: tuple[Limit, ...]  # those that bind
    violations: tuple[Limit, ...]  # those that are broken, since the model ignores them
    money: Money | None  # None for a power flow
    losses: float
    iterations: int
    warnings: tuple[str, ...]
    directory: Path | None = None  # where its files are, if any were written
    unsupplied: tuple[Island, ...] = ()  # sections with no supply, which have no rows above
    _wiring: Wiring = field(default_factory=Wiring, compare=False)  # for its report

    @property
    def cost(self) -> float | None:
        """The cost of an hour of this dispatch."""
        return self.money.cost if self.money else None

    @cached_property
    def named_buses(self) -> tuple[BusResult, ...]:
        """`buses`, then each bus that a switch merges into one of them, which has its power."""
        merged = (
            replace(row, bus=alias, power=0.0, reactive=row.reactive and 0.0)
            for row in self.buses
            for alias in self._wiring.aliases.get(row.bus, ())
        )
        return (*self.buses, *merged)

    @property
    def voltages(self) -> dict[str, float]:
        """By bus. Empty under a model with no voltages."""
        return {row.bus: row.voltage for row in self.named_buses if row.voltage is not None}

    @property
    def prices(self) -> dict[str, float]:
        """By bus. Empty for a power flow."""
        return {row.bus: row.price for row in self.named_buses if row.price is not None}

    @property
    def report(self) -> Path | None:
        return self.directory and self.directory / REPORT_NAME

    def bus(self, name: str) -> BusResult:
        if any(name in section.buses for section in self.unsupplied):
            raise KeyError(f"Bus {quote(name)} has no supply, and so no voltage and no price.")
        return _find("bus", name, self._buses)

    def line(self, name: str) -> LineResult:
        """A hyphen may stand for the dash in a name such as `b1–b3`."""
        return _find("line", name.replace("–", "-"), self._lines)

    def device(self, name: str) -> DeviceResult:
        """By `participant.device`."""
        return _find("device", name, self._devices)

    @cached_property
    def _buses(self) -> dict[str, BusResult]:
        return {row.bus: row for row in self.named_buses}

    @cached_property
    def _lines(self) -> dict[str, LineResult]:
        return {row.line.replace("–", "-"): row for row in self.lines}

    @cached_property
    def _devices(self) -> dict[str, DeviceResult]:
        return {f"{row.participant}.{row.device}": row for row in self.devices}

    def __repr__(self) -> str:
        sizes = f"buses: {len(self.buses):,}, devices: {len(self.devices):,}"
        return f"<OperatingPoint {self.name!r}: {self.model}, {sizes}>"


def _find(kind: str, name: str, rows: Mapping[str, _Row]) -> _Row:
    if name not in rows:
        hint = suggest(str(name), rows) if rows else "This model has none"
        raise KeyError(f"There is no {kind} {quote(str(name))}. {hint}")
    return rows[name]
