"""One interval's negotiation among whoever is there.

Invariants:
- The set of absentees only grows. Every message carries it, and the receiver adds it to its own.
  Whenever it grows the rounds start again, so all who can still talk end up in the same rounds.
- A neighbour that starts again is added to those who have `returned`, which only grows too, and
  likewise starts the rounds again.
- Until the last call, the silent are waited for.
- Only silence that a participant is sure of counts: it is measured in its own heartbeats coming
  back from the broker. One that is cut off, or was frozen, accuses nobody.
- Nobody is left out on one side only. A participant that learns it is out drops the sender,
  and says so only once its other neighbours have had time to learn the same.

| From a neighbour                    | Then                                              |
|-------------------------------------|---------------------------------------------------|
| Anything, when it is absent         | Tell it `Closed` if it is waiting                 |
| `Closed` on a round held here       | Close on that round                               |
| `Closed` with a failure             | Fail too                                          |
| Any other `Closed`                  | Leave it out                                      |
| Anything that lists us as absent    | Leave it out                                      |
| `Hello` with other rules            | Leave it out                                      |
| `Hello` from a new start of it      | Add it to the returned, and start again           |
| New names, after a sound `Hello`    | Add them, start again, and go on to the rows below|
| Anything with other names           | Send our `Hello` if it is waiting                 |
| `Hello`, `Offer`                    | Into the rounds                                   |
| `Missing`                           | Send the message again                            |
| Something unreadable or absurd      | Drop it; leave it out at the third                |
| Nothing, for the patience           | Leave it out, once the last call has passed       |
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

from minga_agent.health import Health
from minga_agent.market.schedule import Schedule
from minga_agent.negotiation.flaws import flaw_of
from minga_agent.negotiation.heartbeats import Heartbeats
from minga_agent.negotiation.method import Position
from minga_agent.negotiation.pace import Pace
from minga_agent.negotiation.rounds import Rounds, RoundsName
from minga_broker.core import NETWORK, Envelope
from minga_broker.messages.market import (
    Closed,
    Hello,
    Missing,
    NegotiationMessage,
    Offer,
    Returned,
)
from minga_broker.mqtt.backoff import Backoff

STRIKES = 3
EARLIER_ROUNDS_KEPT = 8
MOST_RETURNS = 256
"""In one negotiation. Any more are left out."""


class Seat(NamedTuple):
    """What all of a participant's negotiations share. `boot` is new whenever it drops them."""

    heartbeats: Heartbeats
    health: Health
    backoff: Backoff
    boot: str
    schedule: Schedule


class Terms(NamedTuple):
    """Which negotiation it is, until when it waits for the silent, and who cannot take part."""

    interval: int
    last_call: float = -math.inf
    revision: int = 0
    absent: tuple[str, ...] = ()


