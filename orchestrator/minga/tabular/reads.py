"""Which files a reader opened and how it found them, so that they can be watched for a change."""

import contextlib
import hashlib
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple

Stamp = tuple[int, int, int, int] | None
"""It differs once a file has been written, replaced or given other permissions."""

_WHOLE_ENDINGS = (b"\n", b"\r", b"}", b"]")  # a line that closes its bracket is whole too
_PADDING = b"\x00\x1a"  # the other bytes of a wide line end, and the end mark of DOS


class Read(NamedTuple):
    """The stamp is from before the reading. A file that could not be read has no digest."""

    stamp: Stamp
    digest: bytes | None = None
    ends_line: bool = False


Reads = dict[Path, Read]

_reads: ContextVar[Reads | None] = ContextVar("reads", default=None)


def stamp_of(path: Path) -> Stamp:
    try:
        found = path.stat()
    except (OSError, ValueError):
        return None
    return found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns


@contextlib.contextmanager
def recording_reads() -> Iterator[Reads]:
    """Of this thread alone."""
    reads: Reads = {}
    token = _reads.set(reads)
    try:
        yield reads
    finally:
        _reads.reset(token)


def note_opening(path: Path) -> None:
    if (reads := _reads.get()) is not None:
        reads.setdefault(path, Read(stamp_of(path)))


def note_content(path: Path, content: bytes, is_text: bool) -> None:
    """After `note_opening`."""
    if (reads := _reads.get()) is not None:
        ends_line = not is_text or content[-8:].rstrip(_PADDING).endswith(_WHOLE_ENDINGS)
        reads[path] = Read(reads[path].stamp, hashlib.sha256(content).digest(), ends_line)
