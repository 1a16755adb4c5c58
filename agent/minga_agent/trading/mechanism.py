"""What a trader asks of a market mechanism, and the peer-to-peer market's answer to it."""

from collections.abc import Sequence
from typing import Protocol

from minga_agent.journal.base import Journal
from minga_agent.market.config import Brief
from minga_agent.market.schedule import Schedule
from minga_agent.negotiation.method import Deal, Position, WarmStart
from minga_agent.timetable import Timetable
from minga_agent.trading.accounting import Reckoning
from minga_agent.trading.operation import Operation
from minga_broker.messages.field import Meters
from minga_broker.messages.records import Entry, IntervalEnded


class Core(Protocol):
    """Each interval gets one `position` and then one `apply`, in rising order."""

    @property
    def awaits_meters(self) -> bool:
        """Whether an outcome has not been metered yet."""

    def position(self, interval: int) -> Position:
        """What the participant brings to an interval's meeting."""

    def hold(self, interval: int) -> Deal:
        """What it does when that meeting ends with no agreement."""

    def apply(
        self, outcome: IntervalEnded, deal: Deal, carried: WarmStart | None
    ) -> Sequence[Entry]:
        """Post an outcome to the devices, and give what the journal is to hold after it."""

    def read(self, meters: Meters) -> Sequence[Entry]:
        """Take an interval's readings, and likewise."""


class PeerCore:
    """Devices that answer a price, and carry their charge and ramps through the intervals."""

    def __init__(
        self, brief: Brief, schedule: Schedule, journal: Journal, timetable: Timetable
    ) -> None:
        self._brief = brief
        self._operation = Operation(brief.participant.devices, brief.rules, schedule, timetable)
        self._reckoning = Reckoning(
            brief.participant, schedule.length / 3600, brief.rules.price_cap, brief.metered
        )
        self._warm_start = WarmStart()
        for outcome in (newest := journal.newest(2)):
            self._operation.restore(outcome)
        self._reckoning.restore(journal.last_costs(), newest)

    @property
    def awaits_meters(self) -> bool:
        return bool(self._reckoning.waiting)

    def position(self, interval: int) -> Position:
        brief, answer = self._brief, self._operation.answer(interval)
        preferences = brief.participant.preferences
        return Position(brief.name, brief.rules, answer, preferences, self._warm_start)

    def hold(self, interval: int) -> Deal:
        return Deal(self._operation.price, self._operation.hold(interval), {})

    def apply(
        self, outcome: IntervalEnded, deal: Deal, carried: WarmStart | None
    ) -> Sequence[Entry]:
        self._warm_start = carried or self._warm_start
        self._operation.apply(outcome)
        return self._reckoning.expect(outcome)

    def read(self, meters: Meters) -> Sequence[Entry]:
        self._operation.correct(meters)
        return self._reckoning.read(meters)
