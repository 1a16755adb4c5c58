"""Whether the libraries of the extra `portal` are installed."""

from importlib.util import find_spec

from minga.central.extra import INSTALL, has_solvers
from minga.errors import InputError

_LIBRARIES = ("fastapi", "uvicorn", "argon2")


def require_portal() -> None:
    if not (has_solvers() and all(find_spec(name) for name in _LIBRARIES)):
        install = INSTALL.replace("[dispatch]", "[portal]")
        raise InputError(f"The portal needs the extra `portal`. {install}")
