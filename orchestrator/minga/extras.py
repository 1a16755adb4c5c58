"""Whether the libraries of an extra are installed, and what to say if they are not."""

import shlex
import sys
from importlib.util import find_spec

from minga.errors import InputError

_SOLVERS = ("numpy", "scipy", "highspy", "casadi")
_LIBRARIES = {"dispatch": _SOLVERS, "portal": (*_SOLVERS, "fastapi", "uvicorn", "argon2")}


def has_extra(extra: str) -> bool:
    return all(find_spec(name) for name in _LIBRARIES[extra])


def needs_extra(extra: str, what: str) -> str:
    """The one line that says what to install."""
    command = f'{shlex.quote(sys.executable)} -m pip install ".[{extra}]"'
    return f"{what} needs the extra `{extra}`. In Minga's folder, run: {command}"


def require_extra(extra: str, what: str) -> None:
    if not has_extra(extra):
        raise InputError(needs_extra(extra, what))
