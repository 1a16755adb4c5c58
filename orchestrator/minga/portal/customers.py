"""Customers' terms, and their admission by the aggregator."""

import sqlite3
from typing import Literal

from pydantic import BaseModel

from minga.demand_response.programme import Terms
from minga.portal import audit
from minga.portal.audit import Actor
from minga.portal.refusals import Reason, conflict, not_found, refuse_fields
from minga.portal.site import Site
from minga.portal.store import Database
from minga_broker.schema import Model, NonNegative

Status = Literal["waiting", "active", "suspended"]

_LONGEST_LOAD = 129
_QUERY = "SELECT * FROM customers JOIN users USING (id)"


class Membership(BaseModel):
    """What a customer sees of itself. Terms are `outdated` if the rules have since changed."""

    id: int
    username: str
    name: str
    status: Status
    terms: Terms | None
    outdated: bool


class Member(Membership):
    """What the aggregator sees of a customer."""

    revision: int
    fixed_cost: float | None
    load: str | None

    @property
    def can_be_called(self) -> bool:
        return self.status == "active" and not self.outdated


class Admission(Model, defer_build=False):
    """What the aggregator decides of a customer, having seen this `revision` of it."""

    revision: int
    status: Status
    fixed_cost: NonNegative | None = None
    load: str | None = None


def members(site: Site, database: Database) -> list[Member]:
    rows = database.execute(f"{_QUERY} ORDER BY id")
    return [_member(site, row) for row in rows]


def member(site: Site, database: Database, customer: int) -> Member:
    if (row := database.execute(f"{_QUERY} WHERE id = ?", (customer,)).fetchone()) is None:
        raise not_found()
    return _member(site, row)


def membership(site: Site, actor: Actor) -> Membership:
    with site.store.reading() as database:
        return Membership(**dict(member(site, database, actor.id)))


def faults_of(site: Site, terms: Terms) -> dict[str, Reason]:
    breaches = site.rules.breaches(terms, site.buses)
    faults = {".".join(each.place): Reason(each.rule, each.values) for each in breaches}
    return faults if terms.installed else faults | {"installed": Reason("required")}


def set_terms(site: Site, actor: Actor, terms: Terms) -> None:
    """Calls that were made keep their terms. Another bus or installed power needs admission."""
    refuse_fields(faults_of(site, terms))
    with site.store.writing() as database:
        old = member(site, database, actor.id)
        if old.terms == terms:
            return
        stays = old.terms and (old.terms.bus, old.terms.installed) == (terms.bus, terms.installed)
        status = old.status if stays or old.status == "suspended" else "waiting"
        database.execute(
            "UPDATE customers SET terms = ?, status = ?, revision = revision + 1 WHERE id = ?",
            (terms.model_dump_json(), status, actor.id),
        )
        audit.record(site, database, actor, "terms_set", detail=terms.model_dump(mode="json"))


def admit(site: Site, actor: Actor, customer: int, admission: Admission) -> None:
    """Calls that were made stand, even if the customer is suspended."""
    load = (admission.load or "").strip()
    if len(load) > _LONGEST_LOAD or not load.isprintable():
        refuse_fields({"load": Reason("text", {"most": _LONGEST_LOAD})})
    changes = admission.model_dump(exclude={"revision"}) | {"load": load or None}
    with site.store.writing() as database:
        old = member(site, database, customer)
        if old.model_dump(include=set(changes)) == changes:
            return
        if old.revision != admission.revision:
            raise conflict("changed")
        if admission.status == "active" and old.terms is None:
            raise conflict("no_terms")
        database.execute(
            "UPDATE customers SET status = :status, fixed_cost = :fixed_cost, load = :load, "
            "revision = revision + 1 WHERE id = :id",
            changes | {"id": customer},
        )
        audit.record(site, database, actor, "admission_set", subject=old.username, detail=changes)


def _member(site: Site, row: sqlite3.Row) -> Member:
    terms = Terms.model_validate_json(row["terms"]) if row["terms"] else None
    outdated = bool(terms and faults_of(site, terms))
    return Member.model_validate(dict(row) | {"terms": terms, "outdated": outdated})
