"""Owners' own readings of real equipment, and the powers that are settled from them.

| A device has | It is settled at |
|---|---|
| Its owner's readings for half of the interval or more, even in manual | Their mean |
| Else a reading by the plant | That |
| Else, if it was watched or nothing was dispatched | 0 |
| Else | Its set-point |
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from operator import attrgetter
from sqlite3 import Connection

from minga.record.info import RunInfo
from minga.results.equipment_rows import LEAST_TO_COMPARE, Metering, MeterReading
from minga.results.queries import WITHIN, by_device, ranking
from minga.results.rows import Delivery, Dispatch
from minga.results.watching import Watch, mode_of
from minga.results.window import Window

Key = tuple[str, str]
"""An owner and its device."""

_READINGS = """
SELECT interval, participant, device, mode, d.power, r.power, coalesce(coverage, 0.0), out, r.soc,
    running, starts, limited, coalesce(regulation, 0.0), coalesce(owed, 0.0)
FROM modes LEFT JOIN own_readings r USING (interval, participant, device)
LEFT JOIN dispatch d USING (interval, participant, device)
"""


class MeteredInterval:
    """All that is known of the devices in one interval."""

    def __init__(self) -> None:
        self.own: dict[Key, MeterReading] = {}
        self.plant: dict[Key, Delivery] = {}
        self.agreed: dict[Key, Dispatch] = {}

    @property
    def has_readings(self) -> bool:
        return bool(self.plant) or any(it.is_read for it in self.own.values())

    def powers(self) -> dict[Key, float]:
        """Of the devices that were read well enough to compare."""
        found = {key: it.power for key, it in self.plant.items() if key not in self.own}
        for key, it in self.own.items():
            if it.power is not None and it.coverage >= LEAST_TO_COMPARE:
                found[key] = it.power
        return found

    def unread(self) -> list[Key]:
        return [*(self.agreed | self.own).keys() - self.powers().keys()]


def readings(database: Connection, info: RunInfo, window: Window) -> Iterator[MeterReading]:
    """A device whose owner has reported nothing has a row too, with no power."""
    for it in by_device(database.execute(_READINGS + WITHIN, window), info):
        row = MeterReading(*it)
        mode = mode_of(info, row.participant, row.device, row.mode)
        yield replace(row, mode=mode, limited=bool(row.limited))


def gather(
    own: Sequence[MeterReading], plant: Iterable[Delivery], agreed: Iterable[Dispatch]
) -> dict[int, MeteredInterval]:
    """The intervals that had real equipment."""
    found: dict[int, MeteredInterval] = defaultdict(MeteredInterval)
    for reading in own:
        found[reading.interval].own[reading.participant, reading.device] = reading
    for row in plant if own else ():
        if row.interval in found:
            found[row.interval].plant[row.participant, row.device] = row
    for point in agreed if own else ():
        if point.interval in found:
            found[point.interval].agreed[point.participant, point.device] = point
    return dict(found)


def settled(
    info: RunInfo,
    plant: Iterable[Delivery],
    real: Mapping[int, MeteredInterval],
    watches: Mapping[int, Watch],
) -> Iterator[Delivery]:
    """The plant's readings with the owners' own, in order."""
    rank = ranking((owner, name) for owner, owned in info.participants.items() for name in owned)
    others = {n: list(rows) for n, rows in groupby(plant, attrgetter("interval"))}
    for n in sorted(others.keys() | real.keys()):
        if (it := real.get(n)) is None:
            yield from others[n]
        elif it.has_readings or n in watches:
            is_idle = n in watches and watches[n].is_whole
            for key in sorted({**it.agreed, **it.plant, **it.own}, key=rank):
                yield _delivery(n, key, it, is_idle)


def _delivery(interval: int, key: Key, known: MeteredInterval, is_idle: bool) -> Delivery:
    own, point = known.own.get(key), known.agreed.get(key)
    scheduled = point.power if point else None
    blank = Delivery(interval, *key, scheduled, 0.0, 0.0, 0.0, 0.0, 0.0, None, 0.0)
    if own and own.is_read:
        row = replace(blank, power=own.power or 0.0, soc=own.soc)
        is_paid = own.mode == "controlled"
        return replace(row, regulation=own.regulation, owed=own.owed) if is_paid else row
    if key in known.plant:
        return known.plant[key]
    if point is None or is_idle or (own and own.mode == "watched"):
        return blank
    return replace(blank, power=point.power, soc=point.soc)


def as_run(dispatch: Sequence[Dispatch], own: Sequence[MeterReading]) -> Iterator[Dispatch]:
    """The set-points, with each watched generator on or off as it really was."""
    watched = {(it.interval, it.participant, it.device): it for it in own if it.mode == "watched"}
    was_on: dict[Key, bool] = {}
    for row in dispatch:
        if row.on is not None and (it := watched.get((row.interval, row.participant, row.device))):
            unit, on = (row.participant, row.device), running_share(it, it.power or 0.0) > 0
            started = on and not was_on.get(unit, on) if it.starts is None else it.starts > 0
            row = replace(row, on=on, started=started)
            was_on.update({unit: on} if it.is_read else {})
        yield row


def running_share(reading: MeterReading | None, power: float) -> float:
    """A generator that does not say whether it ran did so throughout if it gave power."""
    return reading.running if reading and reading.running else float(power > 0)


def metering(info: RunInfo, real: Mapping[int, MeteredInterval]) -> Metering:
    """`real` holds only intervals that every owner recorded."""
    read = [it.powers().values() for it in real.values() if not it.unread()]
    hours = info.interval / 3600
    supplied = hours * sum(max(power, 0.0) for powers in read for power in powers)
    return Metering(len(read), supplied, hours * sum(map(sum, read)))
