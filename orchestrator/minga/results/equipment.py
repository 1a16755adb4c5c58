"""Reads what a ledger holds of real equipment. Without any, it changes nothing."""

from collections.abc import Iterable, Sequence
from sqlite3 import Connection
from typing import NamedTuple

from minga.record.info import RunInfo
from minga.results import meter_findings, meters, outcomes, queries
from minga.results.equipment_rows import Metering, Savings
from minga.results.generators import with_standby_starts
from minga.results.rows import Dispatch
from minga.results.savings import savings_of
from minga.results.watching import watches
from minga.results.window import Window
from minga_broker.core import NETWORK


class Assessment(NamedTuple):
    metering: Metering | None = None
    savings: Savings | None = None
    warnings: tuple[str, ...] = ()


class Equipment:
    """A window's set-points and deliveries, with the owners' own meters beside the plant's."""

    def __init__(self, database: Connection, info: RunInfo, window: Window) -> None:
        self._database, self._info, self._window = database, info, window
        plant = tuple(queries.delivery(database, info, window))
        agreed = tuple(queries.dispatch(database, info, window))
        self.readings = tuple(meters.readings(database, info, window))
        self.watches = watches(database, info, window)
        self._real = meters.gather(self.readings, plant, agreed)
        self.delivery = plant
        if self._real:
            self.delivery = tuple(meters.settled(info, plant, self._real, self.watches))
        watched = {
            (r.interval, r.participant, r.device) for r in self.readings if r.mode == "watched"
        }
        obeying = (r for r in self.delivery if (r.interval, r.participant, r.device) not in watched)
        self.dispatch = tuple(with_standby_starts(agreed, obeying))
        self.unsettled = self._unsettled() if self.watches else frozenset()

    @property
    def billed(self) -> Sequence[Dispatch]:
        if not self.unsettled:
            return self.dispatch
        return [it for it in self.dispatch if it.interval not in self.unsettled]

    def assess(self) -> Assessment:
        if not self._real:
            return Assessment()
        info, absent = self._info, dict(self._absent())
        recorded = {n: it for n, it in self._real.items() if n in absent and not absent[n]}
        sums = meters.metering(info, recorded)
        odd = [*meter_findings.oddities(info, sums, recorded.values())]
        savings = None
        if watched := [n for n in self.watches if n in absent]:
            due = [it.interval for it in meter_findings.due(self.readings)]
            ended = [n for n in watched if due and n <= due[-1]]
            known = {n: self._real.get(n) or meters.MeteredInterval() for n in ended}
            savings = savings_of(self._database, info, known, absent, bool(odd))
        lines = (
            *meter_findings.unbilled(self.watches),
            *odd,
            *meter_findings.gaps(self.readings),
            *meter_findings.priced_in_manual(self.readings, self.billed),
        )
        return Assessment(sums, savings, (*lines, *(savings.notes if savings else ())))

    def _unsettled(self) -> frozenset[int]:
        """The watched intervals with no imbalance: nothing was dispatched, or no reading is due.

        Readings that are overdue are not waited for, or an owner could withhold them and not pay.
        """
        (newest,) = self._database.execute("SELECT max(interval) FROM outcomes").fetchone()
        ended = (newest or 0) - meter_findings.AGREED_AHEAD
        awaited = {n for n, it in self._real.items() if n > ended and not it.has_readings}
        return frozenset(n for n, it in self.watches.items() if it.is_whole or n in awaited)

    def _absent(self) -> Iterable[tuple[int, list[str]]]:
        """For each interval that anyone recorded, the owners who did not."""
        for n, endings in queries.endings(self._database, self._window):
            present = {NETWORK, *(it.participant for it in endings)}
            yield n, [it for it in outcomes.roster(self._info, endings, ()) if it not in present]
