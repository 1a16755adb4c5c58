"""Minga's set-points, played on the demand and the sun that the meters saw.

Invariants:
- The sources and stores together give what they really gave, so both sides serve the same
  demand, losses and unmetered load, and the forecast's error falls on Minga's side.
- Each battery has a charge of its own here, and never gives energy that it does not hold.
- A device that is out, or has no terms, does what it really did.

A shortfall goes to the running generators and ties, cheapest first, then to the batteries, and
then to a generator that is started for it. A surplus comes off the running ones, dearest first,
then charges the batteries, and then curtails.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from minga.record.info import RunInfo
from minga.results.meters import Key, MeteredInterval, running_share
from minga_broker.messages.records import DeviceTerms
from minga_model.datasheet import interpolate
from minga_model.devices.base import Traits
from minga_model.devices.registry import traits_of
from minga_model.storage import Store

DUST = 1e-4
"""Of the power to be given. A smaller mismatch is the negotiation's tolerance."""


@dataclass(slots=True)
class Step:
    """One side's interval. Powers are means, and the rest are totals."""

    generation: float = 0.0
    storage: float = 0.0
    cost: float = 0.0
    litres: float = 0.0
    charged: float = 0.0  # energy that the batteries can give, over what they could before
    starts: int = 0
    generator_hours: float = 0.0
    curtailed: float = 0.0
    spilled: float = 0.0
    unserved: float = 0.0


@dataclass(slots=True)
class _Unit:
    key: Key
    terms: DeviceTerms
    traits: Traits
    power: float
    running: float  # the share of the interval
    starts: int | None = None  # if it counts them itself
    low: float = 0.0
    high: float = 0.0


def store_of(terms: DeviceTerms) -> Store | None:
    if not terms.capacity:
        return None
    return Store(terms.capacity, terms.soc_min, terms.soc_max, terms.efficiency)


def per_unit(terms: DeviceTerms, curve: Sequence[float]) -> float:
    """The mean slope of its costs or litres, from no load to full power."""
    most = terms.powers[-1]
    return (curve[-1] - _at(terms, curve, 0.0)) / most if most > 0 else 0.0


