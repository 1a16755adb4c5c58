"""Keys as they are stored. Each has two parts: Ed25519 to sign, and X25519 to agree on secrets."""

import hashlib
import secrets
from typing import Annotated, Self

from pydantic import Field

from minga_broker.schema import Model

KEY_BYTES = 32

Hex = Annotated[str, Field(pattern=r"^[0-9a-f]{64}$")]


class PublicKey(Model):
    signing: Hex
    exchange: Hex

    @property
    def fingerprint(self) -> str:
        """128 bits, short enough to be read out over the telephone."""
        digest = hashlib.sha256(bytes.fromhex(self.signing + self.exchange)).digest()
        return digest[:16].hex("-", 2)


class RetiredKey(PublicKey):
    """It opens no message, and vouches only for what was signed up to `until`."""

    until: float
    """Seconds since 1970."""


class PrivateKey(Model):
    signing: Hex = Field(repr=False)
    exchange: Hex = Field(repr=False)

    @classmethod
    def generate(cls) -> Self:
        """Any 32 random bytes are a key on either curve (RFC 8032, RFC 7748)."""
        return cls(signing=secrets.token_hex(KEY_BYTES), exchange=secrets.token_hex(KEY_BYTES))

    def public(self) -> PublicKey:
        from minga_broker.sealing import primitives

        signing, exchange = primitives.public_halves(self.signing, self.exchange)
        return PublicKey(signing=signing, exchange=exchange)


class PublicKeys(Model):
    """Everyone's in one grid, by name. This is `keys.json`."""

    grid: str
    required: bool = True
    """False only while a grid is being upgraded, when clear text is still taken."""
    current: dict[str, PublicKey] = Field(default_factory=dict)
    retired: dict[str, tuple[RetiredKey, ...]] = Field(default_factory=dict)

    def with_key(self, name: str, key: PublicKey | None, until: float) -> Self:
        """Add, replace or with None revoke a key. The one before it is retired."""
        current, retired = dict(self.current), dict(self.retired)
        if (old := current.pop(name, None)) == key:
            return self
        if old is not None:
            retired[name] = (*retired.get(name, ()), RetiredKey(**dict(old), until=until))
        if key is not None:
            current[name] = key
        return self.model_copy(update={"current": current, "retired": retired})
