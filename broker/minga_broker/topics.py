"""Users' names in topics and paths. Topics are `minga/<grid>/<channel>/<receiver>/<sender>`."""

import hashlib
import re
import unicodedata
from functools import lru_cache
from urllib.parse import quote, unquote

from minga_broker.node import Subscription
from minga_broker.packets import string


@lru_cache(maxsize=65536)
def level(name: str) -> str:
    """A name as one topic level, percent-encoded so that it can hold no wildcard or slash.

    Nor a dot, which NATS takes for a separator.
    """
    return quote(name, safe="@").replace(".", "%2E")


def file_name(name: str) -> str:
    """A name that is safe on any file system, and differs from others' even if case is ignored."""
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    plain = re.sub(r"[^a-z0-9_]+", "-", letters.lower()).strip("-")[:40]
    if plain == name and not re.fullmatch(r"con|prn|aux|nul|com\d|lpt\d", plain):
        return name
    return f"{plain or 'x'}-{hashlib.sha256(name.encode()).hexdigest()[:6]}"


def topic(grid: str, channel: str, receiver: str, sender: str) -> str:
    return f"minga/{level(grid)}/{channel}/{level(receiver)}/{level(sender)}"


@lru_cache(maxsize=65536)
def wire_topic(grid: str, channel: str, receiver: str, sender: str) -> bytes:
    """A topic as a packet holds it."""
    return string(topic(grid, channel, receiver, sender))


def probe_topic(grid: str, name: str) -> str:
    """Where a process writes to itself, to learn whether the broker lets it be `name`."""
    return topic(grid, "probe", name, name)


def topic_filter(grid: str, subscription: Subscription) -> str:
    channel, receiver, sender = subscription
    source = "+" if sender is None else level(sender)
    return f"minga/{level(grid)}/{channel}/{level(receiver)}/{source}"


@lru_cache(maxsize=65536)
def channel_and_sender(name: bytes) -> tuple[str, str]:
    """The parts of a topic that matched one of our filters. Any other has no channel."""
    *_, channel, _, sender = f"//{name.decode(errors='replace')}".split("/")
    return channel, unquote(sender)