class WatchReplay:
    """Takes the intervals in order. Through a gap, its batteries and generators stand still."""

    def __init__(self, info: RunInfo) -> None:
        self._info, self._hours = info, info.interval / 3600
        self._socs: dict[Key, float] = {}
        self._site_on: dict[Key, bool] = {}
        self._minga_on: dict[Key, bool] = {}

    def play(self, known: MeteredInterval, terms: Mapping[Key, DeviceTerms]) -> tuple[Step, Step]:
        """What the site did, and what Minga would have."""
        powers = known.powers()
        real = [
            self._real(key, terms[key], known, it) for key, it in powers.items() if key in terms
        ]
        held = [it for it in real if _is_held(it.key, known)]
        free = [self._ordered(it, known) for it in real if not _is_held(it.key, known)]
        sun, dumped = (self._total(powers, terms, it) for it in ("renewable", "dump"))
        need = sum(powers[it.key] for it in free) + dumped
        lack = _balance(free, need, DUST * (sum(abs(powers[it.key]) for it in free) + abs(sun)))
        site, minga = self._priced(real, self._site_on), self._priced(free + held, self._minga_on)
        minga.unserved, surplus = max(0.0, lack), max(0.0, -lack)
        minga.curtailed = min(surplus, max(0.0, sun))
        site.spilled, minga.spilled = abs(dumped), surplus - minga.curtailed
        for it in free + held:
            if store := store_of(it.terms):
                self._socs[it.key] -= store.drain(it.power, self._hours)
        return site, minga

    def _total(self, powers: Mapping[Key, float], priced: Iterable[Key], category: str) -> float:
        kinds = {key: self._traits(key).category for key in powers.keys() - priced}
        return sum(powers[key] for key, kind in kinds.items() if kind == category)

    def _traits(self, key: Key) -> Traits:
        return traits_of(self._info.type_of(*key))

    def _real(self, key: Key, terms: DeviceTerms, known: MeteredInterval, power: float) -> _Unit:
        """Minga's side starts from the state in which a device is first seen."""
        reading, traits = known.own.get(key), self._traits(key)
        if traits.category == "other":  # its owner added it without telling the recorder
            kind = "battery" if terms.capacity else "grid_tie" if terms.powers[0] else "generator"
            traits = traits_of(kind)
        running = running_share(reading, power) if traits.is_generator else 1.0
        starts = reading.starts if reading else None
        for side in (self._site_on, self._minga_on):
            side.setdefault(key, running > 0 and not starts)
        if key not in self._socs and (store := store_of(terms)):
            rows = reading, known.plant.get(key), known.agreed.get(key)
            soc = next((it.soc for it in rows if it and it.soc is not None), terms.soc_min)
            self._socs[key] = min(max(soc + store.drain(power, self._hours), 0.0), 1.0)
        return _Unit(key, terms, traits, power, running, starts)

    def _ordered(self, real: _Unit, known: MeteredInterval) -> _Unit:
        point, low, high = known.agreed[real.key], real.terms.low, real.terms.high
        if store := store_of(real.terms):
            least, most = store.limits(self._socs[real.key], self._hours)
            low, high = min(max(low, least), most), max(min(high, most), least)
        is_on = not real.traits.is_generator or (point.power > 0 if point.on is None else point.on)
        power = min(max(point.power + point.spilled, low), high) if is_on else 0.0
        return _Unit(real.key, real.terms, real.traits, power, float(is_on), None, low, high)

    def _priced(self, units: Iterable[_Unit], was_on: dict[Key, bool]) -> Step:
        step = Step()
        for it in units:
            hours = self._hours * it.running
            power = it.power / it.running if it.running else 0.0
            if it.traits.is_generator:
                power, is_on = max(power, 0.0), it.running > 0
                starts = int(is_on and not was_on[it.key]) if it.starts is None else it.starts
                step.starts += starts
                step.cost += starts * it.terms.start_cost
                step.generator_hours += hours
                was_on[it.key] = is_on
            step.cost += hours * _at(it.terms, it.terms.costs, power)
            step.litres += hours * _at(it.terms, it.terms.litres, power) if it.terms.litres else 0
            if it.traits.is_storage:
                step.storage += it.power
                store = store_of(it.terms) or Store(1.0)
                step.charged -= store.drain(it.power, self._hours) * store.capacity * store.one_way
            else:
                step.generation += it.power
        return step


def _is_held(key: Key, known: MeteredInterval) -> bool:
    """A tie is only metered, and yet is free: it carries whatever the others leave."""
    reading = known.own.get(key)
    return key not in known.agreed or bool(reading and reading.out)


def _balance(units: Sequence[_Unit], need: float, dust: float) -> float:
    """Move the units until they give `need`. Give what is still lacking, negative for a surplus."""
    sources = [it for it in units if not it.traits.is_storage]
    sources.sort(key=lambda it: per_unit(it.terms, it.terms.costs))
    stores = [it for it in units if it.traits.is_storage]
    lack = need - sum(it.power for it in units)
    if lack > 0:
        lack = _move([*(it for it in sources if it.running), *stores], lack)
    for it in sources:
        if lack > dust and not it.running and it.high > 0:
            it.running, it.power = 1.0, min(max(lack, it.low), it.high)
            lack -= it.power
    if lack < 0:
        lack = _move([*(it for it in reversed(sources) if it.running), *stores], lack)
    return lack if abs(lack) > dust else 0.0


def _move(units: Iterable[_Unit], lack: float) -> float:
    for it in units:
        change = min(max(lack, it.low - it.power), it.high - it.power)
        it.power, lack = it.power + change, lack - change
    return lack


def _at(terms: DeviceTerms, curve: Sequence[float], power: float) -> float:
    return interpolate([*zip(terms.powers, curve, strict=True)], power) if curve[1:] else curve[0]
