"""One source, from a change in its files to what its participants are handed. Time is passed in.

Invariants:
- Files are read only when all have been still for `SETTLE`, and count only if they stayed so.
- What is refused changes nothing, and is read again only after another change or request.
- Files that look unfinished are taken when they are offered a second time with the same content.
  A request vouches for one such sign, and never for two.
"""

import logging
from collections.abc import Callable
from itertools import takewhile
from pathlib import Path

from minga.errors import InputError
from minga.faults import ScenarioError
from minga.live.reload.completeness import UnfinishedError, cut_lines, lost_rows
from minga.live.reload.source import Reading, RestartNeededError, Source
from minga.tabular.reads import Reads, Stamp, recording_reads, stamp_of
from minga_agent.reloading import Reload

SETTLE = 2.0
"""Seconds. It is also the grain of the coarsest file systems' times."""

_KEPT = "The old prices and forecasts stay in force."

_log = logging.getLogger(__name__)


class Watch:
    """`level` is that of the log's good news."""

    def __init__(self, source: Source, level: int = logging.INFO) -> None:
        self._source, self._level = source, level
        self._in_force, self._reads = source.started_with, source.first_reads
        self._stamps = _stamps(source.first_reads)
        self._doubted: list[bytes | None] | None = None
        self._still_since = -SETTLE
        self._has_changed = self._is_asked = self._is_refused = False

    def ask(self) -> None:
        """Read the files even if they seem not to have changed."""
        self._is_asked = True

    def is_due(self, now: float, stamp: Callable[[Path], Stamp] = stamp_of) -> bool:
        self._note({path: stamp(path) for path in self._stamps}, now)
        return (self._has_changed or self._is_asked) and now - self._still_since >= SETTLE

    def reload(self, clock: Callable[[], float]) -> list[Reload]:
        """Nothing if a file changed meanwhile, or is named for the first time and may be moving."""
        with recording_reads() as reads:
            found = self._read()
        if self._note({path: stamp_of(path) for path in self._stamps | reads}, clock()):
            return []
        is_asked, self._is_asked, self._has_changed = self._is_asked, False, False
        if isinstance(found, InputError):
            return self._refuse(found)
        self._stamps = _stamps(reads)
        if doubts := self._doubts(found, reads, is_asked):
            return self._refuse(doubts)
        return self._take(found, reads, is_asked)

    def _note(self, stamps: dict[Path, Stamp], now: float) -> bool:
        if stamps == self._stamps:
            return False
        self._stamps, self._still_since, self._has_changed = stamps, now, True
        return True

    def _read(self) -> Reading | InputError:
        try:
            return self._source.read()
        except InputError as error:
            return error
        except Exception as error:  # a fault of Minga's own in a reader must not stop the market
            _log.debug("The reader failed.", exc_info=True)
            return InputError(f"{self._source.file}: Minga failed on it ({error!r}). Report this.")

    def _doubts(self, found: Reading, reads: Reads, is_asked: bool) -> UnfinishedError | None:
        shrunk = lost_rows(self._in_force, found.participants, self._source.file)
        signs = [*cut_lines(self._reads, reads), *shrunk]
        content = [read.digest for read in reads.values()]
        if len(signs) <= int(is_asked) or content == self._doubted:
            return None
        self._doubted = content
        return UnfinishedError(signs)

    def _refuse(self, error: InputError) -> list[Reload]:
        self._is_refused = True
        _log.warning("A reload was refused. %s\n%s", _KEPT, error)
        refusal = f"A reload was refused. {_public_part(error, self._source.file)} {_KEPT}"
        return [Reload(name=name, refusal=refusal) for name in self._in_force]

    def _take(self, found: Reading, reads: Reads, is_asked: bool) -> list[Reload]:
        before, file = self._in_force, self._source.file
        news = {
            name: own
            for name, own in found.participants.items()
            if own.model_dump() != before[name].model_dump()
        }
        if news:
            _log.log(self._level, "Reloaded %s. It holds from the next interval to open.", file)
            for warning in found.warnings:
                _log.warning("%s", warning)
        elif is_asked or self._is_refused:
            _log.log(self._level, "Read %s again. It says what is in force already.", file)
        self._in_force, self._reads = found.participants, reads
        self._doubted, self._is_refused = None, False
        return [Reload(name=name, participant=news.get(name)) for name in before]


def _stamps(reads: Reads) -> dict[Path, Stamp]:
    return {path: read.stamp for path, read in reads.items()}


def _public_part(error: InputError, file: Path) -> str:
    """Others read the status, and a fault's words may quote a cost."""
    if not isinstance(error, ScenarioError):
        return f"The log says what is wrong with {file.name} or the files beside it."
    first = error.faults[0]
    if isinstance(error, RestartNeededError | UnfinishedError):
        return str(first).replace(first.file or "", Path(first.file or "").name, 1)
    source = ":".join(str(part) for part in (Path(first.file or file).name, first.line) if part)
    # A slip such as `valuation: 0,26` turns a value into the name of a field.
    field = ".".join(takewhile(str.isidentifier, map(str, first.place)))
    return f"{source}: {field or 'the file'} has a fault. The log gives it, with its remedy."
