"""One interval's negotiation among whoever is there.

Invariants:
- The set of absentees only grows. Every message carries it, and the receiver adds it to its own.
  Whenever it grows the rounds start again, so all who can still talk end up in the same rounds.
- Only silence that a participant is sure of counts: it is measured in its own heartbeats coming
  back from the broker. One that is cut off, or was frozen, accuses nobody.
- Nobody is left out on one side only. A participant that learns it is out drops the sender.

| From a neighbour                    | Then                                              |
|-------------------------------------|---------------------------------------------------|
| Anything, when it is absent         | Tell it `Closed` if it is waiting                 |
| `Closed` on a round held here       | Close on that round                               |
| `Closed` with a failure             | Fail too                                          |
| Any other `Closed`                  | Leave it out                                      |
| Anything that lists us as absent    | Leave it out                                      |
| `Hello` with other rules            | Leave it out                                      |
| New absentees, after a sound `Hello`| Add them, start again, and go on to the rows below|
| Anything with other absentees       | Send our `Hello` if it is waiting                 |
| `Hello`, `Offer`                    | Into the rounds                                   |
| `Missing`                           | Send the message again                            |
| Something unreadable or absurd      | Drop it; leave it out at the third                |
| Nothing, for the patience           | Leave it out                                      |
"""

from collections.abc import Iterable

from minga_agent.health import Health
from minga_agent.negotiation.heartbeats import Heartbeats
from minga_agent.negotiation.method import Position
from minga_agent.negotiation.rounds import Rounds
from minga_broker.core import Envelope
from minga_broker.messages.market import (
    Closed,
    Hello,
    Missing,
    NegotiationMessage,
    Offer,
    SpotOffer,
)
from minga_broker.mqtt.backoff import Backoff

STRIKES = 3
EARLIER_ROUNDS_KEPT = 8


