"""Puts folders on the disk. Nothing is ever deleted, and no owner's edit is overwritten."""

import hashlib
import os
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

from minga.deploy.contents import Folder

Owner = tuple[int, int] | None
"""The user and group that files are given to. Else they are this process's."""


@dataclass
class Change:
    """What is news for one folder's host. A `kept` file has its new version beside it."""

    folder: Folder
    is_new: bool
    was_lost: bool = False
    changed: list[str] = field(default_factory=list)
    added: list[str] = field(default_factory=list)
    """Those of the changed that the host has never had."""
    kept: list[str] = field(default_factory=list)


def issue(folder: Folder, out: Path, issued: dict[str, str], owner: Owner) -> Change:
    """Bring a folder up to date, and note in `issued` what its host will then have."""
    place = out / folder.name
    before = {name: issued.get(f"{folder.name}/{name}") for name in folder.files}
    wanted = {name: _digest(file.text.encode()) for name, file in folder.files.items()}
    found = {name: _digest_at(place / name) for name in folder.files}
    edited = {
        file.set
        for name, file in folder.files.items()
        if file.set and found[name] not in (None, before[name], wanted[name])
    }
    # A broker at another address may be on another host, which needs the whole folder.
    host = _digest(folder.purpose.encode() if folder.role == "broker" else b"")
    change = Change(folder, is_new=issued.get(folder.name) != host)
    change.was_lost = not change.is_new and not any(found.values())
    issued[folder.name] = host
    make_folder(place, owner)
    for name, file in folder.files.items():
        is_news, is_kept = wanted[name] != before[name], file.set in edited
        if is_news:
            (change.kept if is_kept else change.changed).append(name)
        if is_kept and is_news:
            write_file(place / f"{name}.new", file.text, file.secret, owner)
        elif not is_kept and found[name] != wanted[name]:
            # A first copy that a power cut leaves empty is written again by the next run.
            sync = file.is_only_copy or found[name] is not None
            write_file(place / name, file.text, file.secret, owner, sync)
        issued[f"{folder.name}/{name}"] = wanted[name]
    change.added = [name for name in change.changed if before[name] is None]
    return change


def is_as_issued(out: Path, file: str, issued: dict[str, str]) -> bool:
    """Whether the operator's copy of `folder/file` is the one that its host was last given."""
    return file in issued and _digest_at(out / file) == issued[file]


def make_folder(path: Path, owner: Owner) -> None:
    path.mkdir(mode=0o700, exist_ok=True)
    if owner:  # a volume's mount point is there already, and open to all
        os.chown(path, *owner)
        path.chmod(0o700)


def write_file(path: Path, text: str, secret: bool, owner: Owner = None, sync: bool = True) -> None:
    """Whole or not at all. A secret is never readable by others, even for a moment."""
    descriptor, draft = tempfile.mkstemp(dir=path.parent, prefix=".draft-")
    try:
        with os.fdopen(descriptor, "wb") as file:
            if not secret and os.name == "posix":
                os.fchmod(descriptor, 0o644)
            if owner:
                os.fchown(descriptor, *owner)
            file.write(text.encode())
            if sync:
                file.flush()
                os.fsync(descriptor)
        Path(draft).replace(path)
    finally:
        Path(draft).unlink(missing_ok=True)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _digest_at(path: Path) -> str | None:
    """None for a file that is missing or empty."""
    return _digest(content) if path.is_file() and (content := path.read_bytes()) else None
