"""Make-whole: a generator that the grid needed is paid its day's loss by those who consumed."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime

from minga.record.info import RunInfo
from minga.results.rows import Delivery, Dispatch, OwnCosts, Trade
from minga_broker.core import OPERATOR
from minga_model.devices.registry import traits_of

NEGLIGIBLE = 1e-4
"""Of an interval's power. Less than this is what negotiation left over, and counts for nothing."""

_Unit = tuple[str, str]


def day_of(info: RunInfo, interval: int) -> int:
    """The day on which an interval starts, by the grid's local clock."""
    start = info.start_of(interval)
    return start.toordinal() if isinstance(start, datetime) else start.days


class Day:
    """One day's losses of each generator, and the energy that each participant consumed."""

    def __init__(self, info: RunInfo, number: int | None = None) -> None:
        self.number = number
        self._info = info
        self._losses: dict[_Unit, float] = defaultdict(float)
        self._needed: set[_Unit] = set()
        self._consumed: dict[str, float] = defaultdict(float)

    def add(
        self,
        price: float,
        trades: Sequence[Trade],
        agreed: Sequence[Dispatch],
        metered: Sequence[Delivery],
        costs: Sequence[OwnCosts],
        charges: Mapping[str, float],
    ) -> None:
        """Take an interval in which the rule holds. `price` is that of its imbalance.

        `charges` is what the network adds to each participant's price.
        """
        hours = self._info.hours(costs[0].interval)
        rows: Sequence[Dispatch | Delivery] = metered or agreed
        powers = {(row.participant, row.device): row.power for row in rows}
        least = NEGLIGIBLE * sum(map(abs, powers.values()))
        for (owner, name), power in powers.items():
            if traits_of(self._info.type_of(owner, name)).is_demand and power < 0:
                self._consumed[owner] -= power * hours
        self._needed.update(unit for unit, power in powers.items() if power > least)
        self._needed.update(
            (row.participant, row.device) for row in agreed if row.reserve_up or row.reserve_down
        )
        prices = _owners_prices(trades, agreed, charges)
        for own in costs:
            owners = prices.get(own.participant, price + charges.get(own.participant, 0.0))
            for it in own.generators:
                unit = own.participant, it.device
                earned = powers.get(unit, 0.0) * hours * owners
                self._losses[unit] += it.cost + it.start_cost - earned

    def payments(self) -> Iterator[tuple[str, str, float]]:
        """Each account, the item of its statement, and the money. They add up to 0."""
        owed = 0.0
        for unit, loss in self._losses.items():
            if loss > 0 and unit in self._needed:
                owed += loss
                yield unit[0], "make_whole_earned", loss
        payers = self._consumed or {OPERATOR: 1.0}
        whole = sum(payers.values())
        for name, energy in payers.items() if owed else ():
            yield name, "make_whole_paid", -owed * energy / whole


def _owners_prices(
    trades: Sequence[Trade], agreed: Sequence[Dispatch], charges: Mapping[str, float]
) -> dict[str, float]:
    """What each owner got for a unit of energy: its sales' mean less the fee, or its own price.

    Its own price holds the network's charge already, and a sale's does not.
    """
    income: dict[str, float] = defaultdict(float)
    sold: dict[str, float] = defaultdict(float)
    for trade in trades:
        income[trade.seller] += trade.power * (trade.price - trade.fee)
        sold[trade.seller] += trade.power
    own = {row.participant: row.price for row in agreed if row.price is not None}
    return own | {
        name: income[name] / power + charges.get(name, 0.0) for name, power in sold.items()
    }
