"""The launcher's side of its child processes. `minga_broker.runtime.child` is the other side."""

import contextlib
import json
import logging
import os
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from typing import IO, Any, NamedTuple, Self

STOP_SECONDS = 10.0

_log = logging.getLogger(__name__)


class Child:
    """A process in a session of its own, so that Ctrl-C reaches only the launcher."""

    def __init__(
        self, name: str, module: str, job: str, notes: "queue.Queue[ChildMessage]"
    ) -> None:
        self.name = name
        self.error: str | None = None
        self._process = process = subprocess.Popen(
            [sys.executable, "-P", "-m", module],  # -P: a user's own files shadow no module
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            start_new_session=True,
        )
        self._lines: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        self.say(job)
        self._threads = [
            threading.Thread(target=self._write, args=(process.stdin,), daemon=True),
            threading.Thread(target=self._listen, args=(process.stdout, notes), daemon=True),
            threading.Thread(target=self._relay, args=(process.stderr,), daemon=True),
        ]
        for thread in self._threads:
            thread.start()

    @property
    def ending(self) -> str:
        """Why a child that has ended did so."""
        status = self._process.returncode
        how = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
        return self.error or f"The process of {self.name} {how}."

    def say(self, line: str) -> None:
        """It never waits, even for a child that is frozen."""
        self._lines.put(line)

    def ask_to_stop(self) -> None:
        self._lines.put(None)

    def reap(self) -> None:
        """Wait for the end, and force it if it does not come."""
        try:
            self._process.wait(STOP_SECONDS)
        except subprocess.TimeoutExpired:
            self._kill_session()
        for thread in self._threads:
            thread.join(STOP_SECONDS)

    def _kill_session(self) -> None:
        with contextlib.suppress(OSError):
            if sys.platform == "win32":
                self._process.kill()
            else:
                os.killpg(self._process.pid, signal.SIGKILL)

    def _write(self, pipe: IO[bytes]) -> None:
        with contextlib.suppress(OSError), pipe:  # it has ended, which its notes will say
            while (line := self._lines.get()) is not None:
                pipe.write(line.encode() + b"\n")
                pipe.flush()

    def _listen(self, output: IO[bytes], notes: "queue.Queue[ChildMessage]") -> None:
        with output:
            for line in output:
                with contextlib.suppress(ValueError):
                    note = json.loads(line)
                    self.error = note.get("error", self.error)
                    notes.put(ChildMessage(self, note))
        if self._process.wait() < 0:
            self._kill_session()  # killed, it could not stop a Mosquitto of its own
        notes.put(ChildMessage(self, None))

    def _relay(self, errors: IO[bytes]) -> None:
        with errors:
            for line in errors:
                _log.warning("%s", line.decode(errors="replace").rstrip())


class ChildMessage(NamedTuple):
    """What a child said, or None when it has ended."""

    child: Child
    content: dict[str, Any] | None


class Children:
    """Children are started in stages. On exit the stages stop in reverse, so brokers go last."""

    def __init__(self) -> None:
        self._notes: queue.Queue[ChildMessage] = queue.Queue()
        self._stages: list[list[Child]] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        try:
            for stage in reversed(self._stages):
                for child in stage:
                    child.ask_to_stop()
                for child in stage:
                    child.reap()
        finally:
            for child in self:
                child.ask_to_stop()

    def __iter__(self) -> Iterator[Child]:
        return (child for stage in self._stages for child in stage)

    def new_stage(self) -> None:
        self._stages.append([])

    def start(self, name: str, module: str, job: str) -> Child:
        self._stages[-1].append(child := Child(name, module, job, self._notes))
        return child

    def notes(self, stop: threading.Event) -> Iterator[ChildMessage]:
        """The children's notes as they come, until `stop` is set."""
        while not stop.is_set():
            with contextlib.suppress(queue.Empty):
                yield self._notes.get(timeout=0.1)
