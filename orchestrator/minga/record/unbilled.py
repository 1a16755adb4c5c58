"""Keeps count of a live ledger's disputed and rejected bills, for the status and the metrics."""

from collections import Counter
from collections.abc import Iterable
from itertools import product
from sqlite3 import Connection

from minga.record.matching import CONTESTED, matches

_TABLES = {"unbilled": False, "unbilled_charges": True}
"""Whether each holds the network's charges."""

_COUNTS = """
SELECT seller, buyer, status, count(*)
FROM (SELECT * FROM unbilled UNION ALL SELECT * FROM unbilled_charges)
WHERE (status = 'disputed' OR interval < (SELECT max(interval) FROM outcomes))
    AND interval NOT IN (SELECT interval FROM ahead)
GROUP BY seller, buyer, status
"""

Tally = Counter[tuple[str | None, str]]
"""By participant, or None for the whole grid, and by status."""


def review(database: Connection, spans: Iterable[tuple[int, int]]) -> None:
    """Judge again the trades and charges of the intervals from each first, and before each end."""
    for span, (table, charges) in product(spans, _TABLES.items()):
        database.execute(f"DELETE FROM {table} WHERE interval >= ? AND interval < ?", span)
        rows = [
            (it.terms.interval, it.terms.seller, it.terms.buyer, it.terms.revision, it.status)
            for trades in matches(database, *span, charges=charges)
            for it in trades
            if it.status in CONTESTED and it.share
        ]
        database.executemany(f"INSERT INTO {table} VALUES (?,?,?,?,?)", rows)


def tally(database: Connection) -> Tally:
    """In the newest interval, the other side's record may still be on its way."""
    counts: Tally = Counter()
    for seller, buyer, status, count in database.execute(_COUNTS):
        for party in (seller, buyer, None):
            counts[party, status] += count
    return counts
