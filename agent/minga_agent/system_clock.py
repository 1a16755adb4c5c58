"""How the host's wall clock is set. A core is handed this, since it reads no clock itself."""

import time
from functools import partial

LONGEST_READING = 0.01
"""Seconds. A reading that took longer was interrupted, and is taken again."""

# Unlike the monotonic clock on Linux, this one also counts the time that the host was suspended.
_BOOT_CLOCK: int | None = getattr(time, "CLOCK_BOOTTIME", None)
_steady = time.monotonic if _BOOT_CLOCK is None else partial(time.clock_gettime, _BOOT_CLOCK)


def clock_setting() -> float:
    """The wall clock less one that nobody can set. A freeze leaves it as it is."""
    while True:
        before, wall = _steady(), time.time()
        if _steady() - before < LONGEST_READING:
            return wall - before
