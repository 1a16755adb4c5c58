"""Tells from a journal's starts that it was restored from a copy, and reuses its numbers.

Each opening of a journal has a random id, and its status lists the latest with their first
numbers. Two histories are the same up to the first start that only one of them has.
"""

from collections.abc import Sequence

from minga_broker.messages.records import MOST_STARTS, Entry, Start


def first_to_differ(known: Sequence[Start], told: Sequence[Start]) -> int:
    """The lowest number that may stand for another entry in the two. They are not equal."""
    if shared := set(known) & set(told):
        latest = max(shared)
        return min((it[0] for it in (*known, *told) if it > latest), default=latest[0])
    if max(len(known), len(told)) >= MOST_STARTS:
        return 1  # they may have parted before either list begins
    return min(first for first, _ in (*known, *told))


def belongs(entry: Entry, starts: Sequence[Start]) -> bool:
    """Whether an entry is of this history, as far as the list reaches back."""
    for first, start in reversed(starts):
        if first <= entry.number:
            return entry.start == start
    return True
