"""The first release's source, from the history."""

import io
import subprocess
import tarfile

from support.deployed import CLONE
from support.tools import missing, need_program

RELEASE = "7ac6da3"
FOLDERS = ("orchestrator", "dispatch", "plant", "agent", "broker")


def unpack_release(folder):
    command = [need_program("git"), "-C", CLONE, "archive", RELEASE, *FOLDERS]
    done = subprocess.run(command, capture_output=True, check=False)
    if done.returncode:
        missing(f"the commit {RELEASE}, which a shallow clone lacks: `git fetch --unshallow`")
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
        archive.extractall(folder, filter="data")
    return folder
