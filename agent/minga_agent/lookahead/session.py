"""One attempt at a plan, in lockstep rounds with one set of neighbours.

Invariants:
- Round k ends when every neighbour's offer of round k is in. So no neighbour is more than one
  round ahead or behind, and the last two rounds' offers are all that anyone can lack.
- The first D rounds pass on whether anyone wants a plan, so all go on, or none does.
- All offers of one neighbour come from one start of its process.
- One whose method cannot go on sends a last offer with no terms, so nobody waits for it.
- The network's owner is one more neighbour, whose offer of a round answers those of that round.

| From a neighbour            | Then                                         |
|-----------------------------|----------------------------------------------|
| An offer of this round      | Keep it, and end the round if it is the last |
| An offer of the next round  | Keep it for then                             |
| An offer under other rules  | Drop it                                      |
| An offer from another start | Fail                                         |
| No terms, or senseless ones | Fail, and pass that on                       |
| `PlanMissing`               | Send the offer again                         |
"""

from collections.abc import Callable, Sequence

from minga_agent.lookahead.method.planner import Planner
from minga_agent.lookahead.method.result import PlanResult
from minga_agent.market.lookahead import PlanningGraph
from minga_agent.plan_mailbox import PlanRequest
from minga_broker.core import NETWORK, Envelope
from minga_broker.messages.plan_terms import PlanTerms
from minga_broker.messages.planning import PlanMessage, PlanMissing, PlanOffer, plan_offer


class Session:
    """Runs until `is_over`: with a `result`, with a `failure`, or since nobody wants a plan."""

    def __init__(
        self,
        request: PlanRequest,
        graph: PlanningGraph,
        rules: str,
        boot: str,
        make_method: Callable[[], Planner],
    ) -> None:
        self.request = request
        self.round = 0
        self.is_over = False
        self.result: PlanResult | None = None
        self.failure: str | None = None
        self.is_spoiled = False  # the failure lay in the numbers, and not in the network
        self._peers, self._polls = graph.peers, graph.diameter
        self._rules, self._boot = rules, boot
        self._make_method = make_method
        self._method: Planner | None = None
        self._wanted = request.reason is not None
        self._boots: dict[str, str] = {}
        self._heard: dict[str, PlanOffer] = {}
        self._early: dict[str, PlanOffer] = {}
        self._sent: list[Envelope] = []
        self._sent_before: list[Envelope] = []

    @property
    def is_planning(self) -> bool:
        return self._method is not None and not self.is_over

    @property
    def awaited(self) -> list[str]:
        return [peer for peer in self._peers if peer not in self._heard]

    def concerns(self, message: PlanMessage) -> bool:
        return (message.interval, message.absent) == (self.request.interval, self.request.absent)

    def open(self) -> list[Envelope]:
        return self._next_round(self._no_terms()) + self._advance()

    def receive(self, sender: str, message: PlanMessage) -> list[Envelope]:
        if not isinstance(message, PlanOffer):
            sent = {self.round: self._sent, self.round - 1: self._sent_before}
            return [it for it in sent.get(message.round, ()) if it[0] == sender]
        if self.is_over or sender not in self._peers or message.rules != self._rules:
            return []
        if self._boots.setdefault(sender, message.boot) != message.boot:
            self.fail(f"{sender} started again while a plan was being made.")
        elif message.round in (self.round, self.round + 1):
            offers = self._heard if message.round == self.round else self._early
            offers.setdefault(sender, message)
        return self._advance()

    def ask_again(self) -> list[Envelope]:
        missing = PlanMissing(self.request.interval, self.request.absent, self.round)
        return [(peer, missing) for peer in self.awaited]

    def fail(self, reason: str) -> None:
        self.is_over, self.failure = True, reason

    def _advance(self) -> list[Envelope]:
        envelopes: list[Envelope] = []
        while not self.is_over and len(self._heard) == len(self._peers):
            try:
                if self._method is None:
                    self._end_poll()
                else:
                    self._end_round(self._method)
            except (ValueError, ArithmeticError, LookupError) as error:
                self._spoil(f"No plan could be made. {str(error).rstrip('.')}.")
                return envelopes + self._next_round(self._no_terms())
            if not self.is_over:
                terms = self._method.offer() if self._method else self._no_terms()
                envelopes += self._next_round(terms)
        return envelopes

    def _end_poll(self) -> None:
        self._wanted |= any(offer.wanted for offer in self._heard.values())
        if self.round < self._polls:
            return
        if self._wanted:
            self._method = self._make_method()
        else:
            self.is_over = True

    def _end_round(self, method: Planner) -> None:
        method.agree([self._terms_of(peer) for peer in self._peers])
        if method.result is None:
            return
        if method.result.is_usable:
            self.is_over, self.result = True, method.result
        else:
            aim = "a balance that the wires carry" if NETWORK in self._peers else "a balance"
            self._spoil(f"The negotiation of a plan ended too far from {aim}.")

    def _terms_of(self, peer: str) -> PlanTerms:
        if (terms := self._heard[peer].terms) is None:
            raise ValueError(f"{peer} has given up.")
        return terms

    def _no_terms(self) -> list[None]:
        return [None] * len(self._peers)

    def _spoil(self, reason: str) -> None:
        self.fail(reason)
        self.is_spoiled = True

    def _next_round(self, terms: Sequence[PlanTerms | None]) -> list[Envelope]:
        self.round += 1
        head = self.request.interval, self.request.absent, self.round, self._rules, self._boot
        offers = [plan_offer((*head, self._wanted), each) for each in terms]
        self._heard, self._early = self._early, {}
        self._sent_before, self._sent = self._sent, list(zip(self._peers, offers, strict=True))
        return list(self._sent)
