"""What the three roles do to a request.

    requested ──cover──▶ calling ──offer──▶ offered ──▶ accepted or rejected
    The operator may cancel it until there is an offer.

- Each act reads the state and changes it in one transaction.
- An act that was already done, as by a second click, changes nothing and is no error.
- An offer holds only accepted calls, is what the aggregator saw, and never changes.
"""

import json
import sqlite3
from datetime import date
from typing import Literal

from minga.demand_response.clock import spans
from minga.demand_response.offer import Offer
from minga.demand_response.voltages import VoltageCheck
from minga.demand_response.wall_clock import skipped
from minga.portal import audit, covering, records
from minga.portal.audit import Actor
from minga.portal.refusals import Reason, RefusedError, conflict, not_found, refuse_fields
from minga.portal.site import Site
from minga.portal.store import Database

LONGEST_NOTE = 500
Decision = Literal["accepted", "rejected"]


def ask(site: Site, actor: Actor, day: date, powers: records.Powers) -> int:
    """The operator's request. A day has one at a time, so no customer's power is sold twice."""
    faults = {"day": Reason("past_day")} if day < site.today() else {}
    if lost := [hour for hour in skipped(site.hours_of(day)) if powers[hour]]:
        faults["request"] = Reason("skipped_hour", {"hours": spans(lost)})
    refuse_fields(faults if any(powers) else faults | {"request": Reason("nothing_asked")})
    values = day.isoformat(), json.dumps(powers)
    with site.store.writing() as database:
        live = "SELECT * FROM requests WHERE day = ? AND status NOT IN ('rejected', 'cancelled')"
        if row := database.execute(live, values[:1]).fetchone():
            if tuple(json.loads(row["powers"])) != powers:
                raise RefusedError(409, "invalid", {"day": Reason("day_taken")})
            return int(row["id"])
        insert = "INSERT INTO requests (day, powers) VALUES (?, ?)"
        number = database.execute(insert, values).lastrowid or 0
        detail = {"day": values[0], "request": powers}
        audit.record(site, database, actor, "requested", request=number, detail=detail)
    return number


def cancel(site: Site, actor: Actor, number: int) -> None:
    with site.store.writing() as database:
        row = records.request_row(database, number)
        if row["status"] == "cancelled":
            return
        if row["status"] not in ("requested", "calling"):
            raise conflict("changed")
        _change(database, number, status="cancelled", needs_cover=0)
        audit.record(site, database, actor, "cancelled", request=number)


def cover(site: Site, actor: Actor, number: int) -> None:
    """The aggregator calls customers for whatever is not yet covered."""
    with site.store.writing() as database:
        row = records.request_row(database, number)
        _require(site, row, "requested", "calling")
        if row["status"] == "calling" and not _lacks_cover(database, actor, number):
            return
        _change(database, number, status="calling", needs_cover=1)
        audit.record(site, database, actor, "cover_asked", request=number)
    covering.cover(site, number)


def answer(
    site: Site, actor: Actor, number: int, status: Literal["accepted", "declined", "withdrawn"]
) -> int:
    """A customer accepts or declines a call, or the aggregator withdraws it. Gives its request."""
    with site.store.writing() as database:
        call = records.call(database, actor, number)
        if call.status != status:
            if call.status != "pending":
                raise conflict("answered")
            _require(site, records.request_row(database, call.request), "calling")
            database.execute("UPDATE calls SET status = ? WHERE id = ?", (status, number))
            _change(database, call.request, **({} if status == "accepted" else {"needs_cover": 1}))
            action, name = f"call_{status}", call.username
            audit.record(
                site,
                database,
                actor,
                action,
                subject=name,
                request=call.request,
                detail={"call": number},
            )
    if status != "accepted":
        covering.cover(site, call.request)
    return call.request


def offer(site: Site, actor: Actor, number: int, revision: int) -> None:
    """The aggregator sends the accepted calls to the operator, even if they fall short."""
    with site.store.writing() as database:
        row = records.request_row(database, number)
        if row["offer"]:
            return
        _require(site, row, "calling")
        standing = [call for call in records.calls_of(database, number) if call.stands]
        if row["needs_cover"] or any(call.status == "pending" for call in standing):
            raise conflict("unanswered")
        if row["revision"] != revision:
            raise conflict("changed")
        if not standing:
            raise conflict("empty_offer")
        made = records.offer_of(site, row, standing)
        _change(database, number, status="offered", offer=made.model_dump_json())
        audit.record(site, database, actor, "offered", request=number, detail={"cost": made.cost})


def sent_offer(site: Site, number: int) -> Offer:
    with site.store.reading() as database:
        if (sent := records.stored_offer(records.request_row(database, number))) is None:
            raise not_found()
    return sent


def voltages(site: Site, number: int) -> VoltageCheck | None:
    """The check of an offer, or None with no network. Once decided, it is the one of that time."""
    with site.store.reading() as database:
        row = records.request_row(database, number)
    if row["status"] != "offered":
        return VoltageCheck.model_validate_json(row["voltages"]) if row["voltages"] else None
    return site.network.check(sent_offer(site, number)) if site.network else None


def decide(
    site: Site,
    actor: Actor,
    number: int,
    status: Decision,
    note: str = "",
    despite_voltages: bool = False,
) -> None:
    """The operator's last word. An offer that fails the check is accepted only knowingly."""
    note = " ".join(note.split())
    if len(note) > LONGEST_NOTE or not note.isprintable():
        refuse_fields({"note": Reason("text", {"most": LONGEST_NOTE})})
    with site.store.reading() as database:
        was_offered = bool(records.request_row(database, number)["offer"])
    check = voltages(site, number)
    with site.store.writing() as database:
        row = records.request_row(database, number)
        if row["status"] == status:
            return
        if row["status"] != "offered" or not was_offered:
            raise conflict("changed")
        if status == "accepted":
            _require(site, row, "offered")
            if check and not (check.is_clear or despite_voltages):
                refuse_fields({"despite_voltages": Reason("voltages")})
        kept = check.model_dump_json() if check else None
        _change(database, number, status=status, note=note, voltages=kept)
        detail = {"note": note, "voltages_clear": check.is_clear if check else None}
        audit.record(site, database, actor, status, request=number, detail=detail)


def _lacks_cover(database: Database, actor: Actor, number: int) -> bool:
    request = records.request(database, actor, number)
    return request.needs_cover or any(request.shortfall or ())


def _require(site: Site, row: sqlite3.Row, *statuses: str) -> None:
    if row["status"] not in statuses:
        raise conflict("changed")
    if date.fromisoformat(row["day"]) < site.today():
        raise conflict("day_over")


def _change(database: Database, number: int, **columns: object) -> None:
    settings = "".join(f"{name} = :{name}, " for name in columns)
    query = f"UPDATE requests SET {settings}revision = revision + 1 WHERE id = :id"
    database.execute(query, columns | {"id": number})
