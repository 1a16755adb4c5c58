"""One identity's private key, and everyone's public ones."""

from collections.abc import Iterable
from typing import Annotated, Any, Self

from pydantic import PlainSerializer, PlainValidator

from minga_broker.sealing.drops import Drops
from minga_broker.sealing.keys import PrivateKey, PublicKey, PublicKeys


class Keyring:
    """Threads may share it. `cryptography` is loaded only when a key is first used."""

    def __init__(self, name: str, private: PrivateKey | None, public: PublicKeys) -> None:
        self.name = name
        self.drops = Drops(name)
        self.held = private, public
        """Replaced whole, so that a reader in another thread sees two that belong together."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Keyring) and (self.name, self.held) == (other.name, other.held)

    def __hash__(self) -> int:
        return hash(self.name)

    @classmethod
    def public_only(cls, public: PublicKeys) -> Self:
        """One that can verify, and not sign."""
        return cls("", None, public)

    @property
    def public(self) -> PublicKeys:
        return self.held[1]

    @property
    def required(self) -> bool:
        """False while the grid is being upgraded, when some hosts may not use their keys yet."""
        return self.public.required

    def update(self, public: PublicKeys, private: PrivateKey | None = None) -> None:
        """Learn of new, replaced and revoked keys while running. From any thread."""
        self.held = private or self.held[0], public

    def knows(self, name: str) -> bool:
        """Whether `name` has a key, or ever had one."""
        return name in self.public.current or name in self.public.retired

    def sign(self, data: bytes) -> bytes:
        """An Ed25519 signature, of 64 bytes."""
        from minga_broker.sealing import primitives

        if (private := self.held[0]) is None:
            raise ValueError("A keyring of public keys cannot sign.")
        return primitives.sign(private.signing, data)

    def verify(self, name: str, signature: bytes, data: bytes, at: float | None = None) -> bool:
        """Whether `name` signed `data`. A key retired before `at`, if given, does not count."""
        from minga_broker.sealing import primitives

        keys = self._keys_of(name, at)
        return any(primitives.verify(key.signing, signature, data) for key in keys)

    def _keys_of(self, name: str, at: float | None) -> list[PublicKey]:
        public = self.public
        retired = [key for key in public.retired.get(name, ()) if at is None or at <= key.until]
        return [public.current[name], *retired] if name in public.current else [*retired]


def _to_fields(keyring: Keyring) -> dict[str, Any]:
    private, public = keyring.held
    own = private.model_dump() if private else None
    return {"name": keyring.name, "private": own, "public": public.model_dump(mode="json")}


def _from_fields(given: Any) -> Keyring:
    if isinstance(given, Keyring):
        return given
    private = PrivateKey(**given["private"]) if given["private"] else None
    return Keyring(given["name"], private, PublicKeys(**given["public"]))


KeyringField = Annotated[Keyring, PlainValidator(_from_fields), PlainSerializer(_to_fields)]
"""As part of a job, which a launcher hands to its child through a pipe."""


def new_keyrings(names: Iterable[str], grid: str = "grid") -> dict[str, Keyring]:
    """Fresh keys for each name, all known to each other."""
    private = {name: PrivateKey.generate() for name in names}
    public = PublicKeys(grid=grid, current={name: key.public() for name, key in private.items()})
    return {name: Keyring(name, key, public) for name, key in private.items()}
