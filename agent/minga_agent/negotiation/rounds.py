"""One participant's rounds with one set of neighbours, up to the round in which all stop.

Invariants:
- Round k ends when every neighbour's message of round k is in. So no neighbour is more than one
  round ahead or behind, and the last two rounds' messages are all that anyone can lack.
- Bit j of an offer in round k says that everyone within j hops was settled in round k − 1 − j.
  With D the diameter, the AND of bit D − 1 over a participant and its neighbours is the same
  everywhere: all stop in one round k, and close on round k − D, when all were settled.
- Whoever has stopped is at most D hops away, so everyone still holds round k − D. A participant
  that lacks the last offers can therefore close on a neighbour's word.
"""

from typing import NamedTuple

from minga_agent.market.settings import Market
from minga_agent.negotiation.adaptive import Adaptive
from minga_agent.negotiation.connected import Connected
from minga_agent.negotiation.gains import announce
from minga_agent.negotiation.method import Clearing, Method, Position, RoundState, WarmStart
from minga_agent.negotiation.net_pair import network_hello, price_magnitude, with_nets
from minga_agent.negotiation.relaxed import Relaxed
from minga_broker.core import NETWORK, Envelope
from minga_broker.messages.market import (
    Closed,
    Hello,
    Missing,
    NegotiationMessage,
    NetworkHello,
    Offer,
    Returned,
    SpotOffer,
)
from minga_broker.messages.records import Progress

PROGRESS_POINTS = 120
PRICE_NOISE = 1e-12
"""Of the cap. A bid so near 0 is rounding, and gains set by it would never move a price."""


class RoundsName(NamedTuple):
    """Only messages that agree in all of these belong together."""

    interval: int
    revision: int
    absent: tuple[str, ...]
    returned: Returned


