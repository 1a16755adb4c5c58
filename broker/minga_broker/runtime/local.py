"""Runs nodes inside one process, with no broker.

Letters arrive once and in order. Timers fire only when no letter is under way, and the clock
then jumps to the earliest, so nothing ever waits.
"""

import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

from minga_broker.core import Letter, Node, NodeError, Subscription
from minga_broker.messages.base import Channel, Message
from minga_broker.runtime.garbage import rare_collections

Inboxes = dict[Node, list[tuple[str, Message]]]


class Router:
    """Finds the nodes of one bus that a letter reaches, as a broker would."""

    def __init__(self, nodes: Iterable[Node]) -> None:
        self._subscribers: dict[Subscription, list[Node]] = defaultdict(list)
        self._known: dict[str, dict[Channel, dict[str, list[Node]]]] = defaultdict(
            lambda: defaultdict(dict)
        )  # by sender, channel and receiver
        for node in nodes:
            for subscription in node.subscriptions:
                self._subscribers[subscription].append(node)

    def readers(self, sender: str, receiver: str, message: Message) -> list[Node]:
        known = self._known[sender][message.channel]
        if receiver not in known:
            known[receiver] = [
                *self._subscribers.get(Subscription(message.channel, receiver, sender), ()),
                *self._subscribers.get(Subscription(message.channel, receiver), ()),
            ]
        return known[receiver]

    def deliver(self, mail: Iterable[tuple[Node, list[Letter]]], skipped: float) -> None:
        """Deliver each sender's letters and all that they cause, `skipped` s ahead of the clock.

        A node takes all that waits for it in one go. In a large market that spares it most of the
        time that it would spend being fetched from memory.
        """
        inboxes: Inboxes = {}
        for node, letters in mail:
            self._sort(node.name, letters, inboxes)
        while inboxes:
            wave, inboxes = inboxes, {}
            for node, inbox in wave.items():
                now = time.time() + skipped
                for sender, message in inbox:
                    if answers := node.receive(sender, message, now):
                        self._sort(node.name, answers, inboxes)

    def _sort(self, sender: str, letters: list[Letter], inboxes: Inboxes) -> None:
        known = self._known[sender]
        for receiver, message in letters:
            nodes = known[message.channel].get(receiver)
            for node in nodes or self.readers(sender, receiver, message):
                if node in inboxes:
                    inboxes[node].append((sender, message))
                else:
                    inboxes[node] = [(sender, message)]


@rare_collections()
def run_locally(buses: Sequence[Sequence[Node]], finished: Callable[[], bool]) -> None:
    """Run the nodes of each bus until `finished`, which is asked whenever all is quiet."""
    routed = [(Router(nodes), nodes) for nodes in buses]
    skipped = 0.0
    while not finished():
        due = min(node.due for nodes in buses for node in nodes)
        if due == math.inf:
            raise NodeError("The run stalled: every process waits for another.")
        skipped = max(skipped, due - time.time())
        for router, nodes in routed:
            now = max(due, time.time() + skipped)
            woken = [(node, node.wake(now)) for node in nodes if node.due <= now]
            router.deliver(woken, skipped)
