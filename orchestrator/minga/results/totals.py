"""The sums over a whole run that its summary and its report both give."""

from collections import Counter, defaultdict
from dataclasses import dataclass

from minga.results.model import Results
from minga.results.outcomes import mean_price


@dataclass(slots=True)
class Account:
    """One participant's trades that are not void. Money is for energy alone, without fees."""

    sold: float = 0.0
    bought: float = 0.0
    revenue: float = 0.0  # negative when it pays


@dataclass(frozen=True, slots=True)
class Totals:
    """Energies are in the run's `power_unit` times an hour."""

    outcomes: dict[str, int]
    mean_price: float | None
    lowest_price: float | None
    highest_price: float | None
    most_rounds: int
    traded: float
    served: float
    unserved: float
    spilled: float
    energy_by_type: dict[str, float]  # net injection
    accounts: dict[str, Account]


def add_up(results: Results) -> Totals:
    hours = results.info.interval / 3600
    prices = [row.price for row in results.intervals if row.price is not None]
    outcomes = Counter(row.outcome for row in results.intervals)
    accounts = _accounts(results, hours)
    by_type = _energy_by_type(results, hours)
    return Totals(
        outcomes={name: outcomes[name] for name in ("cleared", "partial", "held")},
        mean_price=mean_price(results.trades),
        lowest_price=min(prices, default=None),
        highest_price=max(prices, default=None),
        most_rounds=max((row.rounds for row in results.intervals), default=0),
        traded=sum((account.sold for account in accounts.values()), 0.0),
        served=0.0 - by_type.get("load", 0.0) - by_type.get("flexible_load", 0.0),
        unserved=hours * sum(row.unserved for row in results.intervals),
        spilled=hours * sum(row.spilled for row in results.intervals),
        energy_by_type=by_type,
        accounts=accounts,
    )


def _accounts(results: Results, hours: float) -> dict[str, Account]:
    accounts = defaultdict(Account, {name: Account() for name in results.info.participants})
    for trade in results.trades:
        if trade.status != "void":
            energy = trade.power * hours
            seller, buyer = accounts[trade.seller], accounts[trade.buyer]
            seller.sold += energy
            buyer.bought += energy
            seller.revenue += energy * trade.price
            buyer.revenue -= energy * trade.price
    return accounts


def _energy_by_type(results: Results, hours: float) -> dict[str, float]:
    energies: dict[str, float] = defaultdict(float)
    for row in results.dispatch:
        energies[results.info.type_of(row.participant, row.device)] += row.power * hours
    return dict(energies)
