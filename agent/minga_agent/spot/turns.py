"""One microgrid's side of the spot mechanism, in the rounds of one interval.

Invariants:
- Every round, everyone tells everyone its state, its claim to a turn and their standing trade.
  All hear the same claims, so all give the next round to the same one: the most urgent claim,
  and among equals the first name. The order of arrival plays no part.
- Only the one whose turn it is changes any trade, so no two buyers are offered the same spare.
- A seller confirms a purchase by repeating it, and only if it is within the state that it told.
- A trade that the two ends tell differently, as after a fault, lapses at both.

| Claim     | When                                         | Its turn                       |
|-----------|----------------------------------------------|--------------------------------|
| `cancel`  | It imports, and needs nothing                | Cancels all                    |
| `reduce`  | It imports more than it needs                | Buys its whole need afresh     |
| `buy`     | It needs more, and someone has spare         | Buys its whole need afresh     |
| `default` | It exports more than it generates and imports| Cuts its exports in proportion |
"""

import math
from collections.abc import Mapping, Sequence
from typing import get_args

from minga_agent.negotiation.method import Clearing, Offers, RoundState
from minga_agent.spot.microgrid import DUST, Microgrid
from minga_agent.spot.split import Supply, split
from minga_broker.messages.market import Claim, Offer, SpotState
from minga_broker.messages.records import SpotAction

Trade = tuple[float, float]
"""Power sold to a neighbour, and its price."""

NO_TRADE: Trade = 0.0, 0.0
_URGENCY = {claim: rank for rank, claim in enumerate(get_args(Claim))}
_SILENT = SpotState(0.0, 0.0, 0.0, False, None)


