"""Topics, and the messages that travel on them."""

import dataclasses

from contract.pinning import Pin
from contract.surface.types import alternatives, classes_in, hints
from minga_broker.messages.codec import KINDS, VERSION
from minga_broker.mqtt.access import ROUTES
from minga_broker.mqtt.topics import probe_topic, topic


def topics():
    for bus, routes in ROUTES.items():
        for route in routes:
            ends = (end if end[0] == "@" else "NAME" for end in (route.receiver, route.sender))
            readers = (f"also read by {each}" for each in route.also_read_by)
            yield Pin(topic("GRID", route.channel, *ends), [f"{bus} bus", *readers])
    yield Pin(probe_topic("GRID", "NAME"), ["either bus"])
    for name in ("Subestación 1", "a.b/c+d#e%"):
        yield Pin(f"the name {name}", [f"is spelled {topic('g', 'peer', 'r', name).split('/')[4]}"])


def messages():
    yield Pin("v", [str(VERSION)])
    for kind, message in KINDS.items():
        yield Pin(kind, ["message", f"on {message.channel}"])
        yield from _fields(kind, message)


def _fields(name, kind):
    """An earlier release sends no field that was added later, so that needs a default."""
    types = hints(kind)
    for field in dataclasses.fields(kind):
        subject, facts = f"{name}.{field.name}", alternatives(types[field.name])
        for inner in classes_in(types[field.name]):
            facts = [fact.replace(inner.__name__, "map") for fact in facts]
            yield from _fields(subject, inner)
        if field.default_factory is not dataclasses.MISSING:
            yield Pin(subject, [*facts, f"default {field.default_factory()!r}"])
        elif field.default is not dataclasses.MISSING:
            yield Pin(subject, [*facts, f"default {field.default!r}"])
        else:
            yield Pin(subject, facts, name)