class Negotiation:
    """Runs until `over`. Then `rounds` has agreed or failed, or this side has given up."""

    def __init__(self, position: Position, terms: Terms, seat: Seat) -> None:
        self.position = position
        self.interval = terms.interval
        self.pace = Pace(terms.last_call, seat.schedule, seat.backoff)
        self.has_given_up = False
        self.has_missed_close = False  # others agreed with an earlier start of this process
        self._terms, self._boot, self._patience = terms, seat.boot, seat.schedule.patience
        self._heartbeats, self._health = seat.heartbeats, seat.health
        self._neighbours = frozenset(position.rules.graph[position.name])  # in this interval
        self._traders = frozenset(position.rules.trading_graph.get(position.name, ()))
        self.rounds = self._new_rounds(tuple(sorted(self._neighbours & {*terms.absent})), ())
        self._earlier: list[Rounds] = []
        self._heard_at = dict.fromkeys(self.rounds.peers, seat.heartbeats.echoes)
        self._strikes: dict[str, int] = {}
        self._boots: dict[str, str | None] = {}  # of those whose rules are the same
        self._max_power, self._max_price = position.rules.max_power, position.rules.max_price

    @property
    def due(self) -> float:
        return self.pace.due

    @property
    def over(self) -> bool:
        rounds = self.rounds
        if rounds.agreed is not None or rounds.failure is not None or self.has_given_up:
            return True
        return not rounds.peers  # the network, which has nothing to settle by itself

    @property
    def alone(self) -> bool:
        """Whether the participant has neighbours, and all are left out."""
        return not self.rounds.peers and bool(self._neighbours - {NETWORK})

    def open(self, now: float) -> list[Envelope]:
        self.pace.open(now)
        self._await_round(now)
        if not self.pace.waits and (gone := self._neighbours & {*self._heartbeats.gone()}):
            self.rounds = self._new_rounds(tuple(sorted({*self.rounds.absent, *gone})), ())
        return self.rounds.open()

    def receive(self, sender: str, message: NegotiationMessage, now: float) -> list[Envelope]:
        """Take a neighbour's message about this interval."""
        if sender not in self._neighbours:
            return []
        rounds, before = self.rounds, self.rounds.round
        if flaw := flaw_of(message, self.position, sender):
            self._health.counts["rejected"] += 1
            self._health.report("message", sender, f"Dropped {flaw} from {sender}.")
            envelopes = self.strike(sender, now)
        elif isinstance(message, Hello) and not self._same_rules(sender, message):
            envelopes = self.leave_out([sender], now)
        else:
            envelopes = self._notice_return(sender, message, now)
            if self.rounds.includes(message) and sender not in self.rounds.absent:
                envelopes += self._take(sender, message, now)
            else:
                envelopes += self._reconcile(sender, message, now)
        if self.rounds is not rounds or rounds.round != before:
            self._await_round(now)
        return [] if self.pace.is_hushed else envelopes

    def receive_offer(self, sender: str, offer: Offer, now: float) -> list[Envelope]:
        """`receive`, by a shorter way for a sound offer from a neighbour in the same rounds."""
        rounds = self.rounds
        is_sound = abs(offer.power) <= self._max_power and abs(offer.price) <= self._max_price
        is_peer = sender in self._traders and sender not in rounds.absent
        if not (is_sound and is_peer and rounds.includes(offer)):
            return self.receive(sender, offer, now)
        self._heard_at[sender] = self._heartbeats.echoes
        if envelopes := rounds.take(sender, offer):
            self._await_round(now)
        return envelopes

    def wake_if_due(self, now: float) -> list[Envelope]:
        """A time that lies further ahead than any wait was set by a clock that has gone back."""
        return [] if now < self.due <= now + self._patience else self.wake(now)

    def wake(self, now: float) -> list[Envelope]:
        """Pass on gathered news, or leave out the silent, or ask the others again."""
        if self.pace.must_greet(now):
            return [*map(self.rounds.greeting, self.rounds.peers)]
        self.pace.ask(now)
        awaited = [] if self.pace.is_hushed else self.rounds.awaited
        owing_nothing = self._heard_at.keys() - awaited  # so their silence does not count
        self._heard_at.update(dict.fromkeys(owing_nothing, self._heartbeats.echoes))
        if not self.pace.waits and (silent := self._silent(awaited)):
            envelopes = self.leave_out(silent, now)
            self._await_round(now)
            return envelopes
        self._health.counts["asked_again"] += len(awaited)
        missing = self.rounds.missing()
        return [(peer, missing) for peer in awaited]

    def strike(self, sender: str, now: float) -> list[Envelope]:
        """Count a dropped message against a neighbour."""
        if sender not in self._neighbours:
            return []
        self._strikes[sender] = self._strikes.get(sender, 0) + 1
        return self.leave_out([sender], now) if self._strikes[sender] >= STRIKES else []

    def leave_out(self, names: Iterable[str], now: float) -> list[Envelope]:
        """Start again without them, unless they are out already."""
        return self._start_again(names, (), now)

    def _silent(self, awaited: list[str]) -> list[str]:
        gone, is_long_ago = self._heartbeats.gone(), self._heartbeats.is_long_ago
        return [peer for peer in awaited if peer in gone or is_long_ago(self._heard_at[peer])]

    def _new_rounds(self, absent: tuple[str, ...], returned: Returned) -> Rounds:
        name = RoundsName(self.interval, self._terms.revision, absent, returned)
        return Rounds(self.position, name, self._heartbeats.journal, self._boot)

    def _start_again(self, names: Iterable[str], returns: Returned, now: float) -> list[Envelope]:
        rounds, roles = self.rounds, self.position.rules.members
        out = {*rounds.absent, *(name for name in names if name in roles)}
        returned = tuple(sorted({*rounds.returned, *returns}))
        if len(out) == len(rounds.absent) and returned != rounds.returned and not self._can_repeat:
            out |= {name for name, _ in returns if name in roles}
            self.has_given_up = self.position.name in out
        absent = tuple(sorted(out))
        if self.has_given_up or (absent, returned) == (rounds.absent, rounds.returned):
            return []
        if rounds.round:
            self._earlier = [*self._earlier[1 - EARLIER_ROUNDS_KEPT :], rounds]
        self.rounds = self._new_rounds(absent, returned)
        greetings = self.rounds.open()
        return greetings if self.pace.may_greet(now) else []

    @property
    def _can_repeat(self) -> bool:
        """A neighbour of the first release starts again only for a new absentee."""
        rounds = self.rounds
        is_stuck = rounds.round > 0 and any(it.boot is None for it in rounds.hellos.values())
        return not is_stuck and len(rounds.returned) < MOST_RETURNS

    def _notice_return(
        self, sender: str, message: NegotiationMessage, now: float
    ) -> list[Envelope]:
        if not isinstance(message, Hello) or sender in self.rounds.absent:
            return []
        if message.boot in (self._boots[sender], None):
            return []
        return self._start_again((), ((sender, str(message.boot)),), now)

    def _await_round(self, now: float) -> None:
        """On a slow link or a busy host, asking again too soon would only triple the traffic."""
        self.pace.move(now, 2 * self._heartbeats.delay)

    def _take(self, sender: str, message: NegotiationMessage, now: float) -> list[Envelope]:
        self._heard_at[sender] = self._heartbeats.echoes
        if isinstance(message, Offer):
            return self.rounds.take(sender, message)
        if isinstance(message, Missing):
            # Only with an earlier start of this process can a neighbour have come so far.
            self.has_given_up |= message.returned is None and message.round > self.rounds.round + 1
            return self.rounds.resend(sender, message.round)
        if isinstance(message, Hello):
            return self.rounds.greet(sender, message)
        return self._follow(sender, message, now) if isinstance(message, Closed) else []

    def _same_rules(self, sender: str, hello: Hello) -> bool:
        if hello.rules == self.position.rules.digest:
            self._health.resolve("rules", sender)
            self._boots.setdefault(sender, hello.boot)
            return True
        self._health.report(
            "rules",
            sender,
            f"{sender} follows other market rules and is left out. Give both the same `market` "
            "section, price cap, units and list of participants.",
        )
        return False

    def _reconcile(self, sender: str, message: NegotiationMessage, now: float) -> list[Envelope]:
        if sender in self.rounds.absent:
            return [(sender, self.rounds.closed(False))] if isinstance(message, Missing) else []
        if isinstance(message, Closed):
            return self._follow(sender, message, now)
        if self.position.name in message.absent or sender in message.absent:
            return self._part_with(sender, message, now)
        envelopes: list[Envelope] = []
        if sender in self._boots:
            envelopes = self._start_again(message.absent, message.returned or (), now)
        if self.rounds.includes(message) and sender not in self.rounds.absent:
            return envelopes + self._take(sender, message, now)
        self._heard_at[sender] = self._heartbeats.echoes
        if isinstance(message, Missing) and not envelopes:
            return [self.rounds.greeting(sender)]
        return envelopes

    def _follow(self, sender: str, closed: Closed, now: float) -> list[Envelope]:
        if closed.failure and sender in self._boots and self.position.name not in closed.absent:
            self.rounds.failure = closed.failure
            return []
        for rounds in (self.rounds, *self._earlier):
            if rounds.includes(closed) and closed.round and rounds.adopt(closed.round):
                self.rounds = rounds
                return []
        was_included = closed.round is not None and self.position.name not in closed.absent
        self.has_missed_close |= was_included and self.pace.waits
        return self._part_with(sender, closed, now)

    def _part_with(self, sender: str, message: NegotiationMessage, now: float) -> list[Envelope]:
        if self.position.name in message.absent:
            self.pace.hush(now)
        return self.leave_out([sender], now)
