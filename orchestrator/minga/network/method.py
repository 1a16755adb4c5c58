"""The network's side of the method `adaptive`.

Each round it finds the net powers nearest to the agreed ones that the wires can carry, and buys
the losses that they cause. An absent participant stands at the power that it last agreed.
"""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from minga.network.record import wires_record
from minga.network.wiring import Connections
from minga_agent.negotiation.adaptive import Adaptive
from minga_agent.negotiation.gains import ON_WIRES, TOLERANCE, vote
from minga_agent.negotiation.local_step import balance
from minga_agent.negotiation.method import Clearing, Offers, Position, RoundState
from minga_agent.negotiation.net_pair import NetPair, gain_of, loss_pair, net_of, terms_of
from minga_broker.messages.market import MOST_GAIN, Hello, NetOffer, Offer
from minga_broker.messages.wires import NetworkTerms
from minga_dispatch.wires.model import Reactive
from minga_dispatch.wires.step import Step, Terms, network_step
from minga_model.bounds import clip
from minga_model.curve import Curve


class Standing(NamedTuple):
    """Who is connected where, and what each last agreed."""

    connections: Connections
    terms: Mapping[str, NetworkTerms]


class Carrying(Adaptive):
    """Its `peers` are the participants that are there."""

    _tuning = ON_WIRES

    def __init__(
        self,
        standing: Standing,
        position: Position,
        peers: Sequence[str],
        mine: Hello,
        theirs: Sequence[Hello],
    ) -> None:
        super().__init__(position, peers, mine, theirs, diameter=0)
        self._ordinary.waive()
        gains = dict(zip(peers, map(gain_of, theirs), strict=True))
        opened = [loss_pair(position, *each) for each in gains.items()]
        self._pairs, self._dust = [pair for pair, _ in opened], [dust for _, dust in opened]
        self._nets = {peer: NetPair(position, peer, gain) for peer, gain in gains.items()}
        self._journals = [hello.journal for hello in theirs]
        self._connections, self._rules = standing.connections, position.rules
        self._last = {it: standing.terms[it] for it in self._rules.roles if it in standing.terms}
        self._words = {name: _as_word(terms) for name, terms in self._last.items()}
        flows = position.flows
        self._counted = -sum(power for it, power in flows.sold.items() if it not in gains)
        self._last_price = flows.price or 0.0
        self._can_buy = any(pair.buy < math.inf for pair in self._pairs)
        self._steps: deque[tuple[Offers, Step]] = deque(maxlen=6)  # any of which may be closed on
        self._is_near = False

    def offer(self) -> Offers:
        step = self._step()
        self._curve = self._demand(step.losses)
        offers = super().offer()
        wish = vote(self._nets.values(), self._round, ON_WIRES) if self._adapts else 1.0
        powers = dict(zip(step.wires.participants, step.power.tolist(), strict=True))
        most_power, most_price = self._max_power, self._max_price
        offers.nets = [
            NetOffer(
                clip(powers[name], -most_power, most_power),
                clip(net.price, -most_price, most_price),
                wish,
            )
            for name, net in self._nets.items()
        ]
        if self._adapts and self._own_price < 0:
            self._keep_gains_up(offers, step)
        if self._is_near:  # the parts are dear to work out, and matter only at the end
            self._part_charges(offers, step)
        self._size = max(float(abs(step.power).max()), sum(self._dust) / TOLERANCE)
        self._steps.append((offers, step))
        return offers

    def agree(self, heard: Sequence[Offer]) -> RoundState:
        state, step = super().agree(heard), self._steps[-1][1]
        words = dict(zip(self._peers, map(net_of, heard), strict=True))
        for (name, net), carried in zip(self._nets.items(), state.offered.nets, strict=True):
            net.agree(words[name], carried)
        self._words |= words
        state.next_nets = {name: (net.contract, net.price) for name, net in self._nets.items()}
        gap = max(abs(net.residual) for net in self._nets.values()) / self._size / TOLERANCE
        state.settled = state.settled and step.is_solved and self._is_near and gap < 1
        self._is_near = gap < 10
        return state

    def clearing(self, state: RoundState) -> Clearing:
        step = next(step for offers, step in self._steps if offers is state.offered)
        trades = self._trades(state)
        price = step.state.energy if trades else None
        terms = {name: last.carried_on() for name, last in self._last.items()}
        assert state.next_nets is not None
        for place, (name, (_, charge)) in enumerate(state.next_nets.items()):
            terms[name] = terms_of(net_of(state.heard[place]), state.offered.nets[place], charge)
            terms[name].peer_journal, terms[name].energy_price = self._journals[place], price
        record = wires_record(step.wires, step.state, terms, price, self._rules)
        return Clearing(price, [], trades, wires=record)

    def _step(self) -> Step:
        """Nobody's reactive power is known before its first offer."""
        silent = {name for name, word in self._words.items() if not word.holds_voltage}
        wires = self._connections.wires(self._rules.roles, silent)
        words = [self._words.get(name, _UNKNOWN) for name in wires.participants]
        pairs = [
            (net.contract, net.price, net.gain) if net else (word.power, 0.0, math.inf)
            for net, word in zip(map(self._nets.get, wires.participants), words, strict=True)
        ]
        value, charge, gain = np.array(pairs).T
        reactive = Reactive(*np.array([(it.reactive, it.reactive_ratio) for it in words]).T)
        terms = Terms(value, charge, gain, reactive, self._loss_price, self._rules.price_cap)
        return network_step(wires).solve(terms, self._steps[-1][1] if self._steps else None)

    def _demand(self, losses: float) -> Curve:
        """What it last bought from the absent is counted as bought. It never sells."""
        wanted = max(losses - self._counted, 0.0) if self._can_buy else 0.0
        return Curve([0.0], [-wanted], [-wanted])

    def _loss_price(self, losses: float) -> float:
        if not self._can_buy:
            return self._last_price
        if losses <= self._counted:
            return min(pair.buy for pair in self._pairs)
        return balance(self._demand(losses), self._pairs, self._own_price)[0]

    def _keep_gains_up(self, offers: Offers, step: Step) -> None:
        least = network_step(step.wires).least_gains(self._own_price).tolist()
        by_name = dict(zip(step.wires.participants, least, strict=True))
        for (name, net), word in zip(self._nets.items(), offers.nets, strict=True):
            word.gain = clip(min(by_name[name] / net.gain, MOST_GAIN) ** 2, word.gain, MOST_GAIN)

    def _part_charges(self, offers: Offers, step: Step) -> None:
        state, places = step.state, {it: at for at, it in enumerate(step.wires.participants)}
        is_charged = state.loss_charges.any() or state.congestion_charges.any()
        is_idle = not is_charged and abs(step.losses) <= min(self._dust)
        for name, word in zip(self._peers, offers.nets, strict=True):
            word.losses = 0.0 if is_idle else float(state.loss_charges[places[name]])
            word.congestion, word.is_idle = float(state.congestion_charges[places[name]]), is_idle


_UNKNOWN = NetOffer(0.0, 0.0, 1.0)


def _as_word(terms: NetworkTerms) -> NetOffer:
    return NetOffer(terms.power, 0.0, 1.0, terms.reactive, holds_voltage=terms.holds_voltage)
