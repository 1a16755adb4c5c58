"""A password that is kept in a file."""

import os
from pathlib import Path

from minga.errors import InputError


def read_password(path: Path) -> str:
    """The one line of a file that only its owner can read."""
    try:
        mode, content = path.stat().st_mode, path.read_bytes()
    except OSError as error:
        raise InputError(
            f"Cannot read the password in {path}: {error.strerror}. "
            "Check that it is there, and belongs to the user that runs Minga."
        ) from None
    if os.name == "posix" and mode & 0o077:
        raise InputError(f"Other users have access to the password in {path}. `chmod 600` it.")
    try:
        (line,) = content.decode("utf-8-sig").strip().splitlines()
    except ValueError:
        raise InputError(f"{path} must hold a password alone, as one line of UTF-8.") from None
    return line
