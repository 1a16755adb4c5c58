"""The keys of streams: X25519 between two identities, then HKDF for each stream."""

from functools import partial

import msgpack

from minga_broker.sealing import primitives
from minga_broker.sealing.keys import PrivateKey, PublicKeys
from minga_broker.sealing.streams import Incoming, Outgoing


class Pairs:
    """The secrets that one identity shares with each other, under one set of keys."""

    def __init__(self, name: str, private: PrivateKey | None, public: PublicKeys) -> None:
        self.public = public
        self._name = name
        self._private = private
        self._secrets: dict[str, bytes | None] = {}

    def outgoing(self, channel: str, receiver: str) -> Outgoing | None:
        """A new stream, unless there is no key for the receiver."""
        if (secret := self._secret(receiver)) is None:
            return None
        context = self._context(channel, self._name, receiver)
        return Outgoing(partial(primitives.cipher, secret, context=context))

    def incoming(self, channel: str, sender: str, head: bytes) -> Incoming | None:
        if (secret := self._secret(sender)) is None:
            return None
        context = self._context(channel, sender, self._name)
        return Incoming(head, primitives.cipher(secret, head, context))

    def agrees_with(self, other: "Pairs", peer: str) -> bool:
        """Whether the streams with that peer have the same keys under both."""
        ours, theirs = self.public.current, other.public.current
        return all(ours.get(name) == theirs.get(name) for name in (self._name, peer))

    def _secret(self, peer: str) -> bytes | None:
        if self._private is None or not {self._name, peer} <= self.public.current.keys():
            return None
        if peer not in self._secrets:
            key = self.public.current[peer]
            self._secrets[peer] = primitives.agree(self._private.exchange, key.exchange)
        return self._secrets[peer]

    def _context(self, channel: str, sender: str, receiver: str) -> bytes:
        """It ties a frame to its grid and topic, and to both public keys as RFC 7748 advises."""
        keys = [bytes.fromhex(self.public.current[name].exchange) for name in (sender, receiver)]
        parts = ["minga stream", self.public.grid, channel, sender, receiver, *keys]
        return bytes(msgpack.packb(parts))
