"""Keeps count of a live ledger's disputed and rejected trades, for the status and the metrics."""

from collections import Counter
from collections.abc import Iterable
from sqlite3 import Connection

from minga.record.matching import CONTESTED, matches

_COUNTS = """
SELECT seller, buyer, status, count(*) FROM unbilled
WHERE (status = 'disputed' OR interval < (SELECT max(interval) FROM outcomes))
    AND interval NOT IN (SELECT interval FROM ahead)
GROUP BY seller, buyer, status
"""

Tally = Counter[tuple[str | None, str]]
"""By participant, or None for the whole grid, and by status."""


def review(database: Connection, spans: Iterable[tuple[int, int]]) -> None:
    """Judge again the trades of the intervals from each first, and before each end."""
    for span in spans:
        database.execute("DELETE FROM unbilled WHERE interval >= ? AND interval < ?", span)
        rows = [
            (it.terms.interval, it.terms.seller, it.terms.buyer, it.terms.revision, it.status)
            for trades in matches(database, *span)
            for it in trades
            if it.status in CONTESTED and it.share
        ]
        database.executemany("INSERT INTO unbilled VALUES (?,?,?,?,?)", rows)


def tally(database: Connection) -> Tally:
    """In the newest interval, the other side's record may still be on its way."""
    counts: Tally = Counter()
    for seller, buyer, status, count in database.execute(_COUNTS):
        for party in (seller, buyer, None):
            counts[party, status] += count
    return counts
