"""A request, from the operator's asking to its decision."""

import re
from datetime import timedelta

from fastapi import APIRouter
from starlette.responses import Response

from minga.demand_response.offer import HOURS
from minga.portal import records, workflow
from minga.portal.refusals import RefusedError, conflict
from minga.portal.web import charts
from minga.portal.web.forms import Form
from minga.portal.web.visit import Aggregator, Before, Number, Operator, Staff, Visit

router = APIRouter(include_in_schema=False)


@router.get("/requests")
def requests_page(visit: Staff, before: Before = None) -> Response:
    requests = records.requests(visit.site, visit.actor, before)
    return visit.page("requests", requests=requests, page_size=records.PAGE)


@router.get("/requests/new")
def new_page(visit: Operator) -> Response:
    return visit.page("new_request", Form({"day": str(visit.site.today() + timedelta(days=1))}))


@router.post("/requests/new")
def ask(visit: Operator) -> Response:
    form = visit.form
    day, powers = form.day("day"), _powers_in(form)
    try:
        form.check()
        number = workflow.ask(visit.site, visit.actor, day or visit.site.today(), powers)
    except RefusedError as refusal:
        return visit.page("new_request", form.refused(refusal))
    return visit.go(f"/requests/{number}", "requested")


@router.get("/requests/{request}")
def request_page(visit: Staff, request: Number) -> Response:
    return _page(visit, request)


@router.post("/requests/{request}/cover")
def cover(visit: Aggregator, request: Number) -> Response:
    workflow.cover(visit.site, visit.actor, request)
    return visit.go(f"/requests/{request}", "covered")


@router.post("/calls/{call}/withdraw")
def withdraw(visit: Aggregator, call: Number) -> Response:
    request = workflow.answer(visit.site, visit.actor, call, "withdrawn")
    return visit.go(f"/requests/{request}", "call_withdrawn")


@router.post("/requests/{request}/offer")
def offer(visit: Aggregator, request: Number) -> Response:
    try:
        workflow.offer(
            visit.site, visit.actor, request, visit.form.whole("revision", 0, 2**40) or 0
        )
    except RefusedError as refusal:
        return _page(visit, request, visit.form.refused(refusal))
    return visit.go(f"/requests/{request}", "offered")


@router.post("/requests/{request}/cancel")
def cancel(visit: Operator, request: Number) -> Response:
    workflow.cancel(visit.site, visit.actor, request)
    return visit.go(f"/requests/{request}", "cancelled")


@router.post("/requests/{request}/accept")
def accept(visit: Operator, request: Number) -> Response:
    return _decide(visit, request, "accepted")


@router.post("/requests/{request}/reject")
def reject(visit: Operator, request: Number) -> Response:
    return _decide(visit, request, "rejected")


@router.get("/requests/{request}/offer.json")
def download(visit: Staff, request: Number) -> Response:
    sent = workflow.sent_offer(visit.site, request)
    if sent.status != "accepted":
        raise conflict("not_accepted")
    headers = {"Content-Disposition": f'attachment; filename="offer-{sent.day}.json"'}
    return Response(sent.text(), headers=headers, media_type="application/json")


def _decide(visit: Visit, number: int, status: workflow.Decision) -> Response:
    note, despite = visit.form.text("note"), bool(visit.form.text("despite_voltages"))
    try:
        workflow.decide(visit.site, visit.actor, number, status, note, despite)
    except RefusedError as refusal:
        return _page(visit, number, visit.form.refused(refusal))
    return visit.go(f"/requests/{number}", status)


def _powers_in(form: Form) -> records.Powers:
    """From the 24 boxes, in which empty is 0, or from a pasted row or column."""
    boxes = tuple(form.number(f"hour.{hour}") or 0.0 for hour in range(HOURS))
    pasted = [word for word in re.split(r",?[\s;]+", form.text("request")) if word]
    if pasted and any(boxes):
        form.fault("request", "both_ways")
    elif pasted and len(pasted) != HOURS:
        form.fault("request", "not_24", count=len(pasted))
    return tuple(form.read("request", word) or 0.0 for word in pasted) or boxes


def _page(visit: Visit, number: int, form: Form | None = None) -> Response:
    with visit.site.store.reading() as database:
        request = records.request(database, visit.actor, number)
        sent = records.stored_offer(records.request_row(database, number))
        calls = records.calls_of(database, number) if visit.actor.role == "aggregator" else []
    check = workflow.voltages(visit.site, number) if sent else None
    buses = check.by_bus() if check else {}
    bus = visit.request.query_params.get("bus", "")
    pending = records.added(call.reduction for call in calls if call.status == "pending")
    return visit.page(
        "request",
        form,
        here=f"/requests/{number}",
        request=request,
        offer=sent,
        calls=calls,
        check=check,
        buses=buses,
        bus=bus if bus in buses else "",
        cover_chart=charts.cover_chart(request, pending),
        voltage_chart=charts.voltage_chart(check, buses.get(bus)) if check and buses else None,
    )
