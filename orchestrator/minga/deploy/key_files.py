"""The files that hold keys: everyone's public ones, a private one, and a public one on its way."""

import json
import os
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field

from minga.deploy.reading import read_json
from minga.errors import InputError
from minga_broker.mqtt.topics import file_name
from minga_broker.schema import Model
from minga_broker.sealing.keys import PrivateKey, PublicKey, PublicKeys

PUBLIC_KEYS = "keys.json"


class PrivateKeys(Model):
    """One identity's. It has several while a new one waits to be named in `keys.json`."""

    keys: tuple[PrivateKey, ...]


class KeyRequest(Model):
    """What an owner sends the operator. It signs itself, so damage on the way shows."""

    grid: str
    name: str
    key: PublicKey
    signature: Annotated[str, Field(pattern=r"^[0-9a-f]{128}$")]

    @classmethod
    def of(cls, grid: str, name: str, private: PrivateKey) -> Self:
        from minga_broker.sealing import primitives

        key = private.public()
        signature = primitives.sign(private.signing, _claim(grid, name, key))
        return cls(grid=grid, name=name, key=key, signature=signature.hex())

    @property
    def is_sound(self) -> bool:
        from minga_broker.sealing import primitives

        claim, signature = _claim(self.grid, self.name, self.key), bytes.fromhex(self.signature)
        secret = primitives.agree(PrivateKey.generate().exchange, self.key.exchange)
        return secret is not None and primitives.verify(self.key.signing, signature, claim)


def _claim(grid: str, name: str, key: PublicKey) -> bytes:
    return json.dumps(["minga key request", grid, name, key.signing, key.exchange]).encode()


def private_file(identity: str) -> str:
    return f"private-{file_name(identity.removeprefix('@'))}.json"


def request_file(identity: str) -> str:
    return f"public-{file_name(identity.removeprefix('@'))}.json"


def read_public_keys(folder: Path, grid: str) -> PublicKeys | None:
    """None for a folder of a grid that has no keys."""
    if not os.path.lexists(path := folder / PUBLIC_KEYS):
        return None
    public = read_json(path, PublicKeys)
    if public.grid != grid:
        raise InputError(
            f"{path} holds the keys of the grid {public.grid!r}, and this folder is of {grid!r}. "
            "Copy it again from the operator."
        )
    return public


def read_private_keys(path: Path) -> tuple[PrivateKey, ...]:
    """Empty if there is no such file."""
    if not os.path.lexists(path):
        return ()
    remedy = "Restore it from a copy, or move it away and make a new key with `minga keygen`"
    keys = read_json(path, PrivateKeys, remedy).keys
    if os.name == "posix" and path.stat().st_mode & 0o077:
        raise InputError(f"Other users have access to the private key in {path}. `chmod 600` it.")
    return keys
