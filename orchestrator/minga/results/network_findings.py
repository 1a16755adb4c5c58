"""What a reader should know of a run's network, as sentences."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence

from minga.output.wording import count, interval_spans, listing, number
from minga.record.info import RunInfo
from minga.record.matching import CONTESTED
from minga.results.findings import capped, grouped
from minga.results.network import NetworkTables
from minga.results.network_rows import BindingLimit, NetworkCharge
from minga.results.rows import Dispatch, Interval
from minga_broker.core import NETWORK

_Place = tuple[int, str]
"""An interval and a participant."""


def held_back(limits: Iterable[BindingLimit]) -> set[_Place]:
    """Where and when a limit left demand unserved."""
    return {(it.interval, name) for it in limits for name in it.holds_back}


def shed_while_kept(tables: NetworkTables, dispatch: Iterable[Dispatch]) -> set[_Place]:
    """Where demand was shed by a participant that drew all that it had last agreed."""
    bounds = {(it.interval, it.participant): it.power for it in tables.prices if it.kept}
    powers: dict[_Place, float] = defaultdict(float)
    shed = set()
    for row in dispatch if bounds else ():
        if (place := (row.interval, row.participant)) in bounds:
            powers[place] += row.power
            shed.update([place] if row.has_shed else [])
    return {it for it in shed if powers[it] <= min(bounds[it], 0.0) + 1e-3 * abs(bounds[it])}


def named(limit: BindingLimit) -> str:
    """Such as `the limit of line b1–b3 (80 kVA)`."""
    return f"{limit.title} ({limit.limit:.6g} {limit.unit})"


def unserved_by_limits(
    info: RunInfo, limits: Sequence[BindingLimit], dispatch: Iterable[Dispatch]
) -> list[str]:
    """One sentence for each set of limits that held demand back together."""
    causes: dict[_Place, list[BindingLimit]] = defaultdict(list)
    for limit in limits:
        for name in limit.holds_back:
            causes[limit.interval, name].append(limit)
    shed: dict[str, list[Dispatch]] = defaultdict(list)
    for row in dispatch if causes else ():
        if row.has_shed and (found := causes.get((row.interval, row.participant))):
            shed[listing([*map(named, found)], 3)].append(row)
    return capped(_unserved(info, cause, rows) for cause, rows in shed.items())


def _unserved(info: RunInfo, cause: str, rows: Sequence[Dispatch]) -> str:
    energy = sum(row.unserved * info.hours(row.interval) for row in rows)
    owners = listing([*dict.fromkeys(row.participant for row in rows)])
    spans = interval_spans(sorted({row.interval for row in rows}))
    text = (
        f"The network could not carry {number(energy)} {info.energy_unit} of the demand of "
        f"{owners} in {spans}, because of {cause}."
    )
    if price := max(row.price or 0.0 for row in rows):
        text += (
            f" The price there rose to {number(price)} {info.price_unit}, which follows from "
            "market.price_cap or an outage_cost."
        )
    return f"{text} Reinforce the network there, or move that demand to other hours."


def broken_limits(limits: Iterable[BindingLimit]) -> list[str]:
    return capped(
        f"No dispatch could keep {name} in {spans}, even with demand shed, so it was broken and "
        "the charges near it are a penalty. Check the limit and the network's data."
        for name, spans in grouped((named(it), it.interval) for it in limits if it.is_broken)
    )


def absent_network(
    intervals: Iterable[Interval], tables: NetworkTables, shed: Iterable[_Place]
) -> Iterator[str]:
    """`shed` is where that left demand unserved."""
    present = {it.interval for it in tables.intervals}
    kept = {it.interval for it in tables.prices if it.kept}
    agreed = present | {it.interval for it in tables.prices if not it.kept}
    away = [it.interval for it in intervals if NETWORK in it.absent and it.interval not in agreed]
    if bounded := [it for it in away if it in kept]:
        yield (
            f"{NETWORK} was absent in {interval_spans(bounded)}. Participants kept within the net "
            "power that they had last agreed with it, no power flow checked the limits, and no "
            "charge is billed. Check on its process."
        )
    if unbounded := [it for it in away if it not in kept]:
        yield (
            f"{NETWORK} was absent in {interval_spans(unbounded)}, with no earlier agreement to "
            "keep within. The market cleared as if on one bus, so limits may have been broken. "
            "Check on its process."
        )
    if places := sorted(shed):
        yield (
            f"Demand of {listing([*dict.fromkeys(name for _, name in places)])} was shed in "
            f"{interval_spans(sorted({it for it, _ in places}))}, because it was beyond what "
            f"{NETWORK} had last agreed to carry."
        )


def contested_charges(charges: Iterable[NetworkCharge]) -> list[str]:
    causes = dict.fromkeys((_cause(it), it.interval) for it in charges if it.status in CONTESTED)
    return capped(f"{cause} in {spans}, so it is not billed." for cause, spans in grouped(causes))


def _cause(charge: NetworkCharge) -> str:
    name = charge.participant
    if charge.status == "disputed":
        return f"Disputed: {name} and {NETWORK} hold different records of the network's charge"
    if charge.own_power is None:
        return f"Rejected: {name} has no record of a charge by {NETWORK}"
    return f"Rejected: {NETWORK} has no record of the charge that {name} recorded"


def unsettled_charges(charges: Iterable[NetworkCharge]) -> Iterator[str]:
    statuses = Counter(it.status for it in charges)
    if waiting := statuses["unconfirmed"]:
        yield f"Not yet confirmed by both sides: {count(waiting, 'network charge')}."
    if void := statuses["void"]:
        yield f"Void, because the two sides' records differ: {count(void, 'network charge')}."
