"""The sums over a whole run that its summary and its report both give."""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime

from minga.record.info import RunInfo, Source
from minga.results.model import Results
from minga.results.outcomes import mean_price
from minga_broker.core import OPERATOR
from minga_model.devices.base import Category
from minga_model.devices.registry import traits_of

UNNAMED = "unnamed"
"""The source of a generator that names no fuel."""

_NO_FUEL = Source()
_DIESELS = ("diesel", "acpm", "gasoil", "gasoleo")


@dataclass(frozen=True, slots=True)
class Diesel:
    """What diesel generators gave, and how much less that is than without trading.

    The saving covers those who share their costs. Litres need every unit's `fuel_rate`.
    """

    energy: float
    litres: float | None
    saved: float | None
    saved_litres: float | None


@dataclass(frozen=True, slots=True)
class Totals:
    """Energies are in the run's `power_unit` times an hour, and are metered where possible."""

    outcomes: dict[str, int]
    mean_price: float | None
    lowest_price: float | None
    highest_price: float | None
    most_rounds: int
    traded: float
    passed_on: float  # the part of `traded` that was sold a second time
    served: float
    unserved: float
    spilled: float
    curtailed: float
    energy_by_type: dict[str, float]  # net injection
    energy_by_source: dict[str, float]  # generated, the largest first
    renewable_share: float | None
    diesel: Diesel | None
    cost: float | None  # this and the next two cover those who share their costs
    gain: float | None
    unserved_alone: float | None
    undisclosed: list[str]  # who shares none
    worst_deviation: float | None  # of the live grid or the metered intervals, while not dark
    blackouts: int  # of the live grid


def add_up(results: Results) -> Totals:
    hours = {row.interval: results.info.hours(row.interval) for row in results.intervals}
    prices = [row.price for row in results.intervals if row.price is not None]
    outcomes = Counter(row.outcome for row in results.intervals)
    owners = [row for row in results.statements if row.participant != OPERATOR]
    shared = [row for row in owners if row.gain is not None]
    by_type, generated = _energies(results, hours)
    by_source, renewable = _by_source(results.info, generated)
    return Totals(
        outcomes={name: outcomes[name] for name in ("cleared", "partial", "held")},
        mean_price=mean_price(results.trades, results.info),
        lowest_price=min(prices, default=None),
        highest_price=max(prices, default=None),
        most_rounds=max((row.rounds for row in results.intervals), default=0),
        traded=sum((row.sold for row in owners), 0.0),
        passed_on=sum((row.passed_on for row in owners), 0.0),
        served=0.0 - net_energy(by_type, "demand"),
        unserved=sum(row.unserved * hours[row.interval] for row in results.intervals),
        spilled=sum(row.spilled * hours[row.interval] for row in results.intervals),
        curtailed=sum(row.curtailed * hours[row.interval] for row in results.intervals),
        energy_by_type=by_type,
        energy_by_source=by_source,
        renewable_share=renewable / whole if (whole := sum(by_source.values())) > 0 else None,
        diesel=_diesel(results, generated, hours),
        cost=sum(row.cost or 0.0 for row in shared) if shared else None,
        gain=sum(row.gain or 0.0 for row in shared) if shared else None,
        unserved_alone=sum(row.unserved_alone or 0.0 for row in shared) if shared else None,
        undisclosed=[row.participant for row in owners if row.gain is None],
        worst_deviation=_worst_deviation(results),
        blackouts=sum(
            row.action == "blackout" and isinstance(row.time, datetime) for row in results.actions
        ),
    )


def source_of(info: RunInfo, participant: str, device: str) -> Source | None:
    """What a device runs on, or None if it generates nothing."""
    traits = traits_of(info.type_of(participant, device))
    if traits.source:
        return Source(fuel=traits.source, renewable=traits.is_renewable)
    return info.sources.get(participant, {}).get(device, _NO_FUEL) if traits.is_source else None


def net_energy(by_type: Mapping[str, float], category: Category) -> float:
    """What the devices of a category injected."""
    return sum(energy for kind, energy in by_type.items() if traits_of(kind).category == category)


def source_name(source: Source) -> str:
    return source.fuel.lower() if source.fuel else UNNAMED


def is_diesel(name: str) -> bool:
    return unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode() in _DIESELS


_ByDevice = dict[tuple[str, str], float]


def _energies(results: Results, hours: dict[int, float]) -> tuple[dict[str, float], _ByDevice]:
    """Net injection by type, and by device with what it spilled."""
    net: _ByDevice = defaultdict(float)
    gross: _ByDevice = defaultdict(float)
    for row in results.delivered:
        net[row.participant, row.device] += row.power * hours[row.interval]
        gross[row.participant, row.device] += (row.power + row.spilled) * hours[row.interval]
    by_type: dict[str, float] = defaultdict(float)
    for device, energy in net.items():
        by_type[results.info.type_of(*device)] += energy
    return dict(by_type), gross


def _by_source(info: RunInfo, generated: _ByDevice) -> tuple[dict[str, float], float]:
    energies: dict[str, float] = defaultdict(float)
    renewable = 0.0
    for device, energy in generated.items():
        if source := source_of(info, *device):
            energies[source_name(source)] += energy
            renewable += energy if source.renewable else 0.0
    return dict(sorted(energies.items(), key=lambda item: -item[1])), renewable


def _diesel(results: Results, generated: _ByDevice, hours: dict[int, float]) -> Diesel | None:
    rates = {
        (owner, name): source.fuel_rate
        for owner, sources in results.info.sources.items()
        for name, source in sources.items()
        if is_diesel(source_name(source))
    }
    if not rates:
        return None
    used = {unit: generated.get(unit, 0.0) for unit in rates}
    alone = {
        (row.interval, row.participant, name): power
        for row in results.costs
        for name, power in row.generation_alone.items()
        if (row.participant, name) in rates
    }
    saved: _ByDevice = defaultdict(float)
    for row in results.delivered:
        if (power := alone.get((row.interval, row.participant, row.device))) is not None:
            less = power - row.power - row.spilled
            saved[row.participant, row.device] += less * hours[row.interval]

    def litres(energies: _ByDevice) -> float | None:
        if not energies or not all(rates[unit] for unit in energies):
            return None
        return sum(energy * (rates[unit] or 0.0) for unit, energy in energies.items())

    return Diesel(
        sum(used.values()), litres(used), sum(saved.values()) if saved else None, litres(saved)
    )


def _worst_deviation(results: Results) -> float | None:
    nominal = results.info.nominal_frequency or 0.0
    extremes = [hertz for row in results.grid for hertz in (row.lowest, row.highest) if hertz]
    means = [row.deviation for row in results.intervals if row.deviation is not None]
    return max([hertz - nominal for hertz in extremes] or means, key=abs, default=None)
