"""An operator's disturbance, sent to a live plant until it answers."""

import secrets

from minga.errors import InputError, RunError
from minga.live.jobs import OperatorJob
from minga.live.visit import visit
from minga.scenario.faults import suggest
from minga_broker.messages.base import Message
from minga_broker.messages.field import Action, Disturbance, Receipt
from minga_broker.node import OPERATOR, PLANT, Letter, Node, Pulse, Subscription
from minga_broker.schema import LARGEST
from minga_broker.service import run_loop

ANSWER_SECONDS = 5.0


class _Sender(Node):
    name = OPERATOR
    subscriptions = (Subscription("answer", OPERATOR, PLANT),)

    def __init__(self, disturbance: Disturbance) -> None:
        self.receipt: Receipt | None = None
        self._disturbance = disturbance
        self._repeat = Pulse(0.25)

    @property
    def due(self) -> float:
        return self._repeat.due

    def wake(self, now: float) -> list[Letter]:
        return [(PLANT, self._disturbance)] if self._repeat.fires(now) else []

    def receive(self, sender: str, message: Message, now: float) -> list[Letter]:
        if isinstance(message, Receipt) and message.id == self._disturbance.id:
            self.receipt = message
        return []


def disturb(job: OperatorJob, device: str, action: Action, change: float = 0.0) -> None:
    """Return once the plant has applied it. Repeats carry one id, so it is applied once."""
    known = [f"{owner}.{name}" for owner, own in job.info.participants.items() for name in own]
    if device not in known:
        raise InputError(f"There is no device {device!r}. {suggest(device, known)}")
    if not abs(change) <= LARGEST:
        raise InputError(f"--change: {change} is no power. Give a number in {job.info.power_unit}.")
    sender = _Sender(Disturbance(secrets.token_hex(8), device, action, change))
    run_loop(visit(sender, job.field, ANSWER_SECONDS, lambda: sender.receipt is not None))
    if sender.receipt is None:
        raise RunError(
            f"The plant of {job.field.grid!r} did not answer in {ANSWER_SECONDS:g} s. Check that "
            "it runs on this broker, and that the broker's access rules (ACL) let you send events."
        )
    if not sender.receipt.accepted:
        raise RunError(f"The plant refused: {sender.receipt.reason}")