class Turns:
    """`standing` is what it remembers of the interval before, and `marginal_cost` its price."""

    def __init__(
        self,
        name: str,
        grid: Microgrid,
        standing: Mapping[str, Trade],
        marginal_cost: float | None,
        peers: Sequence[str],
    ) -> None:
        self._name, self._grid, self._peers = name, grid, peers
        self._trades = {peer: standing.get(peer, NO_TRADE) for peer in peers}
        self._marginal_cost = marginal_cost
        self._round = 0
        self._turn: tuple[str, Claim] | None = None
        self._heard: list[SpotState] = []
        self._told: list[SpotState] = []
        self._log = [
            SpotAction("lapse", 0, peer, -power, price)
            for peer, (power, price) in standing.items()
            if power < 0 and peer not in self._trades
        ]

    def offer(self) -> Offers:
        self._round += 1
        if self._turn is not None and self._turn[0] == self._name:
            self._default() if self._turn[1] == "default" else self._purchase()
        if self._turn is None:  # during a turn, the states that it answers stand
            self._told = self._states()
        return Offers(*self._columns(), states=self._told)

    def agree(self, heard: Sequence[Offer]) -> RoundState:
        theirs = {peer: (0.0 - it.power, it.price) for peer, it in self._by_peer(heard).items()}
        turn, self._turn, settled = self._turn, None, False
        if turn is None:
            self._heard = [getattr(it, "state", _SILENT) for it in heard]
            all_match, turn = self._reconcile(theirs), self._next_turn()
            settled = all_match and turn is None
            self._turn = turn if self._round > 1 else None  # the first states rest on memory
        elif turn[0] != self._name:
            self._accept(*turn, theirs[turn[0]])
        powers, prices = self._columns()
        price = self._marginal_cost or 0.0
        return RoundState(settled, price, 0.0, Offers(powers, prices), heard, powers, prices)

    def clearing(self, state: RoundState) -> Clearing:
        pairs = zip(state.next_powers, state.next_prices, strict=True)
        trades = {peer: pair for peer, pair in zip(self._peers, pairs, strict=True) if pair[0]}
        price = self._marginal_cost if min(state.next_powers, default=0.0) < 0 else None
        return Clearing(price, self._grid.dispatch(math.fsum(state.next_powers)), trades, self._log)

    @property
    def _exports(self) -> float:
        return math.fsum(power for power, _ in self._trades.values() if power > 0)

    @property
    def _imports(self) -> float:
        return math.fsum(-power for power, _ in self._trades.values() if power < 0)

    def _by_peer(self, heard: Sequence[Offer]) -> dict[str, Offer]:
        return dict(zip(self._peers, heard, strict=True))

    def _columns(self) -> tuple[list[float], list[float]]:
        trades = self._trades.values()
        return [power for power, _ in trades], [price for _, price in trades]

    def _states(self) -> list[SpotState]:
        """Each neighbour is told a state that leaves its own purchase out."""
        exports, claim = self._exports, self._claim()
        has_spare = self._grid.supply(exports).spare > 0
        return [
            SpotState(*self._grid.supply(exports - max(power, 0.0)), has_spare, claim)
            for power, _ in self._trades.values()
        ]

    def _claim(self) -> Claim | None:
        exports, imports = self._exports, self._imports
        need, dust = self._grid.need(exports), self._grid.dust + DUST * exports
        if imports and not need:
            return "cancel"
        if abs(need - imports) <= dust:
            return None
        if imports > need:
            return "reduce"
        return "default" if exports - imports - self._grid.limit > dust else "buy"

    def _next_turn(self) -> tuple[str, Claim] | None:
        """While anyone has spare, one that would default buys instead. After that, none buys."""
        states = dict(zip(self._peers, self._heard, strict=True))
        states |= {self._name: self._told[0]} if self._told else {}
        any_spare = any(state.has_spare for state in states.values())
        claims: list[tuple[str, Claim]] = [
            (name, "buy" if state.claim == "default" and any_spare else state.claim)
            for name, state in states.items()
            if state.claim is not None and (state.claim != "buy" or any_spare)
        ]
        return min(claims, key=lambda each: (_URGENCY[each[1]], each[0]), default=None)

    def _reconcile(self, theirs: Mapping[str, Trade]) -> bool:
        differing = [peer for peer in self._peers if theirs[peer] != self._trades[peer]]
        for peer in differing:
            power, price = self._trades[peer]
            self._trades[peer] = NO_TRADE
            if power < 0:
                self._log.append(SpotAction("lapse", self._round, peer, -power, price))
        return not differing

    def _purchase(self) -> None:
        supplies = [
            Supply(it.spare, it.a, it.b) if self._trades[peer][0] <= 0 else Supply()
            for peer, it in zip(self._peers, self._heard, strict=True)
        ]
        powers = split(self._grid.need(self._exports), supplies)
        costs = [it.marginal_cost(p) for it, p in zip(supplies, powers, strict=True) if p]
        self._marginal_cost = max(costs, default=None)
        for peer, supply, power in zip(self._peers, supplies, powers, strict=True):
            if power:
                self._trades[peer] = -power, (price := supply.unit_price(power))
                self._log.append(SpotAction("purchase", self._round, peer, power, price))
            elif self._trades[peer][0] < 0:
                self._trades[peer] = NO_TRADE
                self._log.append(SpotAction("purchase", self._round, peer, 0.0))

    def _default(self) -> None:
        share = min((self._grid.limit + self._imports) / (self._exports or 1.0), 1.0)
        for peer, (power, price) in self._trades.items():
            if power > 0:
                self._trades[peer] = (share * power, price) if share else NO_TRADE
                self._log.append(SpotAction("default", self._round, peer, share * power, price))

    def _accept(self, peer: str, claim: Claim, wanted: Trade) -> None:
        """Take what the turn allows a neighbour. Anything else lapses in the next round."""
        (power, price), (before, price_before) = wanted, self._trades[peer]
        if claim == "default":
            is_fair = before <= power < 0 and price == price_before
            is_end = before < 0
        else:
            told = self._told[self._peers.index(peer)]
            asked = Supply(told.spare, told.a, told.b).unit_price(power)
            is_fair = 0 < power <= told.spare and math.isclose(price, asked, rel_tol=1e-9)
            is_end = before > 0
        if is_fair or (is_end and wanted == NO_TRADE):
            self._trades[peer] = wanted
