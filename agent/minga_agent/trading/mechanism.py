"""What a trader asks of a market mechanism, and the peer-to-peer market's answer to it."""

from collections.abc import Mapping, Sequence
from typing import Protocol

from minga_agent.journal.base import Journal
from minga_agent.market.config import AgentConfig
from minga_agent.market.schedule import Schedule
from minga_agent.negotiation.method import Clearing, Position, WarmStart
from minga_agent.timetable import Timetable
from minga_agent.trading.accounting import CostAccounting
from minga_agent.trading.operation import Operation
from minga_broker.messages.field import Meters
from minga_broker.messages.records import Entry, IntervalEnded
from minga_model.bids import BidCurve


class Mechanism(Protocol):
    """Each interval gets one `position` and then one `apply`, in rising order."""

    @property
    def awaits_meters(self) -> bool:
        """Whether an outcome has not been metered yet."""

    @property
    def awaits_plan(self) -> bool:
        """Whether it has yet to learn if there is a new plan."""

    def reload(self, config: AgentConfig, interval: int) -> None:
        """Bid on new terms from this interval, which has not opened. All state carries on."""

    def prepare(self, interval: int) -> Sequence[Entry]:
        """Get ready for the next interval to open, and give what the journal is to hold."""

    def position(self, interval: int) -> Position:
        """What the participant brings to an interval's negotiation."""

    def hold(self, interval: int) -> Clearing:
        """What it does when that negotiation ends with no agreement."""

    def apply(
        self, outcome: IntervalEnded, clearing: Clearing, carried: WarmStart | None
    ) -> Sequence[Entry]:
        """Post an outcome to the devices, and give what the journal is to hold after it."""

    def read(self, meters: Meters) -> Sequence[Entry]:
        """Take an interval's readings, and likewise."""


class PeerToPeer:
    """Devices that answer a price, and carry their charge and ramps through the intervals."""

    def __init__(
        self, config: AgentConfig, schedule: Schedule, journal: Journal, timetable: Timetable
    ) -> None:
        self._config = config
        self._operation = Operation(config.participant.devices, schedule, timetable)
        self._accounting = CostAccounting(
            config.participant, schedule.length / 3600, config.rules.price_limits, config.metered
        )
        self._warm_start = WarmStart()
        for outcome in (newest := journal.newest(self._outcomes_needed)):
            self._operation.restore(outcome)
        self._accounting.restore(journal.last_costs(), newest[-2:])

    @property
    def awaits_meters(self) -> bool:
        return bool(self._accounting.waiting)

    @property
    def awaits_plan(self) -> bool:
        return False

    def reload(self, config: AgentConfig, interval: int) -> None:
        self._config = config
        self._operation.reload(config.participant.devices)
        self._accounting.reload(config.participant, interval)

    def prepare(self, interval: int) -> Sequence[Entry]:
        return []

    def position(self, interval: int) -> Position:
        config, bid_curve = self._config, self._bid_curve(interval)
        preferences = config.participant.preferences
        return Position(config.name, config.rules, bid_curve, preferences, self._warm_start)

    def hold(self, interval: int) -> Clearing:
        points = self._bid_curve(interval).hold(self._operation.powers)
        return Clearing(self._operation.price, points, {})

    def apply(
        self, outcome: IntervalEnded, clearing: Clearing, carried: WarmStart | None
    ) -> Sequence[Entry]:
        self._warm_start = carried or self._warm_start
        self._operation.apply(outcome, self._switch(outcome))
        return self._accounting.expect(outcome)

    def read(self, meters: Meters) -> Sequence[Entry]:
        self._operation.correct(meters)
        return self._accounting.read(meters)

    @property
    def _outcomes_needed(self) -> int:
        """How many of the journal's last outcomes decide how the devices stand."""
        return 2

    def _bid_curve(self, interval: int) -> BidCurve:
        return BidCurve(self._operation.fleet.bids(interval), self._config.rules.price_limits)

    def _switch(self, outcome: IntervalEnded) -> Mapping[str, float]:
        """Write into an outcome which units run, and give those on standby."""
        return {}
