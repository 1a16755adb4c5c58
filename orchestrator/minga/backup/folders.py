"""Backs a folder up, and restores it. Either makes a new folder, whole or not at all."""

import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

from minga.backup.databases import copy_database, is_database
from minga.backup.manifest import MANIFEST, Manifest, digest, read_checked
from minga.deploy.folder import SETTINGS
from minga.deploy.reading import to_json
from minga.errors import InputError, RunError
from minga.record.database import LEDGER_NAME
from minga.results.files import FILE_NAMES

_PASSING = re.compile(r".*\.(sqlite|journal)-(wal|shm|lock|journal|trouble)|\..*\.[0-9a-f]{8}")
"""What lies beside an open database, and the draft of a file that is being replaced."""


def back_up(folder: Path, out: Path) -> Manifest:
    with _explained():
        if not folder.is_dir():
            raise InputError(f"{folder} is no folder. Name the one that a process runs from.")
        if out.resolve().is_relative_to(folder.resolve()):
            raise InputError(f"--out: {out} is inside {folder}. Choose a place outside it.")
        files = list(_files_in(folder, set()))
        if not any(is_database(file) or file.name == SETTINGS for file in files):
            raise InputError(
                f"{folder} holds no {SETTINGS}, journal or ledger. Name a deployed folder, or one "
                "of journals or results."
            )
        made, names = datetime.now(UTC), [file.relative_to(folder).as_posix() for file in files]
        with _new_folder(out, "Choose a new name, since a backup replaces nothing") as draft:
            for name in names:
                _copy(folder / name, draft / name, is_database(folder / name))
            manifest = Manifest(made=made, files={name: digest(draft / name) for name in names})
            (draft / MANIFEST).write_text(to_json(manifest), encoding="utf-8")
    return manifest


def restore(backup: Path, out: Path) -> Manifest:
    with _explained():
        manifest = read_checked(backup)
        with _new_folder(out, "Stop its process and move it away, then restore again") as draft:
            for name in manifest.files:
                _copy(backup / name, draft / name, is_open=False)
    return manifest


def _files_in(folder: Path, above: set[Path]) -> Iterator[Path]:
    """Links are followed. What `minga report` makes again from a ledger is left out."""
    above = above | {folder.resolve()}
    made_again = FILE_NAMES if (folder / LEDGER_NAME).exists() else ()
    for path in sorted(folder.iterdir()):
        if path.name in (*made_again, MANIFEST) or _PASSING.fullmatch(path.name):
            continue
        if path.is_file():
            yield path
        elif path.is_dir() and path.resolve() not in above:
            yield from _files_in(path, above)


def _copy(source: Path, copy: Path, is_open: bool) -> None:
    copy.parent.mkdir(parents=True, exist_ok=True)
    (copy_database if is_open else shutil.copyfile)(source, copy)
    copy.chmod(0o600)


@contextmanager
def _new_folder(out: Path, remedy: str) -> Iterator[Path]:
    """A draft that only its user can open. It gets its name once all of it is on the disk."""
    if os.path.lexists(out):
        raise InputError(f"--out: {out} exists. {remedy}.")
    out.parent.mkdir(parents=True, exist_ok=True)
    draft = Path(tempfile.mkdtemp(prefix=".minga-draft-", dir=out.parent))
    try:
        yield draft
        for file in filter(Path.is_file, draft.rglob("*")):
            with file.open("ab") as content:
                os.fsync(content.fileno())
        draft.rename(out)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise RunError(
            f"Cannot copy {error.filename or 'the folder'}: {error.strerror}. Nothing was changed. "
            "Check the disk's space, and run this as the user that owns the folder."
        ) from None
