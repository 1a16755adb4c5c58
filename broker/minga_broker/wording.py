"""Words that the statuses and logs of all processes share."""

from collections.abc import Sequence


def some_of(names: Sequence[str], most: int = 10) -> str:
    """A list of names that is short enough for a status."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
