"""A participant on the channel `plan`: it answers its trader's requests for plans.

Invariants:
- It shares only the mailbox with the trader, so live it can run in a thread of its own.
- While it plans, it drops further requests, unless the roster has changed. Until then, a newer
  request ends the older one.
- Live, a session that stands still for twice the patience fails. In a study none ever does.
- A plan starts from the last one, unless an attempt has gone wrong in its numbers since.
"""

import math
import random
from collections import deque
from functools import lru_cache, partial

from minga_agent.lookahead.method.planner import Planner
from minga_agent.lookahead.method.result import PlanResult
from minga_agent.lookahead.own_problem import own_problem, own_reactive, record_of
from minga_agent.lookahead.session import Session
from minga_agent.market.config import AgentConfig
from minga_agent.market.lookahead import PlanningGraph, planning_graph
from minga_agent.market.rules import Rules
from minga_agent.market.schedule import Schedule
from minga_agent.plan_mailbox import PlanAnswer, PlanMailbox, PlanRequest
from minga_broker.core import Core, Envelope, PeriodicTimer, Subscription
from minga_broker.messages.base import Message
from minga_broker.messages.planning import PlanMessage, PlanOffer
from minga_broker.mqtt.backoff import Backoff

STUDY_POLL_PERIOD = 0.01
"""How often it looks for a request in a study. Live, a twentieth of the patience will do."""


class PlanNegotiator(Core):
    """`boot` is a random id of this start."""

    def __init__(self, config: AgentConfig, mailbox: PlanMailbox, boot: str) -> None:
        self.name = config.name
        self.subscriptions = [Subscription("plan", self.name)]
        self._config, self._mailbox, self._boot = config, mailbox, boot
        self._schedule = schedule = Schedule.of(config.rules, config.intervals)
        self._graph = lru_cache(1)(partial(planning_graph, config.rules, self.name))
        self._poll = PeriodicTimer(schedule.patience / 20 if schedule.live else STUDY_POLL_PERIOD)
        self._backoff = Backoff(*schedule.resend_delays, random.Random(boot))
        self._sessions: deque[Session] = deque(maxlen=2)  # a neighbour may still ask of the older
        self._open: Session | None = None
        self._early: dict[str, PlanOffer] = {}
        self._last: tuple[int, PlanResult] | None = None  # and where it starts
        self._began = self._moved = 0.0
        self._ask_at = math.inf

    @property
    def due(self) -> float:
        return 0.0 if self._mailbox.requests else min(self._poll.due, self._ask_at)

    def wake(self, now: float) -> list[Envelope]:
        self._poll.restart(now)
        envelopes = self._take_request(now)
        if (session := self._open) is None:
            return envelopes
        if session.is_planning and abs(now - self._moved) > 2 * self._schedule.patience:
            session.fail(f"Planning stopped, with no word from {', '.join(session.awaited[:5])}.")
            self._note_progress(session, now)
        elif not now < self._ask_at <= now + self._schedule.patience:
            self._ask_at = now + self._backoff.next()
            envelopes += session.ask_again()
        return envelopes

    def receive(self, sender: str, message: Message, now: float) -> list[Envelope]:
        envelopes = self._take_request(now)
        if not isinstance(message, PlanMessage) or sender not in self._config.rules.members:
            return envelopes
        for session in reversed(self._sessions):
            if session.concerns(message):
                before = session.round
                envelopes += session.receive(sender, message)
                if session is self._open and (session.is_over or session.round != before):
                    self._note_progress(session, now)
                return envelopes
        if isinstance(message, PlanOffer) and message.round == 1:
            self._early[sender] = message
        return envelopes

    def _take_request(self, now: float) -> list[Envelope]:
        if not self._mailbox.requests:
            return []
        request = self._mailbox.requests.popleft()
        has_new_roster = request.rules and request.rules.digest != self._config.rules.digest
        if self._open is not None and self._open.is_planning and not has_new_roster:
            return []
        if request.rules and has_new_roster:
            self._follow(request.rules)
        elif self._open is not None:
            self._give_up(self._open)
        return self._begin(request, now)

    def _follow(self, rules: Rules) -> None:
        """A plan among other participants, made or in the making, is nothing to start from."""
        self._config = self._config.model_copy(update={"rules": rules})
        self._graph = lru_cache(1)(partial(planning_graph, rules, self.name))
        self._last = None
        self._sessions.clear()

    def _begin(self, request: PlanRequest, now: float) -> list[Envelope]:
        graph = self._graph(request.absent)
        method = partial(self._method, request, graph)
        session = Session(request, graph, self._config.rules.digest, self._boot, method)
        self._open = session
        self._sessions.append(session)
        self._began = self._moved = now
        envelopes = session.open()
        for sender, offer in self._early.items():
            if session.concerns(offer):
                envelopes += session.receive(sender, offer)
        self._early.clear()
        self._note_progress(session, now)
        return envelopes

    def _give_up(self, session: Session) -> None:
        """Some neighbours never joined it, which matters only if a plan was wanted here."""
        silent = ", ".join(session.awaited[:5])
        session.fail(
            f"Planning could not begin, with no word from {silent}. If they trade as usual, check "
            "that the broker's access rules allow the channel plan."
        )
        if session.request.reason:
            self._mailbox.answers.append(PlanAnswer(session.request, failure=session.failure))

    def _method(self, request: PlanRequest, graph: PlanningGraph) -> Planner:
        warm_start = None
        if self._last:
            start, last = self._last
            if 0 <= (later := request.interval - start) < len(last.imbalance):
                warm_start = last.warm_start.shifted(later, request.steps)
        problem, own_reserve = own_problem(self._config, request)
        reactive = own_reactive(self._config, request) if graph.has_network else None
        among = graph.neighbours, graph.diameter, graph.fee
        return Planner(self.name, problem, own_reserve, *among, warm_start, reactive=reactive)

    def _note_progress(self, session: Session, now: float) -> None:
        """On a slow link or a busy host, asking again too soon would only triple the traffic."""
        self._ask_at = now + self._backoff.reset(2 * (now - self._moved))
        self._moved = now
        if session.is_over:
            self._answer(session, now)

    def _answer(self, session: Session, now: float) -> None:
        self._open, self._ask_at = None, math.inf
        request, plan = session.request, None
        if session.is_spoiled:
            self._last = None
        if result := session.result:
            self._last = request.interval, result
            plan = record_of(result, request, session.round, max(now - self._began, 0.0))
            plan.made = now if self._schedule.live else None
        self._mailbox.answers.append(PlanAnswer(request, plan, session.failure))
