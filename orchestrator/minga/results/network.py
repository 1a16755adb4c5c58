"""Reads what a ledger holds of the network: its charges, the prices, and the state of the wires."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from operator import itemgetter
from sqlite3 import Connection
from sys import intern
from typing import Literal, NamedTuple, Self

from minga.record.info import RunInfo
from minga.record.matching import BILLED, CONTESTED, Match
from minga.record.wires import buses_in, limits_in, lines_in
from minga.results.network_rows import (
    BindingLimit,
    BusState,
    LineState,
    NetworkCharge,
    NetworkInterval,
    NodalPrice,
)
from minga.results.queries import WITHIN, ranking
from minga.results.rows import Dispatch
from minga.results.trades import matched
from minga.results.window import Window
from minga_broker.core import NETWORK
from minga_broker.messages import wires
from minga_dispatch.failures import LimitKind

MATERIAL = 0.02
"""Of a participant's price. A limit that adds less than this is not why its demand was shed."""

_KINDS: dict[str, LimitKind] = {"voltage": "voltage", "angle": "angle"}
"""Any other is a `flow`, in power or in current."""

_PRICES = f"""
SELECT c.interval, c.participant, n.bus, c.power, c.price, c.losses, c.is_kept, c.energy, o.price
FROM charges c JOIN outcomes o USING (interval, participant)
LEFT JOIN charges n ON (n.interval, n.participant, n.peer, n.revision)
    = (c.interval, '{NETWORK}', c.participant, c.revision)
WHERE c.peer = '{NETWORK}' AND c.revision = o.revision AND c.interval >= ? AND c.interval < ?
ORDER BY c.interval
"""
_WIRES = """
SELECT interval, losses, lowest_voltage, lowest_bus, highest_voltage, highest_bus, loading, line,
    binding
FROM wires
"""
_BUSES = """
SELECT interval,
    coalesce(energy,
        (SELECT avg(energy) FROM charges WHERE interval = wires.interval AND NOT is_kept)),
    buses
FROM wires
"""
"""A network that buys nothing learns no price of energy, so the participants' stands in."""


class NetworkTables(NamedTuple):
    """All are empty for a run with no network."""

    charges: tuple[NetworkCharge, ...] = ()
    prices: tuple[NodalPrice, ...] = ()
    intervals: tuple[NetworkInterval, ...] = ()
    limits: tuple[BindingLimit, ...] = ()

    @classmethod
    def read(
        cls, database: Connection, info: RunInfo, window: Window, dispatch: Sequence[Dispatch]
    ) -> Self:
        if not info.has_network:
            return cls()
        rank, shedding = ranking(info.participants), _shedding(dispatch)
        charges = (_charge(it, info) for it in matched(database, info, window, charges=True))
        prices = tuple(_prices(database, info, window))
        spreads = _spreads(prices, shedding)
        intervals: list[NetworkInterval] = []
        limits: list[BindingLimit] = []
        for *row, content in database.execute(_WIRES + WITHIN, window):
            number, binding = row[0], limits_in(content)
            row.append(len(binding))
            intervals.append(NetworkInterval(*row))
            limits += _limits(number, binding, shedding.get(number, {}), spreads.get(number, {}))
        ordered = sorted(charges, key=lambda it: (it.interval, rank(it.participant), it.revision))
        return cls(tuple(ordered), prices, tuple(intervals), tuple(limits))


def buses(database: Connection, window: Window) -> Iterator[BusState]:
    for interval, energy, content in database.execute(_BUSES + WITHIN, window):
        for name, it in buses_in(content).items():
            price = None if energy is None else energy + it.losses + it.congestion
            voltages = it.voltage, it.min_voltage, it.max_voltage
            parts = energy, it.losses, it.congestion
            yield BusState(interval, intern(name), *voltages, it.power, price, *parts)


def lines(database: Connection, window: Window) -> Iterator[LineState]:
    for interval, content in database.execute("SELECT interval, lines FROM wires" + WITHIN, window):
        for name, it in lines_in(content).items():
            ends = intern(it.from_bus), intern(it.to_bus)
            yield LineState(interval, intern(name), *ends, it.power, it.loading)


def _charge(match: Match, info: RunInfo) -> NetworkCharge:
    """From the participant's side, whichever way its power flows."""
    terms, share = match.terms, match.share
    feeds = terms.buyer == NETWORK
    name, power = (terms.seller, terms.power) if feeds else (terms.buyer, -terms.power)
    worth = power * share * terms.price * info.hours(terms.interval)
    parts = terms.price, match.losses, terms.price - match.losses
    bill = worth if match.status in BILLED else 0.0, match.status, terms.revision, share
    row = terms.interval, intern(name), power * share, *parts, *bill
    if match.status not in CONTESTED:
        return NetworkCharge(*row)
    own, networks = match.claims.get(name), match.claims.get(NETWORK)
    owns = (own.power * share, own.price) if own else (None, None)
    theirs = (-networks.power * share, networks.price) if networks else (None, None)
    return NetworkCharge(*row, *owns, *theirs)


def _prices(database: Connection, info: RunInfo, window: Window) -> Iterator[NodalPrice]:
    """By each participant's own latest record of an interval."""
    rank = ranking(info.participants)
    for interval, group in groupby(database.execute(_PRICES, window), itemgetter(0)):
        for row in sorted(group, key=lambda row: rank(row[1])):
            _, name, bus, power, charge, losses, is_kept, energy, own = row
            if is_kept:
                charge, losses, energy = 0.0, 0.0, own
            price = None if energy is None else energy + charge
            parts = energy, losses, charge - losses
            place = intern(name), bus and intern(bus)
            yield NodalPrice(interval, *place, power, price, *parts, bool(is_kept))


def _shedding(dispatch: Sequence[Dispatch]) -> dict[int, dict[str, float]]:
    """By interval, the price of each participant that shed demand."""
    found: dict[int, dict[str, float]] = defaultdict(dict)
    for row in dispatch:
        if row.has_shed:
            found[row.interval][row.participant] = abs(row.price or 0.0)
    return found


def _spreads(
    prices: Sequence[NodalPrice], shedding: Mapping[int, object]
) -> dict[int, dict[str, float]]:
    """Where demand was shed, what congestion adds to each price beyond the least that it adds."""
    spreads = {}
    for interval, group in groupby(prices, lambda it: it.interval):
        if interval in shedding:
            parts = {it.participant: it.congestion for it in group}
            least = min(parts.values())
            spreads[interval] = {name: part - least for name, part in parts.items()}
    return spreads


def _limits(
    interval: int,
    binding: Sequence[wires.BindingLimit],
    shedding: Mapping[str, float],
    spreads: Mapping[str, float],
) -> Iterator[BindingLimit]:
    """Demand is held back where it was shed while power was cheaper elsewhere.

    Only differences of price tell that, since the slack bus may be on either side of a limit.
    """
    held: list[list[str]] = [[] for _ in binding]
    for name, price in shedding.items():
        if binding and spreads.get(name, 0.0) > MATERIAL * price:
            parts = [it.raises.get(name, 0.0) - min((0.0, *it.raises.values())) for it in binding]
            for names, part in zip(held, parts, strict=True):
                names += [name] if part >= min(MATERIAL * price, max(parts)) else []
    for it, names in zip(binding, held, strict=True):
        side: Literal["min", "max"] = "min" if it.side == "min" else "max"
        limit = _KINDS.get(it.kind, "flow"), it.element, side, it.limit, it.unit, it.shadow_price
        yield BindingLimit(interval, *limit, tuple(names), it.value, it.is_broken, it.name)
