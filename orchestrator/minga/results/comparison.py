"""What a spot run would have cost under the peer-to-peer market.

Each interval is negotiated again, by the peer-to-peer cores, with the same usable capacities and
the same loads and losses. All of it comes from the ledger.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from minga.record.info import RunInfo
from minga.results.microgrids import MicrogridState, Records
from minga.results.rows import Dispatch
from minga_agent.journal.base import MemoryJournal
from minga_agent.market.config import PublicConfig
from minga_agent.market.participant import Participant
from minga_agent.market.rules import default_price_cap, make_rules
from minga_agent.market.settings import Market
from minga_agent.spot.costs import running_cost
from minga_agent.timetable import Timetable
from minga_agent.trading.trader import Trader
from minga_broker.messages.records import IntervalEnded, SpotRecord
from minga_broker.runtime.local import run_locally
from minga_model.devices.base import Device
from minga_model.devices.generator import Generator
from minga_model.devices.load import Load

_LOAD, _SUN = "load", "sun"


@dataclass(frozen=True, slots=True)
class Comparison:
    """One microgrid over one interval under both mechanisms, in currency and energy."""

    interval: int
    participant: str
    spot_cost: float  # of running its generators
    spot_paid: float  # for imports, less what its exports earned
    spot_unserved: float
    p2p_cost: float
    p2p_paid: float
    p2p_unserved: float


class _Hour(NamedTuple):
    cost: float
    paid: float
    unserved: float


def compare(
    info: RunInfo, kept: Records, states: Iterable[MicrogridState], dispatch: Iterable[Dispatch]
) -> Iterator[Comparison]:
    """The intervals in which every microgrid told the recorder its generators' costs."""
    rows = {(row.interval, row.participant): row for row in states}
    powers: dict[tuple[int, str], dict[str, float]] = {key: {} for key in rows}
    for point in dispatch if rows else ():
        powers.get((point.interval, point.participant), {})[point.device] = point.power
    negotiated: dict[str, dict[str, _Hour]] = {}
    for interval, everyone in kept.items():
        if not _is_whole(info, everyone) or any((interval, name) not in rows for name in everyone):
            continue
        devices = {name: _devices(record) for name, record in everyone.items()}
        if (key := repr(devices)) not in negotiated:
            negotiated[key] = _negotiate(info, devices, everyone)
        for name, theirs in negotiated[key].items():
            row = rows[interval, name]
            cost = running_cost(everyone[name].costs or {}, powers[interval, name])
            ours = _Hour(cost, row.import_cost - row.export_income, row.unserved)
            yield Comparison(interval, name, *(info.hours(interval) * x for x in (*ours, *theirs)))


def comparison_totals(rows: Sequence[Comparison]) -> dict[str, float] | None:
    """The entry `comparison` of summary.json. Payments cancel, and are left out."""
    fields = ("spot_cost", "p2p_cost", "spot_unserved", "p2p_unserved")
    sums = {field: sum(getattr(row, field) for row in rows) for field in fields}
    return {"intervals": len({row.interval for row in rows}), **sums} if rows else None


def _is_whole(info: RunInfo, everyone: Mapping[str, SpotRecord]) -> bool:
    costs = [record.costs for record in everyone.values()]
    steady = info.participants.keys() - set(info.transient)
    return steady <= everyone.keys() and None not in costs and any(costs)


def _devices(record: SpotRecord) -> dict[str, Device]:
    """Generators go by their place, since a name of theirs could be that of the load."""
    costs, usable = record.costs or {}, record.usable
    sun = record.capacity - sum(record.levels[name] for name in costs)
    units = {
        str(place): Generator.model_construct(
            max=usable * record.levels[name],
            marginal_cost=curve.marginal,
            cost_slope=curve.slope,
            fixed_cost=curve.fixed,
        )
        for place, (name, curve) in enumerate(costs.items())
    }
    return {
        _LOAD: Load.model_construct(power=record.load * (1 + record.losses)),
        _SUN: Generator.model_construct(max=usable * max(sun, 0.0)),
        **units,
    }


def _negotiate(
    info: RunInfo, devices: Mapping[str, dict[str, Device]], everyone: Mapping[str, SpotRecord]
) -> dict[str, _Hour]:
    """Nothing if the peer-to-peer market does not clear."""
    owned = {name: own.values() for name, own in devices.items()}
    cap = info.price_cap or default_price_cap(it for own in owned.values() for it in own) or 1.0
    rules = make_rules(Market(), owned, info.power_unit, info.currency, cap)
    public, journals = (
        PublicConfig(rules=rules, intervals=1),
        {n: MemoryJournal(n) for n in devices},
    )
    owners = {n: Participant.model_construct(devices=devices[n], share_costs=False) for n in owned}
    traders = [Trader(public.for_agent(n, owners[n]), journals[n], Timetable(), n) for n in devices]
    run_locally([traders], lambda: all(journal.last for journal in journals.values()))
    outcomes = {name: journal.newest(1)[0] for name, journal in journals.items()}
    if any(outcome.outcome != "cleared" for outcome in outcomes.values()):
        return {}
    return {name: _hour(everyone[name], outcome) for name, outcome in outcomes.items()}


def _hour(record: SpotRecord, outcome: IntervalEnded) -> _Hour:
    curves = {str(place): curve for place, curve in enumerate((record.costs or {}).values())}
    return _Hour(
        running_cost(curves, {point.device: point.power for point in outcome.devices}),
        sum((-each.power * each.price for each in outcome.contracts), 0.0),
        sum(point.unserved for point in outcome.devices) / (1 + record.losses),
    )
