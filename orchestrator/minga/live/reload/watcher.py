"""Looking at an owner's files and reading them, and answering SIGHUP."""

import contextlib
import functools
import logging
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence

from minga.live.polling import polling
from minga.live.reload.hangup import Hangups
from minga.live.reload.watch import Watch
from minga.tabular.reads import stamp_of
from minga_agent.process import LONGEST_TURN
from minga_agent.reloading import Reload

POLL_PERIOD = 0.5
"""Seconds. Looking works on every system and every network share, where notifications do not."""

_log = logging.getLogger(__name__)


def watching(
    watches: Sequence[Watch], hangups: Hangups, post: Callable[[Reload], None]
) -> contextlib.AbstractContextManager[None]:
    def look(stop: threading.Event) -> None:
        for reload in _poll(watches, hangups.take()):
            if not stop.is_set():
                post(reload)

    return _minding_terminal(hangups, look)


def answering(
    hangups: Hangups, answer: Callable[[], None]
) -> contextlib.AbstractContextManager[None]:
    """For a process that watches no file, and acts on SIGHUP alone."""
    return _minding_terminal(hangups, lambda _: answer() if hangups.take() else None)


@contextlib.contextmanager
def ignoring_hangups() -> Iterator[None]:
    """For a process with nothing to reload. It still ends with its terminal."""
    hangups = Hangups()
    answer = functools.partial(_log.info, "This process has nothing to reload, and goes on.")
    with hangups.caught(), answering(hangups, answer):
        yield


def _minding_terminal(
    hangups: Hangups, look: Callable[[threading.Event], None]
) -> contextlib.AbstractContextManager[None]:
    def look_or_end(stop: threading.Event) -> None:
        if hangups.is_from_terminal():
            stop.set()
            signal.raise_signal(signal.SIGTERM)
        else:
            look(stop)

    return polling("reload", POLL_PERIOD, look_or_end)


def _poll(watches: Sequence[Watch], is_asked: bool) -> Iterator[Reload]:
    now, stamp = time.monotonic(), functools.cache(stamp_of)
    if is_asked:
        for watch in watches:
            watch.ask()
    for watch in [each for each in watches if each.is_due(now, stamp)]:
        with _short_turns():
            yield from watch.reload(time.monotonic)


@contextlib.contextmanager
def _short_turns() -> Iterator[None]:
    """Else each message of the trader and the controllers would wait 5 ms for the interpreter."""
    usual = sys.getswitchinterval()
    sys.setswitchinterval(min(usual, LONGEST_TURN))
    try:
        yield
    finally:
        sys.setswitchinterval(usual)
