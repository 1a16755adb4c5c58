"""The folder that a run or a study writes to. Results are never overwritten unasked."""

import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from minga.errors import InputError
from minga.record.database import LEDGER_NAME, WriterLock, explained
from minga.results.files import FILE_NAMES, KEPT_NAMES

_OURS = (*FILE_NAMES, LEDGER_NAME, f"{LEDGER_NAME}-wal", f"{LEDGER_NAME}-shm", "journals")


def prepare_folder(folder: Path, overwrite: bool, others: Sequence[str] = ()) -> Path:
    """Make the folder ready, and give the ledger's path. Only Minga's own files are removed.

    `others` are the files that a study writes beyond those of a run.
    """
    ledger = folder.resolve() / LEDGER_NAME
    with _explaining(folder):
        folder.mkdir(parents=True, exist_ok=True)
        if earlier := _replaceable(folder, overwrite, others):
            _remove(earlier, ledger)
    return ledger


def prepare_elsewhere(folder: Path, is_named: bool) -> None:
    """For a report that is kept apart from its ledger. One that the user names must be new."""
    with _explaining(folder):
        folder.mkdir(parents=True, exist_ok=True)
        _try_writing(folder)
    if is_named and (held := next((it for it in _OURS if (folder / it).exists()), None)):
        raise InputError(f"{folder} already holds results ({held}). Choose another with --out.")


def check_folder(folder: Path, overwrite: bool, others: Sequence[str]) -> None:
    """Refuse what `prepare_folder` would, before the work of solving. It changes nothing."""
    with _explaining(folder):
        if folder.exists():
            _replaceable(folder, overwrite, others)
        else:
            _try_writing(next(each for each in folder.absolute().parents if each.exists()))


def unused_folder(stem: str) -> Path:
    """`stem`, or else the first of `stem-2`, `stem-3`, … that does not exist."""
    folder, number = Path(stem), 1
    while folder.exists():
        number += 1
        folder = Path(f"{stem}-{number}")
    return folder


@contextmanager
def _explaining(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write results to {folder}: {error.strerror}. Choose another folder with --out."
        ) from None


def _try_writing(folder: Path) -> None:
    tempfile.TemporaryFile(dir=folder).close()


def _replaceable(folder: Path, overwrite: bool, others: Sequence[str]) -> list[Path]:
    """The earlier results in a folder, which are refused unless they may be overwritten."""
    _try_writing(folder)
    names = dict.fromkeys((*_OURS, *KEPT_NAMES, *others))
    earlier = [folder / name for name in names if (folder / name).exists()]
    if earlier and not overwrite:
        raise InputError(
            f"{folder} already holds results ({earlier[0].name}). "
            "Choose another folder with --out, or pass --overwrite."
        )
    return earlier


def _remove(paths: list[Path], ledger: Path) -> None:
    with explained(ledger):
        lock = WriterLock(ledger)  # refuses while another run still writes here
    try:
        for path in paths:
            if path.name == "journals" and not path.is_symlink():
                shutil.rmtree(path)
            else:
                path.unlink()
    finally:
        lock.release()
