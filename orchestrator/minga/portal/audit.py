"""Who did what, and when. Each line is written in the transaction of the act itself."""

import json
from collections.abc import Mapping
from datetime import datetime
from typing import Any, Literal, NamedTuple

from pydantic import BaseModel

from minga.portal.site import Site
from minga.portal.store import Database

Role = Literal["customer", "aggregator", "operator"]
PAGE = 100


class Actor(NamedTuple):
    """Someone who is signed in, and from where."""

    id: int
    username: str
    name: str
    role: Role
    address: str | None = None


class Entry(BaseModel):
    """`actor` is absent for the portal itself, the command line and a failed login."""

    id: int
    time: datetime
    actor: str | None
    address: str | None
    action: str
    subject: str | None
    request: int | None
    detail: dict[str, Any]


def record(
    site: Site,
    database: Database,
    actor: Actor | None,
    action: str,
    *,
    subject: str | None = None,
    request: int | None = None,
    address: str | None = None,
    detail: Mapping[str, object] | None = None,
) -> None:
    """`subject` is the username that it was done to."""
    who = (actor.username, actor.address) if actor else (None, address)
    database.execute(
        "INSERT INTO audit VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)",
        (site.now(), *who, action, subject, request, json.dumps(detail or {})),
    )


def entries(site: Site, actor: Actor, before: int | None = None) -> list[Entry]:
    """Newest first. The aggregator sees all, the operator each request's, and each their own."""
    query = """SELECT * FROM audit WHERE (:before IS NULL OR id < :before) AND
        (:role = 'aggregator' OR actor = :me OR (:role = 'operator' AND request NOT NULL))
        ORDER BY id DESC LIMIT :page"""
    values = {"before": before, "role": actor.role, "me": actor.username, "page": PAGE}
    with site.store.reading() as database:
        rows = [dict(row) for row in database.execute(query, values)]
    for row in rows:
        row.update(time=site.local(row["time"]), detail=json.loads(row["detail"]))
        if actor.role != "aggregator" and row["actor"] != actor.username:
            row["address"] = None
    return [Entry(**row) for row in rows]
