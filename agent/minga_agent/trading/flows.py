"""What last flowed between a participant and each neighbour, for when one of them is absent."""

from collections import Counter
from collections.abc import Container
from typing import Self

from minga_agent.negotiation.method import LastFlows
from minga_broker.core import NETWORK
from minga_broker.messages.records import IntervalEnded
from minga_broker.messages.wires import NetworkTerms

LEEWAY_INTERVALS = 3
"""For so many intervals, an absence is taken for a lost message and may shed no load."""
LONGEST_GAP = 3
"""Intervals. After a longer stop, a participant no longer knows how the absent stand."""


class Flows:
    """As they stand after one interval. `missed` counts the intervals without each neighbour."""

    def __init__(
        self,
        interval: int = 0,
        sold: dict[str, float] | None = None,
        price: float | None = None,
        missed: Counter[str] | None = None,
        network: NetworkTerms | None = None,
    ) -> None:
        self._interval, self._sold, self._price = interval, sold or {}, price
        self._missed = missed or Counter()
        self._network = network

    def for_interval(self, interval: int) -> LastFlows:
        """What it agreed with the network holds however long ago that was."""
        if interval - self._interval > LONGEST_GAP:
            losses = {peer: power for peer, power in self._sold.items() if peer == NETWORK}
            return LastFlows(losses, network=self._network)
        lost = frozenset(peer for peer, count in self._missed.items() if count >= LEEWAY_INTERVALS)
        return LastFlows(self._sold, self._price, lost, self._network)

    def count(self, outcome: IntervalEnded, roster: Container[str]) -> None:
        """Write into a new outcome the flows that go on without a trade."""
        sold, is_held = self.for_interval(outcome.interval).sold, outcome.outcome == "held"
        away = (it for it in sold if it in roster and (is_held or it in outcome.absent))
        outcome.counted = {it: sold[it] for it in away}
        if self._network and not outcome.network and NETWORK in roster:
            outcome.network = self._network.carried_on()

    def after(self, outcome: IntervalEnded) -> Self:
        sold = {it.peer: it.power for it in outcome.contracts} | outcome.counted
        missed = Counter({it: self._missed[it] + (not outcome.revision) for it in outcome.counted})
        price = self._price if outcome.price is None else outcome.price
        if (terms := outcome.network) and (outcome.outcome == "held" or not terms.kept):
            price = terms.energy_price  # which trades are made at
        return type(self)(outcome.interval, sold, price, missed, terms)
