"""Runs cores inside one process, with no broker.

Envelopes arrive once and in order. Timers fire only when no envelope is under way, and the clock
then jumps to the earliest, so nothing ever waits.
"""

import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

from minga_broker.core import Core, CoreError, Envelope, Subscription
from minga_broker.messages.base import Channel, Message
from minga_broker.runtime.garbage import rare_collections

Inboxes = dict[Core, list[tuple[str, Message]]]


class Router:
    """Finds the cores of one bus that an envelope reaches, as a broker would."""

    def __init__(self, cores: Iterable[Core]) -> None:
        self._subscribers: dict[Subscription, list[Core]] = defaultdict(list)
        self._known: dict[str, dict[Channel, dict[str, list[Core]]]] = defaultdict(
            lambda: defaultdict(dict)
        )  # by sender, channel and receiver
        for core in cores:
            for subscription in core.subscriptions:
                self._subscribers[subscription].append(core)

    def readers(self, sender: str, receiver: str, message: Message) -> list[Core]:
        known = self._known[sender][message.channel]
        if receiver not in known:
            known[receiver] = [
                *self._subscribers.get(Subscription(message.channel, receiver, sender), ()),
                *self._subscribers.get(Subscription(message.channel, receiver), ()),
            ]
        return known[receiver]

    def deliver(self, mail: Iterable[tuple[Core, list[Envelope]]], skipped: float) -> None:
        """Deliver each sender's envelopes and all that they cause, `skipped` s ahead of the clock.

        A core takes all that waits for it in one go. In a large market that spares it most of the
        time that it would spend being fetched from memory.
        """
        inboxes: Inboxes = {}
        for core, envelopes in mail:
            self._sort(core.name, envelopes, inboxes)
        while inboxes:
            wave, inboxes = inboxes, {}
            for core, inbox in wave.items():
                now = time.time() + skipped
                for sender, message in inbox:
                    if answers := core.receive(sender, message, now):
                        self._sort(core.name, answers, inboxes)

    def _sort(self, sender: str, envelopes: list[Envelope], inboxes: Inboxes) -> None:
        known = self._known[sender]
        for receiver, message in envelopes:
            cores = known[message.channel].get(receiver)
            for core in cores or self.readers(sender, receiver, message):
                if core in inboxes:
                    inboxes[core].append((sender, message))
                else:
                    inboxes[core] = [(sender, message)]


@rare_collections()
def run_locally(buses: Sequence[Sequence[Core]], finished: Callable[[], bool]) -> None:
    """Run the cores of each bus until `finished`, which is asked whenever all is quiet."""
    routed = [(Router(cores), cores) for cores in buses]
    skipped = 0.0
    while not finished():
        due = min(core.due for cores in buses for core in cores)
        if due == math.inf:
            raise CoreError("The run stalled: every process waits for another.")
        skipped = max(skipped, due - time.time())
        for router, cores in routed:
            now = max(due, time.time() + skipped)
            woken = [(core, core.wake(now)) for core in cores if core.due <= now]
            router.deliver(woken, skipped)
