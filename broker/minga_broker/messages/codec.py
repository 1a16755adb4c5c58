"""Messages on the wire: a msgpack map with the version `v`, the `kind` and the fields."""

import dataclasses
import threading
from collections.abc import Callable
from functools import cache
from typing import Any

import msgpack
from pydantic import TypeAdapter, ValidationError

from minga_broker.messages import field, market, planning, records
from minga_broker.messages.base import Message

VERSION = 1
LARGEST_MESSAGE = 4 * 2**20
LARGEST_BETWEEN_PEERS = 256 * 2**10
SEALED_MARK = b"\xc1"
"""The first byte of a sealed frame. It is the one that msgpack never uses."""

KINDS: dict[str, type[Message]] = {
    cls.kind: cls
    for module in (market, planning, records, field)
    for cls in vars(module).values()
    if isinstance(cls, type) and issubclass(cls, Message) and "kind" in vars(cls)
}


class UnreadableError(Exception):
    """What a peer sent is no message of ours. The text completes "Dropped a message: …"."""


class _Packers(threading.local):
    """A packer is dear to make, and cannot be shared between threads."""

    def __init__(self) -> None:
        self.pack: Callable[[object], bytes] = msgpack.Packer(default=_as_map).pack


def encode(message: Message) -> bytes:
    return _packers.pack({"v": VERSION, "kind": message.kind, **_as_map(message)})


def opening_of(kind: type[Message]) -> bytes:
    """The first two fields of every encoded message of a kind."""
    return b"".join(map(msgpack.packb, ("v", VERSION, "kind", kind.kind)))


def decode(payload: bytes, channel: str) -> Message:
    """The validated message that came on `channel`."""
    limit = LARGEST_BETWEEN_PEERS if channel in ("peer", "plan", "presence") else LARGEST_MESSAGE
    if len(payload) > limit:
        raise UnreadableError(f"it has {len(payload)} bytes, and the limit is {limit}")
    fields = _unpack(payload)
    kind = fields.get("kind")
    cls = KINDS.get(kind) if isinstance(kind, str) else None
    if cls is None or cls.channel != channel:
        raise UnreadableError(f"its kind {kind!r:.40} does not belong on the channel {channel}")
    try:
        return _validator(cls.kind)(fields)
    except ValidationError as error:
        fault = error.errors()[0]
        place = ".".join(map(str, fault["loc"]))
        raise UnreadableError(f"in its field {place!r:.60}: {fault['msg']}") from None


def prepare(channel: str) -> None:
    """Build a channel's validators now, and not in the middle of its first exchange."""
    for cls in KINDS.values():
        if cls.channel == channel:
            _validator(cls.kind)


def _unpack(payload: bytes) -> dict[Any, Any]:
    try:
        fields = msgpack.unpackb(payload)
    except (ValueError, TypeError, msgpack.UnpackException):
        if payload.startswith(SEALED_MARK):
            raise UnreadableError(
                "it is sealed, and this process has no keys. Start it from its deployed folder, "
                "with keys.json"
            ) from None
        raise UnreadableError("it is not msgpack") from None
    if not isinstance(fields, dict) or "v" not in fields:
        raise UnreadableError("it is not a map with a protocol version")
    if fields["v"] != VERSION:
        raise UnreadableError(
            f"it speaks protocol version {fields['v']!r:.20}, and this release speaks {VERSION}. "
            "Run the same release of Minga on both"
        )
    return fields


def _as_map(value: Any) -> dict[str, Any]:
    cls: type = type(value)
    return {name: getattr(value, name) for name in _field_names(cls)}


@cache
def _field_names(cls: type) -> tuple[str, ...]:
    return tuple(each.name for each in dataclasses.fields(cls))


@cache
def _validator(kind: str) -> Callable[[object], Message]:
    return TypeAdapter(KINDS[kind]).validator.validate_python


_packers = _Packers()
