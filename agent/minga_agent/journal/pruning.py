"""Takes a journal's oldest entries out, once its owner has asked for that.

Invariants:
- An entry goes only if the ledger holds it, and it is older than the outcomes that are kept.
- The outcomes of an interval with an unconfirmed trade stay, however old.
- So do withdrawals and an operator's events, which a restart reads.
- Age is counted in outcomes, so no wrong clock makes an entry old.
"""

from sqlite3 import Connection

from minga_broker.messages.codec import opening_of
from minga_broker.messages.records import Adjusted

LEAST_OUTCOMES = 16
BATCH = 500
"""Entries taken out in one go, which keeps a participant negotiating while it works off years."""

_OPEN = "SELECT interval FROM unconfirmed"
_DELETE = f"""
DELETE FROM entries WHERE number < :first
    AND (outcome_of IS NULL OR outcome_of NOT IN ({_OPEN}))
    AND number NOT IN (SELECT number FROM revised WHERE interval IN ({_OPEN}))
    AND number NOT IN (SELECT number FROM withdrawals)
    AND NOT instr(substr(body, 1, length(:adjusted) + 3), :adjusted)
"""


def first_to_keep(database: Connection, stored: int, outcomes: int) -> int:
    """The first entry that the ledger may lack, or that is as new as the last `outcomes`."""
    row = database.execute(
        "SELECT number FROM entries WHERE outcome_of NOT NULL"
        " ORDER BY outcome_of DESC LIMIT 1 OFFSET ?",
        (min(max(outcomes, LEAST_OUTCOMES), 2**62) - 1,),
    ).fetchone()
    return min(int(row[0]), stored + 1) if row else 1


def prune(database: Connection, first: int) -> None:
    """From now on the journal is whole only from the entry `first`."""
    database.execute(
        "UPDATE pruned SET first = :first, before_interval = max(before_interval,"
        " (SELECT coalesce(max(+outcome_of) + 1, 0) FROM entries WHERE number < :first))",
        {"first": first},
    )
    database.execute(_DELETE, {"first": first, "adjusted": opening_of(Adjusted)})
    database.execute("DELETE FROM revised WHERE number NOT IN (SELECT number FROM entries)")
