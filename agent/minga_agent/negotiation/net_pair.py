"""What a participant and the network share: a pair on its net power, and one for the losses.

Both open from the one gain in the participant's `NetworkHello`, and from the public rules.
"""

import math
from collections.abc import Sequence

from minga_agent.market.rules import CAP_MULTIPLE, Rules
from minga_agent.negotiation.gains import ON_WIRES, OPENING_GAIN, TOLERANCE, TunedPair, announce
from minga_agent.negotiation.method import Position
from minga_broker.core import NETWORK, Envelope
from minga_broker.messages.market import Hello, NetOffer, NetworkHello, NetworkOffer, Offer
from minga_broker.messages.wires import NetworkTerms
from minga_model.bounds import clip

LOSS_SHARE = 1 / 64
"""Of a seller's size: the order of what it sells for losses."""


def price_magnitude(rules: Rules, own: float) -> float:
    """The wires may move anyone's price by about the usual one, however little its own bids are."""
    return max(own, _usual_price(rules) / 4)


def network_hello(hello: Hello, rules: Rules, size: float) -> NetworkHello:
    """Its gain is a price over a power, rounded, which tells the network neither of them."""
    gain = OPENING_GAIN * (hello.price or _usual_price(rules)) / (size or rules.max_power / 1e5)
    head = hello.interval, hello.absent, hello.rules, hello.journal
    told = NetworkHello(*head, None, None, announce(gain) or 1e-29, boot=hello.boot)
    told.returned, told.revision = hello.returned, hello.revision
    return told


def gain_of(hello: Hello) -> float:
    assert isinstance(hello, NetworkHello)  # any other was dropped as unsound
    return hello.gain


def net_of(offer: Offer) -> NetOffer:
    assert isinstance(offer, NetworkOffer)
    return offer.net


def with_nets(envelopes: list[Envelope], nets: Sequence[NetOffer]) -> list[Envelope]:
    """The last offers with a word on net power each, and without the span of the bids."""
    made = envelopes[: -len(nets)]
    for (peer, it), net in zip(envelopes[-len(nets) :], nets, strict=True):
        assert isinstance(it, Offer)
        trade = it.round, it.power, it.price, it.gain, it.settled
        offer = NetworkOffer(it.interval, it.absent, *trade, net)
        offer.returned, offer.revision = it.returned, it.revision
        made.append((peer, offer))
    return made


def loss_pair(position: Position, peer: str, gain: float) -> tuple[TunedPair, float]:
    """One end of it, and the dust under which it is no trade. It is idle unless one can sell."""
    rules, is_network = position.rules, position.name == NETWORK
    sells = rules.roles[peer if is_network else position.name] != "buyer"
    cost = rules.market.fee if sells else math.inf
    carried, scale = position.warm_start.pairs.get(peer, (0.0, 0.0)), _usual_price(rules)
    pair = TunedPair(carried, gain / LOSS_SHARE, scale, cost, "buyer" if is_network else "seller")
    return pair, TOLERANCE * OPENING_GAIN * scale / pair.gain / 100


class NetPair(TunedPair):
    """Its `contract` is the net power u that both are drawn to, and its `price` the charge η."""

    __slots__ = ("moved", "residual")

    def __init__(self, position: Position, peer: str, gain: float) -> None:
        carried = position.warm_start.nets.get(peer, (0.0, 0.0))
        super().__init__(carried, gain, _usual_price(position.rules), 0.0, "both")
        self.moved = self.residual = math.inf

    def agree(self, wanted: NetOffer, carried: NetOffer) -> None:
        """End a round with the participant's word and the network's."""
        beyond = ON_WIRES.beyond if self.moved < math.inf else 0.0  # at first the ends may differ
        gain, agreed = self.gain, (wanted.power + carried.power) / 2
        self.residual = (wanted.power - carried.power) / 2
        self.moved = gain * abs(agreed - self.contract)
        charge = (wanted.charge + carried.charge) / 2 - (1 + beyond) * gain * self.residual
        agreed += beyond * (agreed - self.contract)
        gain *= math.sqrt(wanted.gain * carried.gain)
        self.gain = clip(gain, self.least_gain, self.most_gain)
        self.move(agreed, charge)

    def is_still(self, price: float, size: float) -> bool:
        """Against the participant's price, and a power that is large for it."""
        is_near = abs(self.residual) < TOLERANCE * size
        return is_near and self.moved < TOLERANCE * max(abs(price), self.price_floor)


def terms_of(wanted: NetOffer, carried: NetOffer, charge: float) -> NetworkTerms:
    """A part of the charge that the network finds to be nil stays so, whatever the tolerance."""
    if not carried.congestion:
        losses = charge = charge if carried.losses else 0.0
    else:
        losses = carried.losses
    terms = NetworkTerms(wanted.power, charge, losses, charge - losses, peer_journal="")
    terms.reactive = wanted.reactive + wanted.reactive_ratio * wanted.power
    terms.holds_voltage = wanted.holds_voltage
    return terms


def _usual_price(rules: Rules) -> float:
    return rules.price_cap / CAP_MULTIPLE
