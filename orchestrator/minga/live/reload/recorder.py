"""`minga record`, which follows a change of the roster in its `outline.json`."""

import contextlib
import logging
from collections import deque
from collections.abc import Iterator
from pathlib import Path

from minga.deploy import folder as files
from minga.deploy.reading import read_json
from minga.errors import InputError
from minga.faults import listing
from minga.live.deployed import Deployed
from minga.live.reload.following import ROSTER_KEPT, Follower
from minga.record.info import RunInfo
from minga.record.process import RecorderJob, recorder_groups
from minga.record.roster import NewOutline
from minga_broker.runtime.service import Group

_log = logging.getLogger(__name__)


class OutlineFile:
    def __init__(self, path: Path, running: RunInfo) -> None:
        self.outlines: deque[NewOutline] = deque()
        self._path, self._running = path, running
        self._taken: NewOutline | None = None

    def take(self) -> None:
        found = read_json(self._path, files.GridInfo)
        if found.change is None or (outline := NewOutline(found.info, found.change)) == self._taken:
            return
        if fixed := self._running.differences(found.info):
            raise InputError(f"{self._path} also changes {listing(fixed)}. Restart the recorder.")
        self._taken = outline
        self.outlines.append(outline)
        interval = found.change.interval
        _log.info("Read %s, whose roster changes with interval %d.", self._path, interval)


@contextlib.contextmanager
def following_groups(job: RecorderJob, target: str | Deployed) -> Iterator[list[Group]]:
    if not isinstance(target, Deployed):
        with recorder_groups(job, lambda *_: None) as groups:
            yield groups
        return
    file = OutlineFile(path := target.path / files.OUTLINE, job.info)
    file.take()
    follower = Follower([path], file.take, ROSTER_KEPT)
    with recorder_groups(job, lambda *_: None, file.outlines) as groups, follower.running():
        yield groups
