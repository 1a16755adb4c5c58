"""What stands between a core and a broker that it does not trust. It does no I/O.

Invariants:
- Where keys are required, only the plant's ticks go out or come in as clear text. That depends on
  the keyring alone, and on nothing that is heard.
- Where they are optional, whoever has been heard sealed is spoken to sealed.
- The core never learns of what is dropped, so it cannot blame the peer whose name was used.

| Frame that opens | Stream is proved | Stream is not proved yet |
|---|---|---|
| A number seen before | Dropped: `repeated` | The same |
| A challenge | Answered with a proof | The same |
| A proof | Ignored | What was held is taken as if it came now |
| Any other | Delivered, or under the floor `stale` | Held and challenged, and in the end `stale` |
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from minga_broker.core import EVERYONE, OPERATOR, PLANT, Core, Envelope, Subscription
from minga_broker.messages.base import Message
from minga_broker.messages.codec import SEALED_MARK, UnreadableError, decode, encode
from minga_broker.messages.field import Tick
from minga_broker.messages.records import Status
from minga_broker.sealing.drops import Reason
from minga_broker.sealing.keyring import Keyring
from minga_broker.sealing.pairs import Pairs
from minga_broker.sealing.primitives import InvalidTag
from minga_broker.sealing.routes import WAY_BACK, carried, hearers_of, subscriptions_of
from minga_broker.sealing.streams import (
    CHALLENGE,
    HEAD_END,
    HEARTBEAT,
    MESSAGE,
    NONCE,
    NONCE_END,
    OPENING,
    PROOF,
    STATUS,
    Incoming,
    Outgoing,
)

ASK_AGAIN_SECONDS = 0.25
HOLD_SECONDS = 5.0
MOST_HELD = 256
STREAMS_KEPT = 4
"""Of each sender on a channel: so many that are proved, and as many that are not."""

Route = tuple[str, str]
"""A channel, and the name at its other end."""
Packet = tuple[Route, bytes]
Opened = Sequence[tuple[str, bytes]]
"""Encoded messages, each with the channel that it belongs on."""


class Seal:
    """One core's, and of one thread. What it drops is added to `counts`, by reason."""

    def __init__(self, core: Core, keyring: Keyring, counts: Counter[str]) -> None:
        self.outbox: list[Packet] = []
        """Challenges and proofs, which the next `seal` gives out."""
        self._core = core
        self._keyring = keyring
        self._counts = counts
        self._keys = keyring.held
        self._pairs = Pairs(core.name, *self._keys)
        self._outgoing: dict[Route, Outgoing] = {}
        self._incoming: dict[Route, dict[bytes, Incoming]] = {}
        self._holding: dict[Incoming, Route] = {}
        self._heard_sealed: set[str] = set()
        self._prompted: dict[Route, float] = {}
        self._status: Status | None = None

    @property
    def subscriptions(self) -> list[Subscription]:
        return subscriptions_of(self._core)

    def seal(self, envelopes: Sequence[Envelope]) -> list[Packet]:
        """All that is to be published now."""
        if self._keyring.held is not self._keys:
            self._follow_keys()
        for receiver, message in envelopes:
            route = message.channel, receiver
            if route[0] != "record" and (stream := self._outgoing.get(route)):
                self.outbox.append((route, stream.frame(MESSAGE, encode(message))))
            else:
                self._address(receiver, message)
        packets, self.outbox = self.outbox, []
        return packets

    def open(self, route: Route, payload: bytes, now: float) -> Opened:
        """What the core may have of one payload, and of any that were held for it."""
        if self._keyring.held is not self._keys:
            self._follow_keys()
        streams = self._incoming.get(route)
        if not streams or (stream := streams.get(payload[:HEAD_END])) is None:
            return self._open_unknown(route, payload, now)
        return self._open_frame(route, stream, payload, now)

    def wake(self, now: float) -> None:
        """Challenge again, or give up. Call it every second or so."""
        for stream, route in list(self._holding.items()):
            if abs(now - stream.held_since) > HOLD_SECONDS:
                self._give_up(route, stream, now)
            else:
                self._challenge(route, stream, now)

    def _address(self, receiver: str, message: Message) -> None:
        if isinstance(message, Status):
            self._status = message = self._keyring.drops.added_to(message)
            if self._is_sealed(receiver) or self._is_sealed(OPERATOR):
                self._send(("answer", OPERATOR), STATUS, encode(message))
        route, plain = (message.channel, receiver), encode(message)
        if message.channel == "presence":
            hearers = hearers_of(self._core) if receiver == EVERYONE else [receiver]
            for hearer in filter(self._is_sealed, hearers):
                self._send(("peer", hearer), HEARTBEAT, plain)
        if isinstance(message, Tick) or not self._is_sealed(receiver):
            self.outbox.append((route, plain))
        elif message.channel != "presence":
            self._send(route, MESSAGE, plain)

    def _is_sealed(self, peer: str) -> bool:
        return self._pairs.public.required or peer in self._heard_sealed

    def _send(self, route: Route, content: int, plain: bytes) -> None:
        """Nothing goes to a name that has no key."""
        if stream := self._outgoing.get(route) or self._pairs.outgoing(*route):
            self._outgoing[route] = stream
            self.outbox.append((route, stream.frame(content, plain)))

    def _open_unknown(self, route: Route, payload: bytes, now: float) -> Opened:
        if not payload.startswith(SEALED_MARK):
            return self._open_clear(route, payload, now)
        if route[0] == "record" and self._core.name == OPERATOR:  # it is the recorder's to open
            return ()
        is_frame = payload.startswith(OPENING) and route[0] in WAY_BACK
        if is_frame and (stream := self._pairs.incoming(*route, payload[:HEAD_END])):
            return self._open_frame(route, stream, payload, now)
        return self._drop("forged", route, now)

    def _open_clear(self, route: Route, payload: bytes, now: float) -> Opened:
        is_tick = route == ("measure", PLANT) and _is_tick(payload)
        if is_tick or not self._pairs.public.required:
            return ((route[0], payload),)
        self._prompt(route, now)
        return self._drop("unsealed", route, now)

    def _prompt(self, route: Route, now: float) -> None:
        """An empty challenge, which makes a sender for whom keys are optional start to seal."""
        channel, sender = route
        if channel not in WAY_BACK or sender not in self._pairs.public.current:
            return
        if route not in self._prompted or abs(now - self._prompted[route]) > ASK_AGAIN_SECONDS:
            self._prompted[route] = now
            self._send((WAY_BACK[channel], sender), CHALLENGE, b"")

    def _open_frame(self, route: Route, stream: Incoming, payload: bytes, now: float) -> Opened:
        nonce = payload[HEAD_END:NONCE_END]
        try:
            plain = stream.decrypt(nonce, payload[NONCE_END:], None)
        except (InvalidTag, ValueError):  # the latter if it is cut off within its nonce
            return self._drop("forged", route, now)
        content, number = NONCE.unpack(nonce)
        if not stream.is_new(number):
            return self._drop("repeated", route, now)
        if content == MESSAGE and number >= stream.floor:
            return ((route[0], plain),)
        self._keep(route, stream, now)
        return self._take(route, stream, (content, number, plain), now)

    def _take(
        self, route: Route, stream: Incoming, frame: tuple[int, int, bytes], now: float
    ) -> Opened:
        content, number, plain = frame
        if content == CHALLENGE:
            self._answer((WAY_BACK[route[0]], route[1]), plain, now)
        elif content == PROOF:
            return self._release(route, stream, now) if stream.take_proof(plain) else ()
        elif number >= stream.floor:
            channel = route[0] if content == MESSAGE else carried(self._core, content, route[0])
            return ((channel, plain),) if channel else ()
        elif stream.is_proved or len(stream.held) == MOST_HELD:
            self._drop("stale", route, now)
        else:
            self._hold(route, stream, frame, now)
        return ()

    def _keep(self, route: Route, stream: Incoming, now: float) -> None:
        """Remember a stream whose frame has opened. To forget one only costs a new challenge."""
        streams = self._incoming.setdefault(route, {})
        if stream.head not in streams:
            streams[stream.head] = stream
            self._heard_sealed.add(route[1])
            for is_proved in (True, False):
                alike = [each for each in streams.values() if each.is_proved == is_proved]
                for old in alike[:-STREAMS_KEPT]:
                    self._give_up(route, streams.pop(old.head), now)

    def _hold(
        self, route: Route, stream: Incoming, frame: tuple[int, int, bytes], now: float
    ) -> None:
        if not stream.held:
            self._holding[stream], stream.held_since = route, now
        stream.held.append(frame)
        self._challenge(route, stream, now)

    def _challenge(self, route: Route, stream: Incoming, now: float) -> None:
        if abs(now - stream.asked) > ASK_AGAIN_SECONDS:
            stream.asked = now
            self._send((WAY_BACK[route[0]], route[1]), CHALLENGE, stream.head + stream.challenge)

    def _answer(self, route: Route, challenge: bytes, now: float) -> None:
        """A challenge to another copy or an earlier start of this process is not for this one."""
        stream = self._outgoing.get(route)
        if stream and challenge.startswith(stream.head):
            self.outbox.append((route, stream.proof(challenge[HEAD_END:])))
        elif challenge:
            return
        if route == ("answer", OPERATOR) and self._status:  # a visit need not wait for the next
            self._send(route, STATUS, encode(replace(self._status, clock=now)))

    def _release(self, route: Route, stream: Incoming, now: float) -> Opened:
        self._holding.pop(stream, None)
        held, stream.held = stream.held, []
        return [each for frame in held for each in self._take(route, stream, frame, now)]

    def _give_up(self, route: Route, stream: Incoming, now: float) -> None:
        self._holding.pop(stream, None)
        for _ in stream.held:
            self._drop("stale", route, now)
        stream.held = []

    def _drop(self, reason: Reason, route: Route, now: float) -> Opened:
        self._counts[reason] += 1
        self._keyring.drops.note(reason, route[1], now)
        return ()

    def _follow_keys(self) -> None:
        """End the streams of keys that were replaced or revoked. The others go on."""
        self._keys = self._keyring.held
        old, self._pairs = self._pairs, Pairs(self._core.name, *self._keys)
        peers = {peer for _, peer in (*self._outgoing, *self._incoming)}
        ended = {peer for peer in peers if not self._pairs.agrees_with(old, peer)}
        self._outgoing = {to: it for to, it in self._outgoing.items() if to[1] not in ended}
        self._incoming = {by: it for by, it in self._incoming.items() if by[1] not in ended}
        self._holding = {it: by for it, by in self._holding.items() if by[1] not in ended}


def _is_tick(payload: bytes) -> bool:
    """It is decoded in full, since a map can name a second kind after the first."""
    try:
        return isinstance(decode(payload, "measure"), Tick)
    except UnreadableError:
        return False
