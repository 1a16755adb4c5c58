"""The operator's part in keys: making them, taking the owners' own, and retiring old ones."""

import time
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from minga.deploy.key_files import PUBLIC_KEYS, KeyRequest
from minga.deploy.reading import read_json
from minga.deploy.state import DeploymentState, known, meant_by
from minga.errors import InputError
from minga_broker.sealing.keys import PrivateKey, PublicKey, PublicKeys

GRACE_SECONDS = 7 * 86_400.0
"""A replaced key's signatures count for this much longer, while the new files reach the hosts."""

_NO_KEYS = (
    "This grid has no keys, so the broker's host can read and forge every message. To give it "
    "keys host by host, deploy again with --keys optional."
)
_OPTIONAL = (
    "Keys are optional, so messages still travel in clear. Once every host runs this release with "
    f"its private key and {PUBLIC_KEYS}, deploy again with --keys required."
)
_AT_ONCE = (
    "Keys are required from now on. Upgrade Minga on every host and restart them together: a host "
    "with keys does not hear one without. To go host by host instead, pass --keys optional first."
)


@dataclass(frozen=True)
class KeyOrder:
    """`own` are names or patterns of those who make their own key, and `requests` their files."""

    mode: Literal["optional", "required"] | None = None
    own: Sequence[str] = ()
    requests: Sequence[Path] = ()
    replace: Sequence[str] = ()


def follow_keys(register: DeploymentState, everyone: Sequence[str], order: KeyOrder) -> list[str]:
    """Give each identity a key, unless it makes its own. Gives what the operator should know."""
    had_keys = register.keys is not None
    if not had_keys and register.issued and order.mode is None:
        if order.own or order.requests or order.replace:
            raise InputError("This grid has no keys yet. Add --keys optional to begin its upgrade.")
        return [_NO_KEYS]
    keys = register.keys or PublicKeys(grid=register.grid)
    if order.mode is not None:
        keys = keys.model_copy(update={"required": order.mode == "required"})
    requests = [_read_request(path, keys, everyone) for path in order.requests]
    changes = dict(_changes(register, keys, everyone, order, requests))
    register.keys = keys = _with_changes(keys, changes)
    notes = [_AT_ONCE] if register.issued and keys.required and not had_keys else []
    return [*notes, *_notes(keys, everyone, requests)]


def _changes(
    register: DeploymentState,
    keys: PublicKeys,
    everyone: Sequence[str],
    order: KeyOrder,
    requests: Sequence[KeyRequest],
) -> Iterator[tuple[str, PublicKey | None]]:
    """Each name's new key, or None where it loses its own."""
    replaced = {known(name, everyone, "--new-key") for name in order.replace}
    own = {name for item in order.own for name in meant_by(item, everyone, "--own-key")}
    own |= {each.name for each in requests} | (set(register.own_keys) - replaced)
    register.own_keys = [name for name in everyone if name in own]
    yield from ((name, None) for name in keys.current.keys() - set(everyone))
    for name in everyone:
        if name not in own and (name in replaced or name not in keys.current):
            register.unissued[name] = PrivateKey.generate()
            yield name, register.unissued[name].public()
        elif name in replaced:
            yield name, None
    yield from ((each.name, each.key) for each in requests)


def _with_changes(keys: PublicKeys, changes: dict[str, PublicKey | None]) -> PublicKeys:
    until = float(round(time.time() + GRACE_SECONDS))
    for name, key in changes.items():
        keys = keys.with_key(name, key, until)
    return keys


def _read_request(path: Path, keys: PublicKeys, everyone: Collection[str]) -> KeyRequest:
    remedy = "Ask its owner for the public file that `minga keygen` wrote"
    request = read_json(path, KeyRequest, remedy)
    if not request.is_sound:
        raise InputError(f"{path} was changed after it was made. {remedy}.")
    if request.grid != keys.grid:
        raise InputError(f"{path} is for the grid {request.grid!r}, not {keys.grid!r}. {remedy}.")
    known(request.name, everyone, f"--public-key {path}")
    taken = [key for name, key in keys.current.items() if name != request.name]
    taken += [key for retired in keys.retired.values() for key in retired]
    if any(request.key.signing == key.signing for key in taken):
        raise InputError(
            f"{path} holds a key that is retired, or another's. Ask {request.name} to run "
            "`minga keygen` again."
        )
    return request


def _notes(
    keys: PublicKeys, everyone: Sequence[str], requests: Sequence[KeyRequest]
) -> Iterator[str]:
    for name in (each.name for each in requests):
        fingerprint = keys.current[name].fingerprint
        yield f"The key of {name} is {fingerprint}. Check that with its owner before you copy."
    for name in (name for name in everyone if name not in keys.current):
        yield (
            f"{name} cannot start until it has a key. Its owner runs `minga keygen` on its folder, "
            "and you deploy again with --public-key and the file that this writes."
        )
    if not keys.required:
        yield _OPTIONAL
