"""The network's owner on the channel `plan`. It wants no plan, and only answers those who make one.

Invariants:
- It answers a round when all who plan together have sent their offers of that round. None of them
  can go on without the answer, so the last answers are all that anyone can lack.
- It has no timer. Whoever lacks an answer asks again, and is then asked for a lost offer.
- It is in no roll call and no sum, and gets no offer of energy or reserve.

| From a participant          | Then                                               |
|-----------------------------|----------------------------------------------------|
| An offer                    | Keep it, and answer everyone if it is the last     |
| An offer from a new start   | Begin the attempt again, if it is of round 1       |
| An offer under other rules  | Drop it                                            |
| No terms, or senseless ones | Answer with no terms, which ends the attempt       |
| `PlanMissing`               | Send the answer again, or ask for the lost offer   |
"""

import logging
from collections.abc import Callable, Sequence

from minga.network.planning.answers import Answers
from minga_agent.market.lookahead import planning_members
from minga_agent.market.rules import Rules
from minga_broker.core import NETWORK, Core, Envelope, Subscription
from minga_broker.messages.base import Message
from minga_broker.messages.plan_terms import PlanTerms
from minga_broker.messages.planning import PlanMessage, PlanMissing, PlanOffer, plan_offer
from minga_dispatch.failures import SolveError, UnsuitableError
from minga_dispatch.wires.model import Wires

_log = logging.getLogger(__name__)

ATTEMPTS_KEPT = 3

_Key = tuple[int, tuple[str, ...], str, frozenset[str]]
"""The first interval, who is absent, the rules' digest, and who plans together."""


class PlanDesk(Core):
    """`wires_for` takes those who can hold a voltage. `boot` is a random id of this start."""

    def __init__(
        self,
        rules_at: Callable[[int], Rules],
        wires_for: Callable[[Sequence[str]], Wires],
        boot: str,
    ) -> None:
        self.name = NETWORK
        self.subscriptions = [Subscription("plan", NETWORK)]
        self._rules_at, self._wires_for, self._boot = rules_at, wires_for, boot
        self._attempts: dict[_Key, _Attempt] = {}

    def receive(self, sender: str, message: Message, now: float) -> list[Envelope]:
        if not isinstance(message, PlanMessage):
            return []
        rules = self._rules_at(message.interval)
        if sender not in rules.roles or sender in message.absent:
            return []
        if isinstance(message, PlanOffer) and message.rules != rules.digest:
            return []
        members = planning_members(rules, sender, message.absent)
        key = message.interval, message.absent, rules.digest, members
        attempt = self._attempts.pop(key, None)
        if attempt is None or attempt.is_begun_again(sender, message):
            attempt = _Attempt(members, Answers(self._wires_for))
        self._attempts = dict([*self._attempts.items(), (key, attempt)][-ATTEMPTS_KEPT:])
        if isinstance(message, PlanOffer):
            return attempt.take(sender, message, self._boot)
        return attempt.resend(sender, message)


class _Attempt:
    def __init__(self, members: frozenset[str], answers: Answers) -> None:
        self._members, self._answers = members, answers
        self._round = 0  # the last that was answered
        self._heard: dict[str, PlanOffer] = {}
        self._sent: dict[str, PlanOffer] = {}
        self._boots: dict[str, str] = {}

    def is_begun_again(self, sender: str, message: PlanMessage) -> bool:
        if not isinstance(message, PlanOffer) or message.round > 1:
            return False
        return self._boots.setdefault(sender, message.boot) != message.boot

    def take(self, sender: str, offer: PlanOffer, boot: str) -> list[Envelope]:
        if offer.round <= self._round:
            return []
        self._heard[sender] = offer
        if len(self._heard) < len(self._members):
            return []
        if any(it.round != offer.round for it in self._heard.values()):
            return []
        head = offer.interval, offer.absent, offer.round, offer.rules, boot, False
        terms = self._terms()
        self._sent = {name: plan_offer(head, terms.get(name)) for name in sorted(self._heard)}
        self._round, self._heard = offer.round, {}
        return list(self._sent.items())

    def resend(self, sender: str, missing: PlanMessage) -> list[Envelope]:
        if missing.round == self._round and sender in self._sent:
            return [(sender, self._sent[sender])]
        held = self._heard.get(sender)
        if self._round >= missing.round > 1 or (held and held.round == missing.round):
            return []
        return [(sender, PlanMissing(missing.interval, missing.absent, missing.round))]

    def _terms(self) -> dict[str, PlanTerms]:
        """There are none while the participants ask who wants a plan, or once one has given up."""
        heard = {name: it.terms for name, it in self._heard.items() if it.terms is not None}
        try:
            return self._answers.to(heard) if len(heard) == len(self._heard) else {}
        except (ValueError, ArithmeticError, SolveError, UnsuitableError) as error:
            _log.warning("%s gives up a plan. %s", NETWORK, error)
            return {}
