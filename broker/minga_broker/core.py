"""The shape of a core: a message or the time goes in, and envelopes come out.

A core does no I/O and reads no clock. A host runs it: over MQTT or inside one process (both in
`runtime`), or on a simulated network. Any envelope may be lost, repeated or late.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from minga_broker.messages.base import Channel, Message

EVERYONE = "@all"
PLANT = "@plant"
RECORDER = "@recorder"
OPERATOR = "@operator"
NETWORK = "@network"

Envelope = tuple[str, Message]
"""A receiver and a message. The host adds the sender."""


class Subscription(NamedTuple):
    """Envelopes on `channel` addressed to `receiver`, from `sender` or else from anyone."""

    channel: Channel
    receiver: str
    sender: str | None = None


class CoreError(Exception):
    """A core cannot go on. The message is for the user, and says what to do."""


class Core:
    """The logic of one process on one bus. Times are seconds since 1970."""

    name: str
    subscriptions: Sequence[Subscription]
    """To listen to more, a core replaces these while it is awake."""

    @property
    def due(self) -> float:
        """When `wake` next has work. A host may also wake a core early."""
        return math.inf

    def wake(self, now: float) -> list[Envelope]:
        """Do what is due."""
        return []

    def receive(self, sender: str, message: Message, now: float) -> list[Envelope]:
        """Take a message that is well formed, but may be stale, repeated or from a stranger."""
        raise NotImplementedError

    def reject(self, sender: str, reason: str, now: float) -> list[Envelope]:
        """Learn that something unreadable came from `sender`, and was dropped."""
        return []

    def leave(self, now: float) -> list[Envelope]:
        """Say goodbye before a clean stop."""
        return []


class PeriodicTimer:
    """A repeating timer that is due at once, and is not stalled by a clock set back."""

    def __init__(self, period: float) -> None:
        self.period = period
        self.due = 0.0

    def fires(self, now: float) -> bool:
        """Whether the time has come. If so, the next period starts."""
        if self.due - 2 * self.period <= now < self.due:
            return False
        self.restart(now)
        return True

    def restart(self, now: float) -> None:
        """Put the next firing one whole period away."""
        self.due = now + self.period
