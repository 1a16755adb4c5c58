"""Who pays whom. Every payment is booked on both sides, so the statements add up to 0.

| For | Who pays | Who is paid | How much |
|---|---|---|---|
| A trade that both sides hold | The buyer | The seller | Its energy at its price |
| Its fee | Each side | The operator | Its energy at the fee |
| A charge that both hold | The network or a participant | The other | Net energy at its price |
| Imbalance | Who fed in less than traded | Who fed in more | At the price of its bus |
| Regulation | Those who caused the need | Batteries and PV | What their price laws owe |
| Make-whole | Those who consumed that day | A generator that was needed | Its day's loss |

Imbalance goes through the operator, where it cancels whenever the powers balance. Its part for
losses and congestion goes to the network, as the charge does.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from minga.record.info import RunInfo
from minga.record.matching import CONTESTED
from minga.results.make_whole import NEGLIGIBLE, Day, day_of
from minga.results.network_rows import NetworkCharge
from minga.results.rows import Delivery, Dispatch, Interval, OwnCosts, Statement, Trade
from minga_broker.core import NETWORK, OPERATOR


class IntervalRows(NamedTuple):
    """All that bears on one interval's bills. `losses` is the power that the wires took."""

    trades: Sequence[Trade]
    agreed: Sequence[Dispatch]
    metered: Sequence[Delivery]
    costs: Sequence[OwnCosts]
    charges: Sequence[NetworkCharge]
    losses: float | None


