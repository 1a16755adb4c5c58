"""The list of a backup's files, by which a restore knows that it is whole."""

import hashlib
from datetime import datetime
from pathlib import Path, PurePath

from minga.deploy.reading import read_json
from minga.errors import InputError
from minga_broker.schema import Model

MANIFEST = "backup.json"

_ANOTHER = "Restore another backup"


class Manifest(Model):
    made: datetime
    files: dict[str, str]
    """The SHA-256 of each, by its path in the folder."""


def digest(file: Path) -> str:
    with file.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()


def read_checked(backup: Path) -> Manifest:
    """Raises `InputError` unless every file is there as it was written."""
    if not (backup / MANIFEST).is_file():
        raise InputError(f"{backup} has no {MANIFEST}. Name a folder that `minga backup` wrote.")
    manifest = read_json(backup / MANIFEST, Manifest, _ANOTHER)
    for name, expected in manifest.files.items():
        if PurePath(name).anchor or ".." in PurePath(name).parts:
            raise InputError(f"{backup / MANIFEST} names {name!r}, outside it. {_ANOTHER}.")
        if not (file := backup / name).is_file():
            raise InputError(f"{file} is missing from the backup. {_ANOTHER}.")
        if digest(file) != expected:
            raise InputError(f"{file} has changed since the backup was made. {_ANOTHER}.")
    return manifest
