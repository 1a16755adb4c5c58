"""Room for a large market's connections, each of which is an open file."""

import contextlib
import sys

OPEN_FILES = (65_536, 10_240)
"""The limit to ask for, and then the most that every macOS grants."""


def raise_open_files() -> None:
    """Raise the soft limit, often 1,024 or 256, within the hard one. Children inherit it."""
    if sys.platform == "win32":
        return
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    for most in OPEN_FILES:
        wanted = most if hard == resource.RLIM_INFINITY else min(most, hard)
        with contextlib.suppress(ValueError, OSError):
            if 0 <= soft < wanted:
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
            return
