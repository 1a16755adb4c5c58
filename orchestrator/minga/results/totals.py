"""The sums over a whole run that its summary and its report both give."""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from minga.record.info import RunInfo, Source
from minga.results.model import Results
from minga.results.outcomes import mean_price
from minga.results.rows import GeneratorRun
from minga_broker.core import NETWORK, OPERATOR
from minga_model.devices.base import Category
from minga_model.devices.registry import traits_of

UNNAMED = "unnamed"
"""The source of a generator that names no fuel."""

_NO_FUEL = Source()
_DIESELS = ("diesel", "acpm", "gasoil", "gasoleo")


@dataclass(frozen=True, slots=True)
class Diesel:
    """What diesel generators gave, and how much less that is than without trading.

    The saving covers those who share their costs. Litres are None unless every unit gives them.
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
    energy_by_source: dict[str, float]  # generated or imported, the largest first
    renewable_share: float | None
    diesel: Diesel | None
    cost: float | None  # this and the next two cover those who share their costs
    gain: float | None
    unserved_alone: float | None
    undisclosed: list[str]  # who shares none
    worst_deviation: float | None  # of the live grid or the metered intervals, while not dark
    blackouts: int  # of the live grid
    imported: float  # through grid ties
    exported: float
    dumped: float  # burnt in dump loads, and no part of `served`
    litres: dict[str, float]  # by fuel, of the generators that give them
    starts: int
    start_cost: float | None  # beside `cost`, and of the same owners
    make_whole: float  # paid to generators
    losses: float = 0.0  # in the wires, under `market.network`


@dataclass(slots=True)
class _Energies:
    by_type: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    by_source: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    imported: float = 0.0
    exported: float = 0.0
    renewable_share: float | None = None


def add_up(results: Results) -> Totals:
    hours = {row.interval: results.info.hours(row.interval) for row in results.intervals}
    prices = [row.price for row in results.intervals if row.price is not None]
    outcomes = Counter(row.outcome for row in results.intervals)
    traders = [row for row in results.statements if row.participant != OPERATOR]
    owners = [row for row in traders if row.participant != NETWORK]
    shared = [row for row in owners if row.gain is not None]
    energies = _energies(results, hours)
    unbilled = {it.participant for it in results.costs if it.interval in results._unsettled}
    by_type = dict(energies.by_type)
    return Totals(
        outcomes={name: outcomes[name] for name in ("cleared", "partial", "held")},
        mean_price=mean_price(results.trades, results.info),
        lowest_price=min(prices, default=None),
        highest_price=max(prices, default=None),
        most_rounds=max((row.rounds for row in results.intervals), default=0),
        traded=sum((row.sold for row in traders), 0.0),
        passed_on=sum((row.passed_on for row in traders), 0.0),
        served=0.0 - net_energy(by_type, "demand"),
        unserved=sum(row.unserved * hours[row.interval] for row in results.intervals),
        spilled=sum(row.spilled * hours[row.interval] for row in results.intervals),
        curtailed=sum(row.curtailed * hours[row.interval] for row in results.intervals),
        energy_by_type=by_type,
        energy_by_source=dict(sorted(energies.by_source.items(), key=lambda item: -item[1])),
        renewable_share=energies.renewable_share,
        diesel=_diesel(results),
        cost=sum(row.cost or 0.0 for row in shared) if shared else None,
        gain=sum(row.gain or 0.0 for row in shared) if shared else None,
        unserved_alone=sum(row.unserved_alone or 0.0 for row in shared) if shared else None,
        undisclosed=[
            it.participant for it in owners if it.gain is None and it.participant not in unbilled
        ],
        worst_deviation=_worst_deviation(results),
        blackouts=sum(
            row.action == "blackout" and isinstance(row.time, datetime) for row in results.actions
        ),
        imported=energies.imported,
        exported=energies.exported,
        dumped=0.0 - net_energy(by_type, "dump"),
        litres=_litres(results.generators),
        starts=sum(run.started for run in results.generators),
        start_cost=sum(row.start_cost or 0.0 for row in shared) if shared else None,
        make_whole=sum((row.make_whole_earned for row in owners), 0.0),
        losses=sum(power * hours[interval] for interval, power in results._losses.items()),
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


def is_diesel(fuel: str | None) -> bool:
    plain = unicodedata.normalize("NFKD", fuel or "").encode("ascii", "ignore")
    return plain.decode().lower() in _DIESELS


def _energies(results: Results, hours: dict[int, float]) -> _Energies:
    """What a dump load burns is taken from that interval's renewable energy first."""
    info, sums = results.info, _Energies()
    renewable: dict[int, float] = defaultdict(float)
    dumped: dict[int, float] = defaultdict(float)
    for row in results.delivered:
        kind, energy = info.type_of(row.participant, row.device), row.power * hours[row.interval]
        traits = traits_of(kind)
        sums.by_type[kind] += energy
        if traits.is_dump:
            dumped[row.interval] -= energy
        if traits.is_tie:
            sums.exported += max(-energy, 0.0)
            sums.imported += (energy := max(energy, 0.0))
        if source := source_of(info, row.participant, row.device):
            energy += row.spilled * hours[row.interval]
            sums.by_source[source_name(source)] += energy
            renewable[row.interval] += energy if source.renewable else 0.0
    wasted = sum(min(energy, renewable[interval]) for interval, energy in dumped.items())
    if (whole := sum(sums.by_source.values()) - wasted) > 1e-9 * wasted:
        sums.renewable_share = (sum(renewable.values()) - wasted) / whole
    return sums


def _litres(runs: Iterable[GeneratorRun]) -> dict[str, float]:
    litres: dict[str, float] = defaultdict(float)
    for run in runs:
        if run.litres is not None:
            litres[(run.fuel or UNNAMED).lower()] += run.litres
    return dict(litres)


def _diesel(results: Results) -> Diesel | None:
    runs = [run for run in results.generators if is_diesel(run.fuel)]
    sources = (source for own in results.info.sources.values() for source in own.values())
    if not runs and not any(is_diesel(source.fuel) for source in sources):
        return None
    savings = [run.energy_alone - run.energy for run in runs if run.energy_alone is not None]
    compared = [run for run in runs if run.energy_alone is not None or run.litres_alone is not None]
    saved_litres = None
    if _all_say(compared):
        saved_litres = sum((run.litres_alone or 0.0) - (run.litres or 0.0) for run in compared)
    return Diesel(
        energy=sum((run.energy for run in runs), 0.0),
        litres=sum(run.litres or 0.0 for run in runs) if _all_say(runs) else None,
        saved=sum(savings) if savings else None,
        saved_litres=saved_litres,
    )


def _all_say(runs: Sequence[GeneratorRun]) -> bool:
    """Whether every unit gives its litres. Live, its newest intervals may still lack them."""
    silent = {(run.participant, run.device) for run in runs}
    silent -= {(run.participant, run.device) for run in runs if run.litres is not None}
    return bool(runs) and not silent


def _worst_deviation(results: Results) -> float | None:
    nominal = results.info.nominal_frequency or 0.0
    extremes = [hertz for row in results.grid for hertz in (row.lowest, row.highest) if hertz]
    means = [row.deviation for row in results.intervals if row.deviation is not None]
    return max([hertz - nominal for hertz in extremes] or means, key=abs, default=None)
