"""A participant's side of the method `adaptive`, when the network takes part.

The pair with the network adds −η·P + σ·(P − u)²/2 to the local step. That shears the bid curve:
each of its points moves to the price p − η + σ·(P − u), and the step is then as without it.
"""

from collections.abc import Sequence

from minga_agent.negotiation.adaptive import Adaptive
from minga_agent.negotiation.gains import OF_NET_POWER, ON_WIRES, vote
from minga_agent.negotiation.method import Clearing, Offers, Position, RoundState
from minga_agent.negotiation.net_pair import NetPair, loss_pair, net_of, terms_of
from minga_agent.negotiation.ordinary_price import OrdinaryPrice
from minga_agent.negotiation.stand_in import WithStandIn
from minga_broker.core import NETWORK
from minga_broker.messages.market import Hello, NetOffer, Offer
from minga_broker.messages.records import DevicePower
from minga_model.bounds import clip
from minga_model.curve import Curve


def sheared(curve: Curve, pair: NetPair) -> Curve:
    shift, gain = pair.price + pair.gain * pair.contract, pair.gain
    return Curve.through([(price - shift + gain * power, power) for price, power in curve.points])


class Connected(Adaptive):
    """The network is the last of its `peers`. Its own price is that of energy, less the charge."""

    _tuning = ON_WIRES

    def __init__(
        self,
        position: Position,
        peers: Sequence[str],
        mine: Hello,
        theirs: Sequence[Hello],
        gain: float,
    ) -> None:
        _, diameter = position.rules.island(position.name, (*mine.absent, NETWORK))
        super().__init__(position, peers, mine, theirs, diameter)
        self._ordinary = OrdinaryPrice(position, diameter, unheard=1)
        self._pairs[-1], self._dust[-1] = loss_pair(position, NETWORK, gain)
        self._net, self._reactive = NetPair(position, NETWORK, gain), position.reactive
        self._stand_in: Curve | None = None
        if isinstance(curve := position.bid_curve, WithStandIn):
            self._bid_curve, self._stand_in = curve.own, curve.stand_in

    def offer(self) -> Offers:
        net, stand_in = self._net, self._stand_in
        own = sheared(self._bid_curve.curve, net)
        self._curve = Curve.total([own, stand_in]) if stand_in else own
        offers = super().offer()
        power = clip(own.at(self._own_price)[0], -self._max_power, self._max_power)
        wish = vote([net], self._round, OF_NET_POWER) if self._adapts else 1.0
        word = NetOffer(power, clip(net.price, -self._max_price, self._max_price), wish)
        word.reactive, word.reactive_ratio = self._reactive.told(lambda: self._dispatch(power))
        word.holds_voltage = self._reactive.holds_voltage
        offers.nets = (word,)
        return offers

    def agree(self, heard: Sequence[Offer]) -> RoundState:
        net, wanted = self._net, self._offered.nets[0]
        state = super().agree(heard)
        net.agree(wanted, net_of(heard[-1]))
        state.next_nets = {NETWORK: (net.contract, net.price)}
        state.settled = state.settled and net.is_still(state.price + net.price, self._size)
        return state

    def clearing(self, state: RoundState) -> Clearing:
        """Prices are made ordinary only while the wires set none. Else any may be the right one."""
        wanted, carried = state.offered.nets[0], net_of(state.heard[-1])
        assert state.next_nets is not None
        terms = terms_of(wanted, carried, state.next_nets[NETWORK][1])
        if not carried.is_idle:
            self._ordinary.waive()
        traded = super().clearing(state)
        terms.energy_price = energy = traded.price
        price = None if energy is None else energy + terms.charge
        return Clearing(price, self._dispatch(wanted.power), traded.trades, network=terms)

    def _dispatch(self, power: float) -> list[DevicePower]:
        return self._set_points(self._bid_curve.curve.price_of(power), power)
