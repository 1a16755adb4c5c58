"""What Minga would have saved while it watched: its dispatch against the site's own."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import astuple, replace
from sqlite3 import Connection

from minga.output.wording import count, listing, number
from minga.record.info import RunInfo, Source
from minga.record.own_meters import TermsReader
from minga.results.alternative_rows import Operation
from minga.results.equipment_rows import SavedInterval, Savings
from minga.results.meters import Key, MeteredInterval
from minga.results.savings_findings import doubts, remarks
from minga.results.watch_replay import Step, WatchReplay, per_unit
from minga_broker.messages.records import DeviceTerms
from minga_model.devices.registry import traits_of

LEAST_SUN = 0.8
"""Of the sun that Minga counted on. Less than this on the meters calls for a reason."""


def savings_of(
    database: Connection,
    info: RunInfo,
    watched: Mapping[int, MeteredInterval],
    absent: Mapping[int, Sequence[str]],
    has_odd_meters: bool,
) -> Savings:
    """`watched` is in order, and `absent` names the owners with no record of an interval."""
    replay, reader, seen = WatchReplay(info), TermsReader(database), _Seen(info)
    rows, steps = [], []
    for n, known in watched.items():
        row, terms = SavedInterval(n, info.start_of(n)), reader.of(n)
        if reason := _why_not(known, absent.get(n, ()), terms):
            rows.append(replace(row, left_out=reason))
            continue
        steps.append(replay.play(known, terms))
        rows.append(_filled(row, *steps[-1]))
        seen.take(known, terms)
    if not seen.has_litres:
        rows = [replace(it, site_litres=None, minga_litres=None) for it in rows]
    hours = info.interval / 3600
    found = Savings(tuple(rows), hours * len(steps), hours * (len(rows) - len(steps)))
    if steps:
        site, minga = zip(*steps, strict=True)
        found = replace(
            found,
            site=_way("the site as it ran", site, seen),
            minga=_way("Minga's dispatch", minga, seen),
            charge_price=seen.worth[0],
            charge_litres=seen.worth[1],
        )
    doubted = [*doubts(found, info, has_odd_meters)]
    notes = (*doubted, *remarks(found, info), *seen.notes())
    return replace(found, notes=notes, is_doubtful=bool(doubted))


def _why_not(known: MeteredInterval, absent: Sequence[str], terms: Mapping[Key, object]) -> str:
    if absent:
        return f"no record from {listing(absent, 3)}"
    if not known.has_readings:
        return "no readings"
    if unread := sorted(map(".".join, known.unread())):
        return f"too few readings of {listing(unread, 3)}"
    return "" if terms else "no owner shares the costs of a generator, tie or battery"


def _filled(row: SavedInterval, site: Step, minga: Step) -> SavedInterval:
    pairs = {
        f"{side}_{name}": getattr(step, name)
        for side, step in (("site", site), ("minga", minga))
        for name in ("generation", "storage", "cost", "litres")
    }
    return replace(row, **pairs, minga_curtailed=minga.curtailed, minga_unserved=minga.unserved)


class _Seen:
    """What the compared intervals held. `worth` is the price and litres of the cheapest energy."""

    def __init__(self, info: RunInfo) -> None:
        self.hours, self.worth = info.interval / 3600, (0.0, 0.0)
        self._info = info
        self._burns: dict[Key, bool] = {}  # whether each generator says what it burns
        self._unpriced: set[Key] = set()
        self._sun = self._expected_sun = 0.0
        self._out: dict[tuple[Key, str], int] = defaultdict(int)

    @property
    def has_litres(self) -> bool:
        return bool(self._burns) and all(self._burns.values())

    def take(self, known: MeteredInterval, terms: Mapping[Key, DeviceTerms]) -> None:
        for key, power in known.powers().items():
            traits, it = traits_of(self._info.type_of(*key)), terms.get(key)
            if traits.is_renewable and key in known.agreed:
                self._sun += self.hours * power
                self._expected_sun += self.hours * known.agreed[key].power
            if it is None:
                self._unpriced |= {key} if traits.costs_money or traits.is_storage else set()
                continue
            source = self._info.sources.get(key[0], {}).get(key[1], Source())
            if it.litres or (traits.is_generator and not source.renewable):
                self._burns[key] = bool(it.litres)
            price = 0.0 if traits.is_storage or it.capacity else per_unit(it, it.costs)
            if price > 0 and not 0 < self.worth[0] <= price:
                self.worth = price, per_unit(it, it.litres) if it.litres else 0.0
            if (reading := known.own.get(key)) and reading.out:
                self._out[key, reading.out] += 1

    def notes(self) -> Iterator[str]:
        if 0 <= self._sun < LEAST_SUN * self._expected_sun:
            unit = self._info.energy_unit
            yield (
                f"Minga counted on {number(self._expected_sun)} {unit} from renewables, and the "
                f"meters saw {number(self._sun)} {unit}. If the site curtailed the rest, Minga "
                "would have saved more than is shown. If not, the forecast is too high."
            )
        if self._unpriced:
            yield (
                f"The savings leave out {_named(self._unpriced)}, whose costs are not in the "
                "ledger. An owner gives them if it has real equipment and share_costs is on."
            )
        if silent := [key for key, says in self._burns.items() if not says]:
            yield f"For the litres saved, give {_named(silent)} a fuel_curve."
        if self._out:
            spells = [
                f"{'.'.join(key)} ({why}, {count(amount, 'interval')})"
                for (key, why), amount in self._out.items()
            ]
            yield (
                f"Minga could not have dispatched {listing(spells)}. For that time, the savings "
                "take what the device really did on both sides."
            )


def _named(keys: Iterable[Key]) -> str:
    return listing(sorted(map(".".join, keys)))


def _way(name: str, steps: Sequence[Step], seen: _Seen) -> Operation:
    """Charge left counts as so much less from the cheapest source, and unserved demand as more."""
    total = Step(*map(sum, zip(*map(astuple, steps), strict=True)))
    (price, rate), unserved = seen.worth, total.unserved * seen.hours
    owing = unserved - total.charged
    return Operation(
        name,
        cost=total.cost + price * owing,
        litres=total.litres + rate * owing if seen.has_litres else None,
        spent=total.cost,
        burnt=total.litres if seen.has_litres else None,
        charge_left=total.charged,
        unserved=unserved,
        curtailed=total.curtailed * seen.hours,
        spilled=total.spilled * seen.hours,
        starts=total.starts,
        generator_hours=total.generator_hours,
    )
