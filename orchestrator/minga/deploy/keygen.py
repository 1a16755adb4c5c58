"""`minga keygen`: a key that is made on its own host, and whose private half stays there."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from minga.deploy.folder import SETTINGS, Settings, read_settings
from minga.deploy.issuing import write_file
from minga.deploy.key_files import (
    PUBLIC_KEYS,
    KeyRequest,
    PrivateKeys,
    private_file,
    read_private_keys,
    read_public_keys,
    request_file,
)
from minga.deploy.reading import to_json
from minga.deploy.state import meant_by
from minga.errors import InputError
from minga_broker.sealing.keys import PrivateKey


def make_keys(folder: Path, names: Sequence[str]) -> Iterator[str]:
    """For those named, or else all in the folder. Gives what to tell the owner."""
    if not os.path.isfile(folder / SETTINGS):  # noqa: PTH113
        raise InputError(f"Cannot find {folder / SETTINGS}. Name a folder from `minga deploy`.")
    settings = read_settings(folder)
    identities = _identities(folder, settings)
    chosen = [name for item in names for name in meant_by(item, identities, "--name")]
    for name in dict.fromkeys(chosen or identities):
        try:
            request = _make_key(folder, settings.grid, name)
        except OSError as error:
            raise InputError(
                f"Cannot write a key in {folder}: {error.strerror}. Run this as the folder's owner."
            ) from None
        yield f"The new key of {name} is {request.key.fingerprint}."
        yield f"Send {folder / request_file(name)} to the operator, who needs --public-key."
    yield f"A new key is used from the moment that the {PUBLIC_KEYS} which names it is copied here."


def _identities(folder: Path, settings: Settings) -> list[str]:
    if settings.role == "broker":
        raise InputError(f"{folder} is a broker's, which has no key. Name another folder.")
    return list(settings.participants) if settings.role == "agent" else [f"@{settings.role}"]


def _make_key(folder: Path, grid: str, name: str) -> KeyRequest:
    """Keys that may still be needed are kept. Retired ones could only open old traffic, and go."""
    public = read_public_keys(folder, grid)
    retired = {key.signing for key in public.retired.get(name, ())} if public else set()
    path, new = folder / private_file(name), PrivateKey.generate()
    kept = [key for key in read_private_keys(path) if key.public().signing not in retired]
    request, owner = KeyRequest.of(grid, name, new), _owner_if_root(folder)
    write_file(path, to_json(PrivateKeys(keys=(*kept, new))), True, owner)
    write_file(folder / request_file(name), to_json(request), False, owner)
    return request


def _owner_if_root(folder: Path) -> tuple[int, int] | None:
    """Else the service's user could not read what root made for it."""
    found = folder.stat()
    return (found.st_uid, found.st_gid) if os.name == "posix" and os.geteuid() == 0 else None
