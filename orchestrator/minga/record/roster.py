"""A change of the roster, as the recorder and the operator know it."""

from typing import NamedTuple

from minga.record.info import EPOCH, RunInfo
from minga_broker.schema import Model, Name


class RosterSwitch(Model):
    """`interval` is the first with those who join, and without those who leave."""

    interval: int
    joining: tuple[Name, ...] = ()
    leaving: tuple[Name, ...] = ()

    def start(self, info: RunInfo) -> float:
        """In seconds since 1970."""
        return (info.origin or EPOCH).timestamp() + info.elapsed(self.interval)

    def has_come(self, info: RunInfo, now: float) -> bool:
        return now >= self.start(info)

    def outside(self, interval: int) -> tuple[str, ...]:
        """Those of both rosters who have no part in an interval."""
        return self.joining if interval < self.interval else self.leaving


class NewOutline(NamedTuple):
    """`info` names everyone who may send records, before the switch or after it."""

    info: RunInfo
    switch: RosterSwitch | None
