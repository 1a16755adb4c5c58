"""Users' names in topics and paths. Topics are `minga/<grid>/<channel>/<receiver>/<sender>`."""

import hashlib
import re
import unicodedata
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import TypeVar
from urllib.parse import quote, unquote

from minga_broker.core import Subscription

K = TypeVar("K")
V = TypeVar("V")

TOPICS_KEPT = 65_536
FILTERS_A_PACKET = 8
"""Some hosted brokers hang up at a SUBSCRIBE with more."""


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


def probe_topic(grid: str, name: str) -> str:
    """Where a process writes to itself, to learn whether the broker lets it be `name`."""
    return topic(grid, "probe", name, name)


def topic_filter(grid: str, subscription: Subscription) -> str:
    channel, receiver, sender = subscription
    source = "+" if sender is None else level(sender)
    return f"minga/{level(grid)}/{channel}/{level(receiver)}/{source}"


def in_batches(filters: Sequence[str]) -> list[list[tuple[str, int]]]:
    """The filters of each SUBSCRIBE, at QoS 0."""
    starts = range(0, len(filters), FILTERS_A_PACKET)
    return [[(each, 0) for each in filters[at : at + FILTERS_A_PACKET]] for at in starts]


def channel_and_sender(name: str) -> tuple[str, str]:
    """The parts of a topic that matched one of our filters. Any other has no channel."""
    *_, channel, _, sender = f"//{name}".split("/")
    return channel, unquote(sender)


class _Remembered(dict[K, V]):
    """Unlike `lru_cache`, it writes nothing when it is read."""

    def __init__(self, make: Callable[[K], V]) -> None:
        self._make = make

    def __missing__(self, key: K) -> V:
        if len(self) >= TOPICS_KEPT:  # strangers choose what is looked up
            self.clear()
        self[key] = value = self._make(key)
        return value


class Topics:
    """One core's topics, each worked out once."""

    def __init__(self, grid: str, name: str) -> None:
        self.parts = _Remembered(channel_and_sender)
        self.written = _Remembered[tuple[str, str], str](lambda to: topic(grid, *to, name))
        """By channel and receiver."""
