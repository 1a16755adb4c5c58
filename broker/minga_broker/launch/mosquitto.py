"""Mosquitto as a child process."""

import contextlib
import logging
import os
import shutil
import subprocess
import tempfile
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path

from minga_broker.codec import LARGEST_MESSAGE
from minga_broker.launch.errors import BrokerError, PortTakenError

SETTINGS = (
    "set_tcp_nodelay true",  # without it every round stalls for 40 ms
    "persistence false",
    "max_queued_messages 10000",
    f"max_packet_size {LARGEST_MESSAGE + 4096}",
    "log_dest stderr",
    "log_timestamp false",
)

_log = logging.getLogger(__name__)


def find_mosquitto() -> str | None:
    """Mosquitto's program. Packages put it in `sbin`, which a user's PATH often lacks."""
    folders = (None, "/usr/sbin", "/usr/local/sbin", "/opt/homebrew/sbin")
    return next(filter(None, (shutil.which("mosquitto", path=path) for path in folders)), None)


def loopback_settings(port: int) -> list[str]:
    """An open broker that only this host can reach."""
    return [
        *SETTINGS,
        "connection_messages false",
        "allow_anonymous true",
        f"listener {port} 127.0.0.1",
    ]


@contextlib.contextmanager
def running_mosquitto(
    program: str, settings: Sequence[str], ended: threading.Event, folder: Path | None = None
) -> Iterator["subprocess.Popen[str]"]:
    """Mosquitto, listening. `ended` is set if it dies. Relative paths are from `folder`."""
    with tempfile.TemporaryDirectory(prefix="minga-") as scratch:
        config = Path(scratch, "mosquitto.conf")
        config.write_text("\n".join([*settings, *_keep_user(), ""]), encoding="utf-8")
        process = subprocess.Popen(
            [program, "-c", config],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        )
        assert process.stdout is not None
        try:
            _await_start(process.stdout)
        except BaseException:
            process.kill()
            process.wait()
            raise
        if folder is None:  # one with files of its own reads its settings again at each reload
            shutil.rmtree(scratch, ignore_errors=True)
        threading.Thread(target=_relay, args=(process, ended), daemon=True).start()
        try:
            yield process
            if process.poll():
                raise BrokerError(f"Mosquitto ended by itself, with status {process.returncode}.")
        finally:
            process.terminate()
            process.wait()


def _keep_user() -> list[str]:
    """Started as root, Mosquitto would drop root before it reads its keys and passwords."""
    return ["user root"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []


def _await_start(output: Iterator[str]) -> None:
    said = []
    for line in output:
        if line.startswith("mosquitto version") and line.rstrip().endswith("running"):
            return
        said.append(line.strip())
    errors = " ".join(line for line in said if "rror" in line) or " ".join(said[-3:])
    raise (PortTakenError if "in use" in errors else BrokerError)(
        f"Mosquitto did not start. {errors}"
    )


def _relay(process: "subprocess.Popen[str]", ended: threading.Event) -> None:
    for line in process.stdout or ():
        _log.info("Mosquitto: %s", line.rstrip())
    process.wait()  # a dying process closes its pipe before it has a status
    ended.set()
