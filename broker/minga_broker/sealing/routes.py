"""Which way sealed frames go. They need no topic that the first release's access rules deny."""

from minga_broker.core import OPERATOR, Core, Subscription
from minga_broker.sealing.streams import HEARTBEAT, STATUS

WAY_BACK = {
    "peer": "peer",
    "presence": "peer",
    "plan": "plan",
    "record": "replay",
    "replay": "record",
    "event": "answer",
    "answer": "event",
    "command": "measure",
    "measure": "command",
}
"""The channel on which the sender of each can be challenged."""

_CARRIED = {(HEARTBEAT, "peer"): "presence", (STATUS, "answer"): "record"}
"""A frame has one reader. So what several read in clear is copied to each, on another channel."""


def subscriptions_of(core: Core) -> list[Subscription]:
    """The core's own, and those that bring the operator's copies and its challenges."""
    wanted = list(core.subscriptions)
    for channel, _, sender in core.subscriptions:
        if channel == "record" and core.name == OPERATOR:
            wanted.append(Subscription("answer", OPERATOR, sender))
        elif channel == "replay":
            wanted.append(Subscription("event", core.name, OPERATOR))
    return list(dict.fromkeys(wanted))


def carried(core: Core, content: int, channel: str) -> str | None:
    """The channel that such a copy belongs on. None if the core does not listen to that."""
    own = _CARRIED.get((content, channel))
    return own if any(it.channel == own for it in core.subscriptions) else None


def hearers_of(core: Core) -> list[str]:
    """Who gets its heartbeats: those whose own it listens to, itself among them."""
    return [it.sender for it in core.subscriptions if it.channel == "presence" and it.sender]
