"""Requests and calls as they are stored, and what each role may see of them."""

import json
import sqlite3
from collections.abc import Iterable
from datetime import date
from typing import Literal

from pydantic import BaseModel

from minga.demand_response.offer import HOURS, Offer, OfferLine
from minga.portal.audit import Actor
from minga.portal.refusals import not_found
from minga.portal.site import Site
from minga.portal.store import Database
from minga_dispatch.demand_response.problem import lacking, payment, tidy

RequestStatus = Literal["requested", "calling", "offered", "accepted", "rejected", "cancelled"]
Powers = tuple[float, ...]
PAGE = 50

_CALLS = """SELECT calls.*, username, name, day, requests.status AS request_status FROM calls
    JOIN users ON users.id = customer JOIN requests ON requests.id = request"""


class OwnCall(BaseModel):
    """What a customer sees of a call to it. Its powers and prices never change."""

    id: int
    day: date
    status: Literal["pending", "accepted", "declined", "withdrawn"]
    request_status: RequestStatus
    reduction: Powers
    prices: Powers
    payment: float


class Call(OwnCall):
    """What the aggregator sees of it."""

    request: int
    customer: int
    username: str
    name: str
    bus: str | None
    load: str | None
    fixed_cost: float

    @property
    def stands(self) -> bool:
        return self.status in ("pending", "accepted")


class Request(BaseModel):
    """`revision` rises with every change. Until it is offered, a cover is the aggregator's."""

    id: int
    day: date
    status: RequestStatus
    revision: int
    request: Powers
    note: str
    reduction: Powers | None = None
    shortfall: Powers | None = None
    cost: float | None = None
    needs_cover: bool = False
    timed_out: bool = False


def request_row(database: Database, number: int) -> sqlite3.Row:
    query = "SELECT * FROM requests WHERE id = ?"
    row: sqlite3.Row | None = database.execute(query, (number,)).fetchone()
    if row is None:
        raise not_found()
    return row


def request(database: Database, actor: Actor, number: int) -> Request:
    row = request_row(database, number)
    shown = Request.model_validate(dict(row) | {"request": json.loads(row["powers"])})
    if not (row["offer"] or (row["status"] == "calling" and actor.role == "aggregator")):
        return shown
    standing = [call for call in calls_of(database, number) if call.stands]
    given = added(call.reduction for call in standing)
    short = tuple(map(lacking, shown.request, given))
    return shown.model_copy(update={"reduction": given, "shortfall": short, "cost": cost(standing)})


def requests(site: Site, actor: Actor, before: int | None = None) -> list[Request]:
    """Newest first."""
    query = "SELECT id FROM requests WHERE :at IS NULL OR id < :at ORDER BY id DESC LIMIT :page"
    with site.store.reading() as database:
        rows = database.execute(query, {"at": before, "page": PAGE}).fetchall()
        return [request(database, actor, row["id"]) for row in rows]


def calls_of(database: Database, number: int, customer: int | None = None) -> list[Call]:
    query = f"{_CALLS} WHERE request = :at AND (:who IS NULL OR customer = :who) ORDER BY calls.id"
    return list(map(_call, database.execute(query, {"at": number, "who": customer})))


def names(site: Site, usernames: Iterable[str | None]) -> dict[str, str]:
    """The company or person behind each username that has an account."""
    query = "SELECT username, name FROM users WHERE username IN (SELECT value FROM json_each(?))"
    with site.store.reading() as database:
        return dict(map(tuple, database.execute(query, (json.dumps([*usernames]),))))


def call(database: Database, actor: Actor, number: int) -> Call:
    """To a customer, another's call does not exist."""
    row = database.execute(f"{_CALLS} WHERE calls.id = ?", (number,)).fetchone()
    if row is None or not (actor.role == "aggregator" or row["customer"] == actor.id):
        raise not_found()
    return _call(row)


def own_call(site: Site, actor: Actor, number: int) -> OwnCall:
    with site.store.reading() as database:
        return OwnCall(**dict(call(database, actor, number)))


def own_calls(site: Site, actor: Actor, before: int | None = None) -> list[OwnCall]:
    """Newest first."""
    query = f"""{_CALLS} WHERE customer = :me AND (:at IS NULL OR calls.id < :at)
        ORDER BY calls.id DESC LIMIT :page"""
    with site.store.reading() as database:
        rows = database.execute(query, {"me": actor.id, "at": before, "page": PAGE}).fetchall()
    return [OwnCall(**dict(_call(row))) for row in rows]


def stored_offer(row: sqlite3.Row) -> Offer | None:
    """As it was sent to the operator, with the request's present status."""
    if not row["offer"]:
        return None
    return Offer.model_validate(json.loads(row["offer"]) | {"status": row["status"]})


def offer_of(site: Site, row: sqlite3.Row, standing: list[Call]) -> Offer:
    """A line for each customer, however many calls it has."""
    groups: dict[tuple[str, str | None, str | None], list[Powers]] = {}
    for each in standing:
        groups.setdefault((each.username, each.bus, each.load), []).append(each.reduction)
    return Offer(
        status="offered",
        **site.rules.model_dump(include={"name", "power_unit", "currency"}),
        day=row["day"],
        cost=cost(standing),
        request=json.loads(row["powers"]),
        customers=tuple(
            OfferLine(customer=name, bus=bus, load=load, reduction=added(parts))
            for (name, bus, load), parts in groups.items()
        ),
    )


def added(parts: Iterable[Powers]) -> Powers:
    return tuple(tidy(sum(hour)) for hour in zip((0.0,) * HOURS, *parts, strict=True))


def cost(standing: list[Call]) -> float:
    """Each customer's fixed cost counts once."""
    fixed = {each.customer: each.fixed_cost for each in reversed(standing)}
    return tidy(sum(each.payment for each in standing) + sum(fixed.values()))


def _call(row: sqlite3.Row) -> Call:
    reduction, prices = json.loads(row["reduction"]), json.loads(row["prices"])
    parsed = {"reduction": reduction, "prices": prices, "payment": tidy(payment(prices, reduction))}
    return Call.model_validate(dict(row) | parsed)