class Settlement:
    """Takes the intervals in order. `price` is the last that there was before them."""

    def __init__(self, info: RunInfo, price: float = 0.0) -> None:
        self._info = info
        self._hours = 0.0  # of the interval at hand
        self._price = price
        self._sums: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
        self._sums.update({name: defaultdict(float) for name in info.participants})
        self._received: dict[str, float] = {}  # in the interval at hand
        self._day = Day(info)

    def settle(self, interval: Interval, rows: IntervalRows) -> None:
        trades, agreed, metered, costs, charges, losses = rows
        self._received = defaultdict(float)
        self._hours = self._info.hours(interval.interval)
        self._price = self._price if interval.price is None else interval.price
        made = [trade for trade in trades if trade.is_billed]
        unbacked = self._claims(trade for trade in trades if trade.status in CONTESTED)
        traded = self._trades(made)
        charged = self._charges(charges, metered)
        bought = -traded.get(NETWORK, 0.0)
        drawn = {} if losses is None else {NETWORK: bought - losses * self._hours}
        if metered:
            self._regulation(metered, self._imbalances(metered, traded, {}, drawn))
        elif interval.outcome != "cleared" or len(made) < len(trades):
            self._imbalances(agreed, traded, unbacked, drawn)
        for own in costs:
            self._account(own)
        if any(own.make_whole for own in costs):
            if (today := day_of(self._info, interval.interval)) != self._day.number:
                self._end_day(today)
            self._day.add(self._price, made, agreed, metered, costs, charged)

    def statements(self) -> tuple[Statement, ...]:
        """One for each participant, and last the network's and the operator's."""
        self._end_day()
        last = (NETWORK, OPERATOR) if NETWORK in self._sums else (OPERATOR,)
        names = [*(name for name in self._sums if name not in last), *last]
        return tuple(Statement(name, **self._sums[name]) for name in names)

    def _book(self, name: str, item: str, amount: float) -> None:
        sums = self._sums[name]
        sums[item] += amount
        sums["total"] += amount
        self._received[name] += amount

    def _end_day(self, following: int | None = None) -> None:
        for name, item, amount in self._day.payments():
            self._book(name, item, amount)
            for result in self._sums[name].keys() & {"gain", "cash"}:
                self._sums[name][result] += amount
        self._day = Day(self._info, following)

    def _trades(self, trades: Iterable[Trade]) -> dict[str, float]:
        """Book them, and give the net energy that each participant sold."""
        sold: dict[str, float] = defaultdict(float)
        bought: dict[str, float] = defaultdict(float)
        for trade in trades:
            energy = trade.power * self._hours
            sold[trade.seller] += energy
            bought[trade.buyer] += energy
            self._book(trade.seller, "sales", energy * trade.price)
            self._book(trade.buyer, "purchases", -energy * trade.price)
            for side in (trade.seller, trade.buyer) if trade.fee else ():
                self._book(side, "fees", -energy * trade.fee)
                self._book(OPERATOR, "fees", energy * trade.fee)
            if trade.status == "unconfirmed":
                self._sums[trade.seller]["unconfirmed"] += energy * trade.price
                self._sums[trade.buyer]["unconfirmed"] -= energy * trade.price
        for name in (traders := [*(sold | bought)]):
            sums = self._sums[name]
            sums["sold"] += sold[name]
            sums["bought"] += bought[name]
            sums["passed_on"] += min(sold[name], bought[name])
        return {name: sold[name] - bought[name] for name in traders}

    def _charges(
        self, charges: Sequence[NetworkCharge], metered: Sequence[Delivery]
    ) -> dict[str, float]:
        """Book them, and give each participant's mean charge for a unit.

        What a meter read beyond the agreed net power pays the same charge, as imbalance.
        """
        readings: dict[str, float] = defaultdict(float)
        for row in metered if charges else ():
            readings[row.participant] += row.power
        prices: dict[str, float] = defaultdict(float)
        for it in charges:
            if it.is_billed:
                self._charge(it, readings.get(it.participant))
                prices[it.participant] += it.price * it.share
            elif it.status in CONTESTED:
                own = (it.own_power or 0.0) * (it.own_price or 0.0)
                networks = (it.network_power or 0.0) * (it.network_price or 0.0)
                self._sums[it.participant]["disputed"] += own * self._hours
                self._sums[NETWORK]["disputed"] -= networks * self._hours
        return prices

    def _charge(self, it: NetworkCharge, reading: float | None) -> None:
        energy = it.power * self._hours
        amounts = {
            "network_losses": energy * it.losses,
            "network_congestion": energy * it.congestion,
        }
        if reading is not None:
            amounts["imbalance"] = (reading * it.share * self._hours - energy) * it.price
        for name, sign in ((it.participant, 1.0), (NETWORK, -1.0)):
            for item, amount in amounts.items():
                self._book(name, item, sign * amount)
            if it.status == "unconfirmed":
                self._sums[name]["unconfirmed"] += sign * it.amount

    def _claims(self, trades: Iterable[Trade]) -> dict[str, float]:
        """Sum what is claimed and not billed. Give the energy that only one side recorded."""
        unbacked: dict[str, float] = defaultdict(float)
        for it in trades:
            sold, bought = ((p or 0.0) * self._hours for p in (it.seller_power, it.buyer_power))
            self._sums[it.seller]["disputed"] += sold * (it.seller_price or 0.0)
            self._sums[it.buyer]["disputed"] -= bought * (it.buyer_price or 0.0)
            common = max(min(sold, bought), 0.0)
            unbacked[it.seller] += sold - common
            unbacked[it.buyer] -= bought - common
        return unbacked

    def _imbalances(
        self,
        rows: Iterable[Dispatch | Delivery],
        traded: dict[str, float],
        unbacked: dict[str, float],
        network: dict[str, float],
    ) -> dict[str, float]:
        """Book and give the energy that each fed in beyond its trades. No record, no imbalance.

        A set-point is its owner's word, so the part that serves an `unbacked` trade is left out.
        The `network` has no devices, so its own is given.
        """
        excess = dict(network)
        for row in rows:
            before = excess.get(row.participant, -traded.get(row.participant, 0.0))
            excess[row.participant] = before + row.power * self._hours
        for name in unbacked.keys() & excess.keys():
            excess[name] -= sorted((0.0, unbacked[name], excess[name]))[1]
        for name, energy in (*excess.items(), (OPERATOR, -sum(excess.values()))):
            self._sums[name]["imbalance_energy"] += energy
            self._book(name, "imbalance", energy * self._price)
        return excess

    def _regulation(self, rows: Sequence[Delivery], excess: dict[str, float]) -> None:
        """Those who erred in the grid's direction pay by their errors, or else the operator."""
        if not (owed := sum(row.owed for row in rows)):
            return
        errors = {name: energy for name, energy in excess.items() if name != NETWORK}
        for row in rows:
            self._book(row.participant, "regulation_earned", row.owed)
            errors[row.participant] -= row.regulation * self._hours
        least = NEGLIGIBLE * self._hours * sum(abs(row.power) for row in rows)
        direction = 1.0 if sum(errors.values()) > 0 else -1.0
        causes = {name: error for name, error in errors.items() if direction * error > least}
        whole = sum(causes.values())
        for name, share in ({n: e / whole for n, e in causes.items()} or {OPERATOR: 1.0}).items():
            self._book(name, "regulation_paid", -owed * share)

    def _account(self, own: OwnCosts) -> None:
        sums = self._sums[own.participant]
        sums["cost"] += own.cost
        sums["cost_alone"] += own.cost_alone
        sums["worth"] += own.worth
        sums["gain"] += self._received[own.participant] - own.cost + own.cost_alone + own.worth
        sums["start_cost"] += own.start_cost
        sums["cash"] += self._received[own.participant] - own.cost - own.start_cost
        sums["unserved_alone"] += own.unserved_alone * self._hours
