"""A solved request. Each field of a row is a column of its CSV file."""

from dataclasses import dataclass
from pathlib import Path

from minga.demand_response.offer import OFFER_NAME, Offer
from minga.demand_response.voltages import VoltageCheck
from minga.output.writing import REPORT_NAME


@dataclass(frozen=True, slots=True)
class HourRow:
    hour: int
    request: float
    reduction: float
    shortfall: float
    energy_cost: float
    highest_price: float | None  # among those called


@dataclass(frozen=True, slots=True)
class CallRow:
    hour: int
    customer: str
    bus: str | None
    reduction: float
    price: float
    cost: float


@dataclass(frozen=True, slots=True)
class CustomerRow:
    customer: str
    bus: str | None
    calls: int
    energy: float
    energy_cost: float
    fixed_cost: float  # 0 if it is not used
    cost: float


@dataclass(frozen=True, repr=False)
class Reduction:
    """The cheapest cover of a request. Each table goes straight into `pandas.DataFrame`."""

    offer: Offer
    hours: tuple[HourRow, ...]
    calls: tuple[CallRow, ...]
    customers: tuple[CustomerRow, ...]
    gap: float
    timed_out: bool
    check: VoltageCheck | None  # None with no network
    warnings: tuple[str, ...]
    directory: Path | None = None  # where its files are, if any were written

    @property
    def status(self) -> str:
        """`covered`, or `partial` if any hour falls short."""
        return "partial" if self.short_hours else "covered"

    @property
    def cost(self) -> float:
        return self.offer.cost

    @property
    def energy(self) -> float:
        return sum(row.reduction for row in self.hours)

    @property
    def short_hours(self) -> dict[int, float]:
        """What is missing, by hour."""
        return {row.hour: row.shortfall for row in self.hours if row.shortfall}

    @property
    def offer_file(self) -> Path | None:
        return self.directory and self.directory / OFFER_NAME

    @property
    def report(self) -> Path | None:
        return self.directory and self.directory / REPORT_NAME

    def __repr__(self) -> str:
        cost = f"{self.cost:,.10g} {self.offer.currency}"
        return f"<Reduction {self.offer.name!r}: {self.status}, {cost}>"
