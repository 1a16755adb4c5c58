"""An operator's disturbance, sent to a live plant or a spot microgrid until it answers."""

import contextlib
import secrets
import threading
import time
import unicodedata

from minga.errors import InputError, RunError
from minga.faults import suggest
from minga.live.deployed import Deployed
from minga.live.jobs import OperatorJob
from minga.live.recurrence import RESEND_SECONDS, Recurrence, describe, opposite, who
from minga.live.serve import Metrics, serve_until_stopped
from minga_broker.core import OPERATOR, PLANT, Core, Envelope, PeriodicTimer, Subscription
from minga_broker.messages.base import Message
from minga_broker.messages.field import Action, Disturbance, Fault, Receipt
from minga_broker.metrics.meter import Metering
from minga_broker.mqtt.link import Link
from minga_broker.mqtt.refusals import ConnectError
from minga_broker.runtime.service import run_loop, stopping_on_signals
from minga_broker.runtime.visit import visit
from minga_broker.schema import LARGEST, parse_duration

ANSWER_SECONDS = 5.0


class _Sender(Core):
    name = OPERATOR

    def __init__(self, receiver: str, disturbance: Disturbance) -> None:
        self.subscriptions = (Subscription("answer", OPERATOR, receiver),)
        self._receiver = receiver
        self.receipt: Receipt | None = None
        self._disturbance = disturbance
        self._repeat = PeriodicTimer(RESEND_SECONDS)

    @property
    def due(self) -> float:
        return self._repeat.due

    def wake(self, now: float) -> list[Envelope]:
        return [(self._receiver, self._disturbance)] if self._repeat.fires(now) else []

    def receive(self, sender: str, message: Message, now: float) -> list[Envelope]:
        if isinstance(message, Receipt) and message.id == self._disturbance.id:
            self.receipt = message
        return []


def make_event(
    job: OperatorJob, device: str, action: Action, change: float, fault: Fault | None = None
) -> Disturbance:
    if fault and job.info.mechanism == "spot":
        raise InputError("--fault needs a plant that serves Modbus, and a spot market has none.")
    if job.info.mechanism == "p2p" and job.info.nominal_frequency is None and not job.may_rehearse:
        raise InputError(
            "This grid has no plant to disturb. Add a `plant` section to its scenario."
        )
    known = [f"{owner}.{name}" for owner, own in job.info.participants.items() for name in own]
    if (device := unicodedata.normalize("NFC", device)) not in known:
        raise InputError(f"There is no device {device!r}. {suggest(device, known)}")
    if not abs(change) <= LARGEST:
        raise InputError(f"--change: {change} is no power. Give a number in {job.info.power_unit}.")
    return Disturbance(secrets.token_hex(8), device, action, change, fault)


def seconds_of(option: str, text: str) -> float:
    try:
        seconds = parse_duration(text)
    except ValueError as error:
        raise InputError(f"{option}: {error}.") from None
    if not 0 < seconds <= LARGEST:
        raise InputError(f"{option}: {text} is out of range. Give a time above 0s.")
    return seconds


def _route(job: OperatorJob, event: Disturbance) -> tuple[str, Link]:
    """Who applies an event, and the link that reaches it."""
    if job.info.mechanism == "spot":
        return event.device.rpartition(".")[0], job.market
    return PLANT, job.field


def disturb(job: OperatorJob, event: Disturbance) -> None:
    """Return once it is accepted. Repeats carry one id, so it is applied once."""
    receiver, link = _route(job, event)
    sender = _Sender(receiver, event)
    try:
        run_loop(visit(sender, link, ANSWER_SECONDS, lambda: sender.receipt is not None))
    except ConnectError as error:
        raise RunError(str(error)) from None
    if sender.receipt is None:
        raise RunError(
            f"{who(receiver)} of {link.grid!r} did not answer in {ANSWER_SECONDS:g} s. Check that "
            "it runs on this broker, and that the broker's access rules (ACL) let you send events."
        )
    if not sender.receipt.accepted:
        raise RunError(f"{who(receiver)} refused: {sender.receipt.reason}")
    print(describe(event, job.info.power_unit), flush=True)


def disturb_for(job: OperatorJob, event: Disturbance, seconds: float) -> None:
    """Undo it after that long, or at once on SIGTERM or Ctrl-C."""
    stop = threading.Event()
    with stopping_on_signals(stop):
        disturb(job, event)
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0 and not stop.wait(min(left, 1.0)):
            pass
        disturb(job, opposite(event))


def disturb_every(
    job: OperatorJob,
    event: Disturbance,
    every: float,
    length: float,
    metrics: Metrics,
    target: str | Deployed | None = None,
) -> None:
    """Until stopped. It waits for a broker or a plant that is not there."""
    if length >= every:
        raise InputError("--for must be shorter than --every, to leave a pause between events.")
    receiver, link = _route(job, event)
    core = Recurrence(event, every, length, job.info.power_unit, receiver, job.heartbeat)
    cores = contextlib.nullcontext([[(core, link)]])
    serve_until_stopped(cores, Metering("operator", link.grid), metrics, target)
