"""Whether the libraries of the extra `dispatch` are installed."""

from importlib.util import find_spec

from minga.errors import InputError

INSTALL = 'In Minga\'s folder, run: pip install ".[dispatch]"'

_LIBRARIES = ("numpy", "scipy", "highspy", "casadi")


def has_solvers() -> bool:
    return all(find_spec(name) is not None for name in _LIBRARIES)


def require_solvers(what: str) -> None:
    if not has_solvers():
        raise InputError(f"{what} needs the extra `dispatch`. {INSTALL}")
