"""What a negotiation asks of a method: make offers, then take in the neighbours'."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from minga_agent.market.rules import Rules
from minga_agent.market.terminals import NO_REACTIVE, Reactive
from minga_agent.negotiation.kept import Kept
from minga_agent.negotiation.stand_in import WithStandIn, stand_in
from minga_broker.core import NETWORK
from minga_broker.messages.market import Hello, NetOffer, Offer, SpotState
from minga_broker.messages.records import DevicePower, SpotAction
from minga_broker.messages.wires import NetworkTerms, WiresState
from minga_model.bids import BidCurve


@dataclass(slots=True)
class WarmStart:
    """What a method carries from one interval to the next: a power and a price by neighbour."""

    pairs: dict[str, tuple[float, float]] = field(default_factory=dict)
    multipliers: tuple[float, float] = (0.0, 0.0)
    nets: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # power and charge


class LastFlows(NamedTuple):
    """The power last sold to each neighbour, the price then, and who has long been absent."""

    sold: Mapping[str, float]
    price: float | None = None
    lost: frozenset[str] = frozenset()
    network: NetworkTerms | None = None  # as last agreed


class Position(NamedTuple):
    """What one participant brings to one interval."""

    name: str
    rules: Rules
    bid_curve: BidCurve
    preferences: Mapping[str, float]
    warm_start: WarmStart
    method: "MakeMethod | None" = None  # in place of market.method
    flows: LastFlows = LastFlows({})
    reactive: Reactive = NO_REACTIVE

    def without(self, absent: Collection[str]) -> "Position":
        """With absent neighbours counted as they last stood."""
        flows, limits = self.flows, self.rules.price_limits
        sold = {peer: power for peer, power in flows.sold.items() if peer in absent}
        kept = flows.network if NETWORK in absent else None
        if not (sold or kept) or self.rules.market.method != "adaptive" or self.method:
            return self
        bid = stand_in(sold, None if flows.lost.issuperset(sold) else flows.price, limits)
        if kept:
            return self._replace(bid_curve=Kept(self.bid_curve, kept, bid, limits))
        return self._replace(bid_curve=WithStandIn(self.bid_curve, bid, limits))


@dataclass(slots=True)
class Offers:
    """One round's offers, in the order of the neighbours."""

    powers: list[float]
    prices: list[float]
    gain: float = 1.0
    states: Sequence[SpotState] = ()  # under the spot mechanism
    span: tuple[float, float] | None = None
    nets: Sequence[NetOffer] = ()  # for the last neighbours: the network, or all of the network's


@dataclass(slots=True)
class RoundState:
    """Where a participant stands after a round: enough to close on it later."""

    settled: bool
    price: float
    mismatch: float
    offered: Offers
    heard: Sequence[Offer]
    next_powers: list[float]
    next_prices: list[float]
    multipliers: tuple[float, float] = (0.0, 0.0)
    next_nets: Mapping[str, tuple[float, float]] | None = None


class Clearing(NamedTuple):
    """The end of a negotiation. Both ends of a pair compute the very same trade."""

    price: float | None
    devices: list[DevicePower]
    trades: dict[str, tuple[float, float]]  # by neighbour: power sold to it, and price
    log: Sequence[SpotAction] = ()
    network: NetworkTerms | None = None
    wires: WiresState | None = None


MakeMethod = Callable[[Position, Sequence[str], Hello, Sequence[Hello]], "Method"]
"""From a position, the neighbours that are there, its own greeting and theirs."""


class Method(Protocol):
    """One participant's side of a method, for one set of neighbours."""

    def offer(self) -> Offers:
        """The next round's offers."""

    def agree(self, heard: Sequence[Offer]) -> RoundState:
        """End the round with each neighbour's offer."""

    def clearing(self, state: RoundState) -> Clearing:
        """Close on an earlier round."""


def contract(mine: float, theirs: float, dust: float) -> float:
    """The power that two offers trade: none unless one sells and the other buys."""
    power = (mine - theirs) / 2
    return power if mine * theirs < 0 and abs(power) > dust else 0.0
