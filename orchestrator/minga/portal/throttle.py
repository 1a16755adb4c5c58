"""Limits on guessing passwords and on making accounts. They are stored, so a restart keeps them."""

import math
from collections.abc import Mapping

from minga.portal.refusals import RefusedError
from minga.portal.site import Site
from minga.portal.store import Database

WINDOW = 15 * 60


def login_limits(username: str, address: str) -> dict[str, int]:
    """The tightest is for one address, so that a stranger cannot easily lock someone out."""
    return {f"pair {address} {username}": 5, f"user {username}": 50, f"address {address}": 50}


def spend(site: Site, limits: Mapping[str, int]) -> list[int | None]:
    """Count an attempt before it is judged, so that many at once gain nothing."""
    now = site.now()
    with site.store.writing() as database:
        database.execute("DELETE FROM attempts WHERE time <= ?", (now - WINDOW,))
        for key, most in limits.items():
            query = "SELECT count(*), min(time) FROM attempts WHERE key = ?"
            count, first = database.execute(query, (key,)).fetchone()
            if count >= most:
                raise RefusedError(429, "too_many", minutes=math.ceil((first + WINDOW - now) / 60))
        insert = "INSERT INTO attempts VALUES (?, ?)"
        return [database.execute(insert, (key, now)).lastrowid for key in limits]


def refund(database: Database, spent: list[int | None]) -> None:
    """An attempt that succeeded does not count."""
    database.executemany("DELETE FROM attempts WHERE rowid = ?", ((each,) for each in spent))


def forgive(database: Database, username: str) -> None:
    ending = f" {username}"
    query = "DELETE FROM attempts WHERE substr(key, -?) = ?"
    database.execute(query, (len(ending), ending))
