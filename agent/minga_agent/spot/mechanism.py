"""The spot mechanism's core: a microgrid from one interval to the next.

Invariants:
- The purchases that stand are the contracts of the last outcome, so a restart changes nothing.
- With no agreement a microgrid trades nothing: it serves itself, and sheds what it cannot.
- An operator's event is accepted only once the journal holds it, and is applied once.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial

from minga_agent.generators import Switches
from minga_agent.journal.base import Journal
from minga_agent.market.config import AgentConfig
from minga_agent.market.schedule import Schedule
from minga_agent.negotiation.method import Clearing, Position, WarmStart
from minga_agent.spot import levels
from minga_agent.spot.costs import account, cost_curves
from minga_agent.spot.microgrid import Microgrid
from minga_agent.spot.turns import Trade, Turns
from minga_agent.timetable import OperatingPoint, Timetable
from minga_broker.messages.field import Disturbance, Meters, Receipt
from minga_broker.messages.records import (
    Adjusted,
    Costs,
    Entry,
    IntervalEnded,
    SpotAction,
    SpotRecord,
)
from minga_model.bids import BidCurve


class Spot:
    awaits_meters = awaits_plan = False

    def __init__(
        self, config: AgentConfig, schedule: Schedule, journal: Journal, timetable: Timetable
    ) -> None:
        self._config, self._owner = config, config.participant
        self._schedule, self._timetable = schedule, timetable
        self._adjusted = journal.last_of(Adjusted) or levels.UNADJUSTED
        self._standing: dict[str, Trade] = {}
        self._marginal_cost: float | None = None
        self._levels: dict[str, float] | None = None
        self._grid = self._microgrid(0)
        self._switches = Switches(self._owner.devices, schedule.length)
        if record := journal.last_of(SpotRecord):
            self._levels = record.levels
            for outcome in journal.newest(1):
                self._switches.resume(self._microgrid(outcome.interval).step, outcome.devices)
                if outcome.interval == record.interval:
                    self._stand_on(outcome)

    def reload(self, config: AgentConfig, interval: int) -> None:
        self._config, self._owner = config, config.participant
        self._switches.reload(self._owner.devices)

    def prepare(self, interval: int) -> list[Entry]:
        return []

    def position(self, interval: int) -> Position:
        name, rules = self._config.name, self._config.rules
        self._grid = self._microgrid(interval)
        turns = partial(Turns, name, self._grid, self._standing, self._marginal_cost)
        nothing = BidCurve({}, rules.price_limits)
        return Position(name, rules, nothing, {}, WarmStart(), lambda _, peers, *__: turns(peers))

    def hold(self, interval: int) -> Clearing:
        lapses = [
            SpotAction("lapse", 0, peer, -power, price)
            for peer, (power, price) in self._standing.items()
            if power < 0
        ]
        return Clearing(None, self._grid.dispatch(0.0), {}, lapses)

    def apply(
        self, outcome: IntervalEnded, clearing: Clearing, carried: WarmStart | None
    ) -> list[Entry]:
        interval, owner = outcome.interval, self._owner
        self._stand_on(outcome)
        self._switches.run(self._grid.step, outcome.devices)
        powers = {it.device: it.power for it in outcome.devices if it.device in owner.devices}
        start = self._schedule.start(interval)
        self._timetable.post(OperatingPoint(interval, start, outcome.price, powers, {}))
        record = self._record(outcome, clearing.log)
        self._levels = record.levels
        if record.costs is None:
            return [record]
        hours = (self._elapsed(interval + 1) - self._elapsed(interval)) / 3600
        return [record, *account(owner, self._grid, outcome, record.costs, hours)]

    def read(self, meters: Meters) -> list[Costs]:
        return []

    def outdated(self) -> Sequence[int]:
        """With no plant nothing trips. An operator's event counts from the next negotiation."""
        return ()

    def position_again(self, interval: int, may_start: bool) -> Position | None:
        return None

    def revise(self, outcome: IntervalEnded) -> None:
        raise AssertionError("A microgrid takes part in no revision.")

    def disturb(self, event: Disturbance, interval: int, keep: Callable[[Entry], bool]) -> Receipt:
        """Take an operator's event for `interval` and after, if `keep` can journal it."""
        if event.id in self._adjusted.ids:
            return Receipt(event.id, True)
        if reason := levels.refusal(self._config.name, self._owner, event):
            return Receipt(event.id, False, reason)
        if not keep(adjusted := levels.adjust(self._adjusted, event, interval)):
            return Receipt(event.id, False, "Its journal cannot be written. Check its disk.")
        self._adjusted = adjusted
        return Receipt(event.id, True)

    def _elapsed(self, interval: int) -> float:
        instants = self._config.instants
        return instants[interval] if instants else interval * self._schedule.length

    def _microgrid(self, interval: int) -> Microgrid:
        seconds = self._elapsed(interval)
        step = levels.step_at(seconds, self._schedule.length)
        now = levels.levels_at(self._owner, seconds, step, self._adjusted)
        return Microgrid(self._owner, now, step)

    def _stand_on(self, outcome: IntervalEnded) -> None:
        self._standing = {each.peer: (each.power, each.price) for each in outcome.contracts}
        self._marginal_cost = outcome.price

    def _record(self, outcome: IntervalEnded, dealings: Sequence[SpotAction]) -> SpotRecord:
        grid, owner = self._grid, self._owner
        powers = [each.power for each in outcome.contracts]
        before = self._levels or levels.levels_at(owner, -math.inf, grid.step)
        log = [*levels.happenings(owner, before, dict(grid.levels)), *dealings]
        if short := grid.shortfall(math.fsum(powers)):
            log.append(SpotAction("abort", outcome.rounds, None, short))
        return SpotRecord(
            *("", 0, outcome.interval, dict(grid.levels), grid.capacity, grid.load),
            *(grid.terms.usable, grid.terms.losses),
            *grid.supply(math.fsum(power for power in powers if power > 0)),
            costs=cost_curves(owner, grid) if owner.share_costs else None,
            log=log,
        )
