"""Who may write and read what. An identity's user name is its name as topics spell it."""

from collections.abc import Collection, Iterator
from typing import Literal, NamedTuple

from minga_broker.core import EVERYONE, NETWORK, OPERATOR, PLANT, RECORDER
from minga_broker.mqtt.topics import level, probe_topic

_PARTICIPANT = "a participant"


class Route(NamedTuple):
    """Who writes to whom on a channel. What is addressed to everyone, participants read."""

    channel: str
    sender: str
    receiver: str
    also_read_by: tuple[str, ...] = ()


ROUTES = {
    "market": (
        Route("peer", _PARTICIPANT, _PARTICIPANT),
        Route("plan", _PARTICIPANT, _PARTICIPANT),
        Route("presence", _PARTICIPANT, EVERYONE),
        Route("record", _PARTICIPANT, RECORDER, also_read_by=(OPERATOR,)),
        Route("replay", RECORDER, _PARTICIPANT),
        Route("event", OPERATOR, _PARTICIPANT),
        Route("answer", _PARTICIPANT, OPERATOR),
    ),
    "field": (
        Route("measure", PLANT, EVERYONE),
        Route("measure", PLANT, _PARTICIPANT),
        Route("command", _PARTICIPANT, PLANT),
        Route("event", OPERATOR, PLANT),
        Route("answer", PLANT, OPERATOR),
        Route("record", PLANT, RECORDER, also_read_by=(OPERATOR,)),
        Route("replay", RECORDER, PLANT),
    ),
}

Right = tuple[Literal["read", "write"], str]
"""An access and a topic filter."""


def username(name: str) -> str:
    return level(name)


def rights_of(name: str, grid: str, buses: Collection[str]) -> list[Right]:
    """All that `name` may do at a broker that carries these buses. Empty if it has no business.

    The network has a participant's rights on the market bus, and none on the field bus.
    """
    buses = [bus for bus in buses if name != NETWORK or bus == "market"]
    rights = [right for bus in buses for route in ROUTES[bus] for right in _on(route, name, grid)]
    probe = probe_topic(grid, name)
    return list(dict.fromkeys([*rights, ("write", probe), ("read", probe)])) if rights else []


def _on(route: Route, name: str, grid: str) -> Iterator[Right]:
    role = name if name.startswith("@") and name != NETWORK else _PARTICIPANT
    stem, own = f"minga/{level(grid)}/{route.channel}", level(name)
    sender, receiver = (
        "+" if end == _PARTICIPANT else end for end in (route.sender, route.receiver)
    )
    if role == route.sender:
        yield "write", f"{stem}/{receiver}/{own}"
    if role == route.receiver:
        yield "read", f"{stem}/{own}/{sender}"
    elif role in route.also_read_by or (role, route.receiver) == (_PARTICIPANT, EVERYONE):
        yield "read", f"{stem}/{receiver}/{sender}"