class Negotiation:
    """Runs until `over`. Then `rounds` has agreed or failed."""

    def __init__(
        self,
        position: Position,
        interval: int,
        heartbeats: Heartbeats,
        health: Health,
        backoff: Backoff,
    ) -> None:
        self.position = position
        self.interval = interval
        self.rounds = Rounds(
            position, interval, tuple(sorted(heartbeats.gone())), heartbeats.journal
        )
        self.opened = self.due = 0.0
        self._heartbeats = heartbeats
        self._health = health
        self._backoff = backoff
        self._earlier: list[Rounds] = []
        self._heard_at = dict.fromkeys(self.rounds.peers, heartbeats.echoes)
        self._strikes: dict[str, int] = {}
        self._vetted: set[str] = set()
        self._max_power, self._max_price = position.rules.max_power, position.rules.max_price

    @property
    def over(self) -> bool:
        return self.rounds.agreed is not None or self.rounds.failure is not None

    @property
    def alone(self) -> bool:
        """Whether the participant has neighbours, and all are left out."""
        return not self.rounds.peers and bool(self.position.rules.graph[self.position.name])

    def open(self, now: float) -> list[Envelope]:
        self.opened = now
        self._await_round(now)
        return self.rounds.open()

    def receive(self, sender: str, message: NegotiationMessage, now: float) -> list[Envelope]:
        """Take a neighbour's message about this interval."""
        rounds, before = self.rounds, self.rounds.round
        if flaw := self._flaw(message):
            self._health.counts["rejected"] += 1
            self._health.report("message", sender, f"Dropped {flaw} from {sender}.")
            envelopes = self.strike(sender)
        elif isinstance(message, Hello) and not self._same_rules(sender, message):
            envelopes = self.leave_out([sender])
        elif message.absent == rounds.absent and sender not in rounds.absent:
            envelopes = self._take(sender, message)
        else:
            envelopes = self._reconcile_absentees(sender, message)
        if self.rounds is not rounds or rounds.round != before:
            self._await_round(now)
        return envelopes

    def receive_offer(self, sender: str, offer: Offer, now: float) -> list[Envelope]:
        """`receive`, by a shorter way for a sound offer from a neighbour in the same rounds."""
        rounds = self.rounds
        is_sound = abs(offer.power) <= self._max_power and abs(offer.price) <= self._max_price
        if not is_sound or offer.absent != rounds.absent or sender in rounds.absent:
            return self.receive(sender, offer, now)
        self._heard_at[sender] = self._heartbeats.echoes
        if envelopes := rounds.take(sender, offer):
            self._await_round(now)
        return envelopes

    def wake(self, now: float) -> list[Envelope]:
        """Leave out the silent, and ask the others again."""
        self.due = now + self._backoff.next()
        awaited = self.rounds.awaited
        if silent := [
            peer for peer in awaited if self._heartbeats.is_long_ago(self._heard_at[peer])
        ]:
            return self.leave_out(silent)
        self._health.counts["asked_again"] += len(awaited)
        missing = Missing(self.interval, self.rounds.absent, self.rounds.round)
        return [(peer, missing) for peer in awaited]

    def strike(self, sender: str) -> list[Envelope]:
        """Count a dropped message against a neighbour."""
        self._strikes[sender] = self._strikes.get(sender, 0) + 1
        return self.leave_out([sender]) if self._strikes[sender] >= STRIKES else []

    def leave_out(self, names: Iterable[str]) -> list[Envelope]:
        """Start again without them, unless they are out already."""
        known = (name for name in names if name in self.position.rules.roles)
        absent = tuple(sorted({*self.rounds.absent, *known}))
        if absent == self.rounds.absent:
            return []
        if self.rounds.round:
            self._earlier = [*self._earlier[1 - EARLIER_ROUNDS_KEPT :], self.rounds]
        self.rounds = Rounds(self.position, self.interval, absent, self._heartbeats.journal)
        self._heard_at = dict.fromkeys(self.rounds.peers, self._heartbeats.echoes)
        return self.rounds.open()

    def _await_round(self, now: float) -> None:
        """On a slow link or a busy host, asking again too soon would only triple the traffic."""
        self.due = now + self._backoff.reset(2 * self._heartbeats.delay)

    def _take(self, sender: str, message: NegotiationMessage) -> list[Envelope]:
        self._heard_at[sender] = self._heartbeats.echoes
        if isinstance(message, Offer):
            return self.rounds.take(sender, message)
        if isinstance(message, Missing):
            return self.rounds.resend(sender, message.round)
        if isinstance(message, Hello):
            return self.rounds.greet(sender, message)
        return self._follow(sender, message) if isinstance(message, Closed) else []

    def _flaw(self, message: NegotiationMessage) -> str | None:
        rules = self.position.rules
        if isinstance(message, Offer) and rules.is_absurd(message.power, message.price):
            return f"an absurd offer of {message.power:g} {rules.power_unit} at {message.price:g}"
        if isinstance(message, SpotOffer):
            dearest = message.state.a * message.state.spare + message.state.b
            return f"an absurd state, at up to {dearest:g}" if rules.is_absurd(0, dearest) else None
        if isinstance(message, Hello) and message.rules == rules.digest:
            return (
                "absurd magnitudes"
                if rules.is_absurd(message.size or 0, message.price or 0)
                else None
            )
        return None

    def _same_rules(self, sender: str, hello: Hello) -> bool:
        if hello.rules == self.position.rules.digest:
            self._health.resolve("rules", sender)
            self._vetted.add(sender)
            return True
        self._health.report(
            "rules",
            sender,
            f"{sender} follows other market rules and is left out. Give both the same `market` "
            "section, price cap, units and list of participants.",
        )
        return False

    def _reconcile_absentees(self, sender: str, message: NegotiationMessage) -> list[Envelope]:
        if sender in self.rounds.absent:
            refusal = Closed(self.interval, self.rounds.absent, None)
            return [(sender, refusal)] if isinstance(message, Missing) else []
        if isinstance(message, Closed):
            return self._follow(sender, message)
        if self.position.name in message.absent or sender in message.absent:
            return self.leave_out([sender])
        envelopes = self.leave_out(message.absent) if sender in self._vetted else []
        if message.absent == self.rounds.absent:
            return envelopes + self._take(sender, message)
        self._heard_at[sender] = self._heartbeats.echoes
        if isinstance(message, Missing) and not envelopes:
            return [(sender, self.rounds.hello)]
        return envelopes

    def _follow(self, sender: str, closed: Closed) -> list[Envelope]:
        if closed.failure and sender in self._vetted and self.position.name not in closed.absent:
            self.rounds.failure = closed.failure
            return []
        for rounds in (self.rounds, *self._earlier):
            if rounds.absent == closed.absent and closed.round and rounds.adopt(closed.round):
                self.rounds = rounds
                return []
        return self.leave_out([sender])