class Rounds:
    """Runs until `agreed` names the round to close on, or `failure` says why there is none."""

    def __init__(self, position: Position, name: RoundsName, journal: str, boot: str) -> None:
        interval, self.revision, self.absent, self.returned = name
        position = position.without(name.absent) if name.absent else position
        rules, bid_curve, absent = position.rules, position.bid_curve, self.absent
        self.peers = [peer for peer in rules.graph[position.name] if peer not in absent]
        self.round = 0
        self.agreed: int | None = None
        self.failure: str | None = None
        self.hellos: dict[str, Hello] = {}
        self.progress = Progress([], [], [])
        self._position = position
        self._max_rounds = rules.market.max_rounds
        self._max_power, self._max_price = rules.max_power, rules.max_price
        self._interval = interval
        size = announce(bid_curve.size / max(len(self.peers), 1))
        magnitude = min(bid_curve.price_magnitude, rules.price_cap)
        if rules.market.network:
            magnitude = price_magnitude(rules, magnitude)
        price = announce(magnitude) if magnitude > PRICE_NOISE * rules.price_cap else None
        self.hello = Hello(interval, absent, rules.digest, journal, size, price, boot=boot)
        self.hello.returned, self.hello.revision = self.returned, self.revision
        self._network_hello: NetworkHello | None = None
        if self.peers[-1:] == [NETWORK]:
            self._network_hello = network_hello(self.hello, rules, bid_curve.size)
        self._method: Method | None = None
        self._heard: dict[str, Offer] = {}
        self._early: dict[str, Offer] = {}
        self._sent: list[Envelope] = [self.greeting(peer) for peer in self.peers]
        self._sent_before: list[Envelope] = []
        self._states: dict[int, RoundState] = {}
        self._diameter = 0  # found once all have greeted, since most restarts never get so far
        self._bits = 0
        self._stride = 1

    @property
    def awaited(self) -> list[str]:
        """The neighbours whose message of this round is not in."""
        heard = self._heard if self.round else self.hellos
        return [peer for peer in self.peers if peer not in heard]

    def includes(self, message: NegotiationMessage) -> bool:
        """Whether a message belongs to these rounds. The first release knows of no returns."""
        return message.absent == self.absent and message.returned in (self.returned, None)

    def greeting(self, peer: str) -> Envelope:
        return peer, (self._network_hello or self.hello) if peer == NETWORK else self.hello

    def missing(self) -> Missing:
        return Missing(
            self._interval, self.absent, self.round, returned=self.returned, revision=self.revision
        )

    def closed(self, is_agreed: bool) -> Closed:
        """What to tell a neighbour that still waits."""
        agreed = self.agreed if is_agreed else None
        closed = Closed(self._interval, self.absent, agreed, self.failure)
        closed.returned, closed.revision = self.returned, self.revision
        return closed

    def open(self) -> list[Envelope]:
        """The first envelopes. With no neighbours, the negotiation ends here."""
        return self._sent + self._advance()

    def greet(self, sender: str, hello: Hello) -> list[Envelope]:
        """Take a neighbour's message of round 0."""
        self.hellos.setdefault(sender, hello)
        return self._advance()

    def take(self, sender: str, offer: Offer) -> list[Envelope]:
        """Take a neighbour's offer. Those of rounds gone by are dropped."""
        if offer.round == self.round:
            heard = self._heard
            heard.setdefault(sender, offer)
            if len(heard) == len(self.peers):
                return self._advance()
        elif offer.round == self.round + 1:
            self._early.setdefault(sender, offer)
        return []

    def resend(self, peer: str, wanted: int) -> list[Envelope]:
        """The message that a neighbour lacks. If it is ahead, the newest, as a sign of life."""
        envelopes = self._sent_before if wanted < self.round else self._sent
        return [envelope for envelope in envelopes if envelope[0] == peer]

    def adopt(self, agreed: int) -> bool:
        """Close on the round that a neighbour closed on, if this side was settled in it."""
        if agreed in self._states:
            self.agreed = agreed
        return self.agreed is not None

    def clearing(self) -> tuple[Clearing, WarmStart]:
        """What was agreed, and what the next interval starts from."""
        assert self._method is not None
        assert self.agreed is not None
        state = self._states[self.agreed]
        pairs = zip(state.next_powers, state.next_prices, strict=True)
        carried = WarmStart(dict(zip(self.peers, pairs, strict=True)), state.multipliers)
        carried.nets = state.next_nets or {}
        return self._method.clearing(state), carried

    def _advance(self) -> list[Envelope]:
        envelopes: list[Envelope] = []
        if self._method is None:
            is_lone_network = self._position.name == NETWORK and not self.peers
            if len(self.hellos) < len(self.peers) or is_lone_network:
                return envelopes
            _, self._diameter = self._position.rules.island(self._position.name, self.absent)
            self._method = self._choose_method()
            envelopes += self._next_round(self._method)
        while len(self._heard) == len(self.peers) and self.agreed is None and not self.failure:
            self._end_round(self._method)
            if self.agreed is None:
                envelopes += self._next_round(self._method)
        return envelopes

    def _choose_method(self) -> Method:
        hellos = [self.hellos[peer] for peer in self.peers]
        if self._position.method is not None:
            return self._position.method(self._position, self.peers, self.hello, hellos)
        market = self._position.rules.market
        if market.method == "relaxed" and market.relaxed is not None and self.peers:
            return Relaxed(self._position, self.peers, market.relaxed)
        if self._network_hello:
            gain = self._network_hello.gain
            return Connected(self._position, self.peers, self.hello, hellos, gain)
        return Adaptive(self._position, self.peers, self.hello, hellos, self._diameter)

    def _next_round(self, method: Method) -> list[Envelope]:
        if self.round >= self._max_rounds:
            return self._fail(f"did not settle in {self.round} rounds")
        offers, number = method.offer(), self.round + 1
        interval, absent, gain = self._interval, self.absent, offers.gain
        states = offers.states
        bits = self._bits.to_bytes((self._diameter + 7) // 8, "little")
        envelopes: list[Envelope] = []
        for place, peer in enumerate(self.peers):
            power, price = offers.powers[place], offers.prices[place]
            if not (abs(power) <= self._max_power and abs(price) <= self._max_price):
                return self._fail("diverged")
            offer = (
                SpotOffer(interval, absent, number, power, price, gain, bits, states[place])
                if states
                else Offer(interval, absent, number, power, price, gain, bits, span=offers.span)
            )
            offer.returned, offer.revision = self.returned, self.revision
            envelopes.append((peer, offer))
        if offers.nets:
            envelopes = with_nets(envelopes, offers.nets)
        self.round = number
        self._heard, self._early = self._early, {}
        self._sent_before, self._sent = self._sent, envelopes
        return envelopes

    def _fail(self, what: str) -> list[Envelope]:
        self.failure = _explain(self._position.rules.market, what)
        return []

    def _end_round(self, method: Method) -> None:
        heard = [*map(self._heard.__getitem__, self.peers)]
        state = method.agree(heard)
        if state.settled:  # no other round can be closed on
            self._states[self.round] = state
        self._states.pop(self.round - self._diameter - 1, None)
        self._note_progress(state)
        bits = self._bits
        for offer in heard if bits else ():
            bits &= int.from_bytes(offer.settled, "little")
        self._bits = bits << 1 | state.settled
        if self._bits >> self._diameter:
            self.agreed = self.round - self._diameter

    def _note_progress(self, state: RoundState) -> None:
        """Keep every round of a short negotiation, and evenly spaced ones of a long one."""
        progress = self.progress
        if (self.round - 1) % self._stride:
            return
        progress.rounds.append(self.round)
        progress.prices.append(state.price)
        progress.mismatches.append(state.mismatch)
        if len(progress.rounds) > PROGRESS_POINTS:
            self._stride *= 2
            del progress.rounds[1::2], progress.prices[1::2], progress.mismatches[1::2]


def _explain(market: Market, what: str) -> str:
    if market.mechanism == "spot":
        limit = "max_power" if what == "diverged" else "max_rounds"
        return f"The spot mechanism {what}. Raise market.{limit}."
    if market.method == "relaxed":
        return (
            f"The method relaxed {what}. Its gains must be tuned to each market, and those under "
            "market.relaxed do not suit this one. Use the method adaptive, which has none."
        )
    return f"The method adaptive {what}. Raise market.max_rounds."
