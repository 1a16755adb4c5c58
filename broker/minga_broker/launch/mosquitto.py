"""Mosquitto as a child process."""

import contextlib
import logging
import os
import shutil
import subprocess
import tempfile
import threading
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from minga_broker.launch.errors import BrokerError, PortTakenError
from minga_broker.launch.open_files import raise_open_files
from minga_broker.messages.codec import LARGEST_MESSAGE

START_SECONDS = 30.0
STOP_SECONDS = 2.0
SETTINGS = (
    "set_tcp_nodelay true",  # without it every round stalls for 40 ms
    "persistence false",
    "max_queued_messages 10000",
    f"max_packet_size {LARGEST_MESSAGE + 4096}",
    "log_dest stderr",
    "log_timestamp false",
)

_SILENT = "It did not say that it runs. Minga needs version 2, logging `information` to stderr."
_CONFINED = (
    "A snap or an AppArmor profile keeps it from files outside its own folders. "
    "Install it another way, or lift the profile with `aa-complain mosquitto`."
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
        process = _start([program, "-c", str(config)], folder)
        if folder is None:  # one with files of its own reads its settings again at each reload
            shutil.rmtree(scratch, ignore_errors=True)
        threading.Thread(target=_relay, args=(process, ended), daemon=True).start()
        try:
            yield process
            if process.poll():
                raise BrokerError(f"Mosquitto ended by itself, with status {process.returncode}.")
        finally:
            _stop(process)


def _keep_user() -> list[str]:
    """Started as root, Mosquitto would drop root before it reads its keys and passwords."""
    return ["user root"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []


def _start(command: Sequence[str], folder: Path | None) -> "subprocess.Popen[str]":
    raise_open_files()  # Mosquitto 2.0 keeps the limit that it is started with
    try:
        process = subprocess.Popen(
            command,
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        )
    except OSError as error:
        raise BrokerError(f"Cannot run {command[0]}: {error.strerror}. Install it again.") from None
    deadline = threading.Timer(START_SECONDS, process.kill)
    deadline.start()
    try:
        _await_start(process.stdout or ())
    except BaseException:
        process.kill()
        process.wait()
        raise
    finally:
        deadline.cancel()
    return process


def _await_start(output: Iterable[str]) -> None:
    errors = []
    for line in map(str.strip, output):
        if "mosquitto version" in line and line.endswith("running"):
            return
        if "error" in line.lower():
            errors.append(line)
    if any("Unable to open config file" in line for line in errors):
        errors.append(_CONFINED)
    cause = " ".join(errors) or _SILENT
    raise (PortTakenError if "in use" in cause else BrokerError)(
        f"Mosquitto did not start. {cause}"
    )


def _stop(process: "subprocess.Popen[str]") -> None:
    """Mosquitto 2.0 forgets a signal that comes just after it has said that it runs."""
    process.terminate()
    with contextlib.suppress(subprocess.TimeoutExpired):
        process.wait(STOP_SECONDS)
    process.kill()
    process.wait()


def _relay(process: "subprocess.Popen[str]", ended: threading.Event) -> None:
    for line in process.stdout or ():
        _log.info("Mosquitto: %s", line.rstrip())
    process.wait()  # a dying process closes its pipe before it has a status
    ended.set()
