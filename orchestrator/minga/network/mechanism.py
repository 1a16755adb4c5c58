"""What the network brings to each interval, and carries from one to the next."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

from minga.network.method import Carrying, Standing
from minga.network.wiring import Handed
from minga_agent.health import Health
from minga_agent.journal.base import Journal
from minga_agent.market.config import AgentConfig
from minga_agent.market.rules import Rules
from minga_agent.negotiation.method import Clearing, Position, WarmStart
from minga_agent.trading.flows import Flows
from minga_broker.core import NETWORK
from minga_broker.messages.field import Meters
from minga_broker.messages.records import Entry, IntervalEnded
from minga_broker.messages.wires import BindingLimit, NetworkTerms
from minga_broker.wording import some_of
from minga_model.bids import BidCurve

OUTCOMES_SEARCHED = 200
"""For the last one that was not held, after a restart."""


class _Agreed(NamedTuple):
    """How things stand after an interval."""

    rules: Rules
    flows: Flows
    terms: Mapping[str, NetworkTerms]
    warm_start: WarmStart

    def after(self, outcome: IntervalEnded) -> "_Agreed":
        terms = outcome.wires.terms if outcome.wires else self.terms
        return self._replace(flows=self.flows.after(outcome), terms=terms)


class Wheeling:
    """A mechanism with no device: it has nothing to meter, to plan or to find tripped."""

    awaits_meters = awaits_plan = False

    def __init__(
        self, handed: Handed, config: AgentConfig, journal: Journal, health: Health
    ) -> None:
        self._handed, self._health = handed, health
        self._now = _Agreed(config.rules, Flows(), {}, WarmStart())
        self._agreed: dict[int, _Agreed] = {}  # the running interval and the next
        for outcome in journal.newest(OUTCOMES_SEARCHED):
            self._now = self._now.after(outcome)
        self._opened = self._now  # as the interval at hand found it. A revision may end meanwhile

    def reload(self, config: AgentConfig, interval: int) -> None:
        self._now = self._now._replace(rules=config.rules)

    def prepare(self, interval: int) -> Sequence[Entry]:
        return []

    def position(self, interval: int) -> Position:
        self._opened = self._now
        return self._position(self._now, interval)

    def hold(self, interval: int) -> Clearing:
        self._opened = self._now
        return Clearing(None, [], {})

    def apply(
        self, outcome: IntervalEnded, clearing: Clearing, carried: WarmStart | None
    ) -> Sequence[Entry]:
        now = self._opened._replace(warm_start=carried or self._now.warm_start)
        self._now = self._complete(outcome, now)
        self._agreed = {at: it for at, it in self._agreed.items() if at == outcome.interval - 1}
        self._agreed[outcome.interval] = self._now
        return []

    def read(self, meters: Meters) -> Sequence[Entry]:
        return []

    def outdated(self) -> Sequence[int]:
        return ()

    def position_again(self, interval: int, may_start: bool) -> Position | None:
        agreed = self._agreed.get(interval)
        return agreed and self._position(agreed, interval)

    def revise(self, outcome: IntervalEnded) -> None:
        if agreed := self._agreed.get(outcome.interval):
            self._agreed[outcome.interval] = self._complete(outcome, agreed)
            self._now = self._agreed[max(self._agreed)]._replace(rules=self._now.rules)

    def _position(self, agreed: _Agreed, interval: int) -> Position:
        rules, flows = agreed.rules, agreed.flows.for_interval(interval)
        method = partial(Carrying, Standing(self._handed.connections, agreed.terms))
        nothing = BidCurve({}, rules.price_limits)
        return Position(NETWORK, rules, nothing, {}, agreed.warm_start, method, flows)

    def _complete(self, outcome: IntervalEnded, before: _Agreed) -> _Agreed:
        before.flows.count(outcome, before.rules.roles)
        if outcome.wires:
            if troubles := [text for it in outcome.wires.binding if (text := _trouble(it))]:
                self._health.show("limit", "the wires", " ".join(troubles))
            else:
                self._health.resolve("limit", "the wires")
        return before.after(outcome)


def _trouble(limit: BindingLimit) -> str | None:
    if limit.is_broken:
        figures = f"{limit.value:.4g} against {limit.limit:.4g} {limit.unit}"
        return f"No dispatch of those present keeps {limit.name}: {figures}."
    if limit.holds_back:
        return f"Demand of {some_of(limit.holds_back, 5)} is held back by {limit.name}."
    return None
