"""An event that is undone after a while, and may come again and again.

Invariants:
- Only what the plant has accepted is undone, and nothing new is applied until it is.
- A plant that has restarted has forgotten the event, so it is not undone there.
- Under the spot mechanism a microgrid takes the plant's place. It forgets only with its journal.
"""

import logging
import math
import secrets
from dataclasses import replace

from minga_broker.core import OPERATOR, PLANT, RECORDER, Core, Envelope, Subscription
from minga_broker.messages.base import Message
from minga_broker.messages.field import Action, Disturbance, Receipt
from minga_broker.messages.records import Status

RESEND_SECONDS = 0.25
RETRY_SECONDS = 1.0
PLANT_SILENCE = 2.5
"""Seconds without a status after which the plant may be another one."""

_UNDONE_BY: dict[Action, Action] = {"change": "change", "trip": "restore", "restore": "trip"}
_log = logging.getLogger(__name__)


def opposite(event: Disturbance) -> Disturbance:
    action = "restore" if event.fault else _UNDONE_BY[event.action]
    return Disturbance(secrets.token_hex(8), event.device, action, -event.change)


def describe(event: Disturbance, power_unit: str) -> str:
    if event.fault:
        return f"{event.device} has the fault {event.fault}."
    if event.action == "change":
        return f"{event.device} changed by {event.change:+g} {power_unit}."
    return f"{event.device} {'tripped' if event.action == 'trip' else 'restored'}."


def who(receiver: str) -> str:
    return "The plant" if receiver == PLANT else f"The microgrid {receiver}"


class Recurrence(Core):
    """Applies `event` as soon as the plant takes it, then `every` so many seconds, for `length`."""

    name = OPERATOR

    def __init__(
        self,
        event: Disturbance,
        every: float,
        length: float,
        power_unit: str,
        receiver: str = PLANT,
        heartbeat: float = 1.0,
    ) -> None:
        self.subscriptions = (
            Subscription("answer", OPERATOR, receiver),
            Subscription("record", RECORDER, receiver),
        )
        self._receiver = receiver
        self._silence = PLANT_SILENCE * (1.0 if receiver == PLANT else max(heartbeat, 1.0))
        self._event = self._next = event
        self._waits = length, every - length
        self._power_unit = power_unit
        self._in_force = False
        self._plant: str | None = None
        self._heard = -math.inf
        self._due = 0.0
        self._refusal: str | None = None

    @property
    def due(self) -> float:
        return self._due

    def wake(self, now: float) -> list[Envelope]:
        if now < self._due <= now + max(*self._waits, RETRY_SECONDS) + 1:
            return []
        self._due = now + RESEND_SECONDS
        return [(self._receiver, self._next)] if abs(now - self._heard) < self._silence else []

    def receive(self, sender: str, message: Message, now: float) -> list[Envelope]:
        if isinstance(message, Status):
            if message.journal != self._plant:
                self._prepare(in_force=False, due=now)
            self._plant, self._heard = message.journal, now
        elif isinstance(message, Receipt) and message.id == self._next.id:
            self._take(message, now)
        return []

    def leave(self, now: float) -> list[Envelope]:
        is_there = abs(now - self._heard) < self._silence
        return [(self._receiver, self._next)] if self._in_force and is_there else []

    def _take(self, receipt: Receipt, now: float) -> None:
        if receipt.accepted:
            _log.info("%s", describe(self._next, self._power_unit))
            self._prepare(not self._in_force, now + self._waits[self._in_force])
        else:
            if receipt.reason != self._refusal:
                _log.warning("%s refused: %s Trying on.", who(self._receiver), receipt.reason)
            self._prepare(self._in_force, now + RETRY_SECONDS)
        self._refusal = receipt.reason

    def _prepare(self, in_force: bool, due: float) -> None:
        again = replace(self._event, id=secrets.token_hex(8))
        self._next = opposite(again) if in_force else again
        self._in_force, self._due = in_force, due
