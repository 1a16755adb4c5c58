"""What a trader asks of a market mechanism, and the peer-to-peer market's answer to it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

from minga_agent.health import Health
from minga_agent.journal.base import Journal
from minga_agent.market.config import AgentConfig
from minga_agent.market.rules import Rules
from minga_agent.market.schedule import Schedule
from minga_agent.market.terminals import NO_REACTIVE, Reactive, reactive_of
from minga_agent.negotiation.method import Clearing, Position, WarmStart
from minga_agent.timetable import Timetable
from minga_agent.trading.accounting import CostAccounting
from minga_agent.trading.bidding import Bidding
from minga_agent.trading.flows import Flows
from minga_agent.trading.operation import Operation
from minga_broker.messages.field import Meters
from minga_broker.messages.records import Entry, IntervalEnded
from minga_model.bids import BidCurve


class Mechanism(Protocol):
    """Each interval gets a `position` and then one `apply`, in rising order."""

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

    def outdated(self) -> Sequence[int]:
        """The last intervals, if they were agreed with other devices tripped than are now."""

    def position_again(self, interval: int, may_start: bool) -> Position | None:
        """What it brings to a revision, if it can. A unit that is off starts only if it may."""

    def revise(self, outcome: IntervalEnded) -> None:
        """Post the outcome of that revision to the devices."""


@dataclass
class _Agreed:
    """An interval that may yet be revised."""

    bidding: Bidding
    outcome: IntervalEnded
    flows: Flows
    warm_start: WarmStart
    rules: Rules
    again: Bidding | None = None  # in the open revision


class PeerToPeer:
    """Devices that answer a price, and carry their charge and ramps through the intervals."""

    def __init__(
        self,
        config: AgentConfig,
        schedule: Schedule,
        journal: Journal,
        timetable: Timetable,
        health: Health | None = None,
    ) -> None:
        self._config, self._health = config, health or Health(config.name)
        self._operation = Operation(config.participant.devices, schedule, timetable)
        self._accounting = CostAccounting(
            config.participant, schedule.length / 3600, config.rules.price_limits, config.has_meters
        )
        self._timetable = timetable
        self._warm_start, self._flows = WarmStart(), Flows()
        self._bidding: Bidding | None = None  # of the interval at hand
        self._counted = self._flows  # in that bidding. A revision may change the flows meanwhile
        self._agreed: dict[int, _Agreed] = {}  # the running interval and the next
        for outcome in (newest := journal.newest(self._outcomes_needed)):
            self._operation.restore(outcome)
            self._flows = self._flows.after(outcome)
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
        self._bidding, self._counted = self._bid(interval), self._flows
        carried = self._warm_start, self._flows
        return self._position(self._bidding, interval, self._config.rules, *carried)

    def hold(self, interval: int) -> Clearing:
        self._bidding = bidding = self._bid(interval)
        self._counted = self._flows
        curve = BidCurve(bidding.bids, self._config.rules.price_limits)
        powers = self._operation.powers | bidding.planned_powers()
        return Clearing(self._operation.price, curve.hold(powers), {})

    def apply(
        self, outcome: IntervalEnded, clearing: Clearing, carried: WarmStart | None
    ) -> Sequence[Entry]:
        assert self._bidding is not None
        self._warm_start = carried or self._warm_start
        rules = self._config.rules
        self._complete(outcome, self._bidding, self._counted, rules)
        self._note(outcome)
        self._operation.apply(outcome, self._bidding.standby)
        self._flows = self._flows.after(outcome)
        self._agreed = {at: it for at, it in self._agreed.items() if at == outcome.interval - 1}
        agreed = _Agreed(self._bidding, outcome, self._flows, self._warm_start, rules)
        self._agreed[outcome.interval] = agreed
        return self._accounting.expect(outcome)

    def outdated(self) -> Sequence[int]:
        if (tripped := self._timetable.tripped) is None:
            return ()
        return [at for at, it in self._agreed.items() if it.bidding.tripped != tripped]

    def position_again(self, interval: int, may_start: bool) -> Position | None:
        if (agreed := self._agreed.get(interval)) is None:
            return None
        kept = {it.device: it.on for it in agreed.outcome.devices if it.on is not None}
        kept = {name: on for name, on in kept.items() if on or not may_start}
        agreed.again = self._bid_again(agreed.bidding, interval, kept)
        return self._position(agreed.again, interval, agreed.rules, agreed.warm_start, agreed.flows)

    def revise(self, outcome: IntervalEnded) -> None:
        if (agreed := self._agreed.get(outcome.interval)) is None or agreed.again is None:
            return
        before = agreed.outcome
        outcome.plan, outcome.plan_from = before.plan, before.plan_from
        outcome.reserve_up_price = before.reserve_up_price
        outcome.reserve_down_price = before.reserve_down_price
        self._complete(outcome, agreed.again, agreed.flows, agreed.rules)
        self._operation.revise(before, outcome, agreed.again.standby)
        agreed.bidding, agreed.outcome = agreed.again, outcome
        agreed.flows = agreed.flows.after(outcome)
        self._flows = self._agreed[max(self._agreed)].flows

    def read(self, meters: Meters) -> Sequence[Entry]:
        self._operation.correct(meters)
        return self._take_meters(meters)

    def _take_meters(self, meters: Meters) -> Sequence[Entry]:
        return self._accounting.read(meters)

    @property
    def _outcomes_needed(self) -> int:
        """How many of the journal's last outcomes decide how the devices stand."""
        return 2

    @property
    def _tripped(self) -> frozenset[str]:
        return self._timetable.tripped or frozenset()

    def _bid(self, interval: int) -> Bidding:
        return Bidding(self._operation.fleet.bids(interval), self._tripped)

    def _bid_again(self, before: Bidding, interval: int, kept: Mapping[str, bool]) -> Bidding:
        return before.again(self._tripped, kept, {})

    def _position(
        self, bidding: Bidding, interval: int, rules: Rules, warm: WarmStart, flows: Flows
    ) -> Position:
        name, own = self._config.name, self._config.participant
        curve, last = BidCurve(bidding.bids, rules.price_limits), flows.for_interval(interval)
        reactive = self._reactive(bidding, interval) if own.terminals else NO_REACTIVE
        return Position(name, rules, curve, own.preferences, warm, None, last, reactive)

    def _reactive(self, bidding: Bidding, interval: int) -> Reactive:
        own = self._config.participant
        idle = {name for name, bid in bidding.bids.items() if not (bid.low or bid.high)}
        working = {name: it for name, it in own.devices.items() if name not in bidding.tripped}
        return reactive_of(working, own.terminals, interval, idle)

    def _complete(
        self, outcome: IntervalEnded, bidding: Bidding, flows: Flows, rules: Rules
    ) -> None:
        for point in outcome.devices:
            bidding.complete(point)
        if rules.market.method == "adaptive":  # relaxed has room for one bid only
            flows.count(outcome, rules.members)

    def _note(self, outcome: IntervalEnded) -> None:
        """Write into a new outcome which plan it followed."""
