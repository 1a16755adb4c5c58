"""A request, from the operator's asking to its decision."""

from datetime import timedelta

from fastapi import APIRouter
from starlette.responses import Response

from minga.demand_response.clock import spans
from minga.demand_response.offer import HOURS
from minga.demand_response.wall_clock import by_clock_hour
from minga.portal import agenda, records, workflow
from minga.portal.refusals import RefusedError, conflict
from minga.portal.web import charts
from minga.portal.web.context import Aggregator, Before, Number, Operator, RequestContext, Staff
from minga.portal.web.forms import Form
from minga.portal.web.pasting import OddHoursError, cells_in

router = APIRouter(include_in_schema=False)


@router.get("/requests")
def requests_page(context: Staff, before: Before = None) -> Response:
    requests = records.requests(context.site, context.actor, before)
    return context.page("requests", requests=requests, page_size=records.PAGE)


@router.get("/requests/new")
def new_page(context: Operator) -> Response:
    return context.page("new_request", Form({"day": str(context.site.today() + timedelta(days=1))}))


@router.post("/requests/new")
def ask(context: Operator) -> Response:
    form = context.form
    day = form.day("day") or context.site.today()
    powers = _powers_in(form, context.site.hours_of(day))
    try:
        form.check()
        number = workflow.ask(context.site, context.actor, day, powers)
    except RefusedError as refusal:
        return context.page("new_request", form.refused(refusal))
    return context.go(f"/requests/{number}", "requested")


@router.get("/requests/{request}")
def request_page(context: Staff, request: Number) -> Response:
    return _page(context, request)


@router.post("/requests/{request}/cover")
def cover(context: Aggregator, request: Number) -> Response:
    workflow.cover(context.site, context.actor, request)
    return context.go(f"/requests/{request}", "covered")


@router.post("/calls/{call}/withdraw")
def withdraw(context: Aggregator, call: Number) -> Response:
    request = workflow.answer(context.site, context.actor, call, "withdrawn")
    return context.go(f"/requests/{request}", "call_withdrawn")


@router.post("/requests/{request}/offer")
def offer(context: Aggregator, request: Number) -> Response:
    try:
        workflow.offer(
            context.site, context.actor, request, context.form.whole("revision", 0, 2**40) or 0
        )
    except RefusedError as refusal:
        return _page(context, request, context.form.refused(refusal))
    return context.go(f"/requests/{request}", "offered")


@router.post("/requests/{request}/cancel")
def cancel(context: Operator, request: Number) -> Response:
    workflow.cancel(context.site, context.actor, request)
    return context.go(f"/requests/{request}", "cancelled")


@router.post("/requests/{request}/accept")
def accept(context: Operator, request: Number) -> Response:
    return _decide(context, request, "accepted")


@router.post("/requests/{request}/reject")
def reject(context: Operator, request: Number) -> Response:
    return _decide(context, request, "rejected")


@router.get("/requests/{request}/offer.json")
def download(context: Staff, request: Number) -> Response:
    sent = workflow.sent_offer(context.site, request)
    if sent.status != "accepted":
        raise conflict("not_accepted")
    headers = {"Content-Disposition": f'attachment; filename="offer-{sent.day}.json"'}
    return Response(sent.text(), headers=headers, media_type="application/json")


def _decide(context: RequestContext, number: int, status: workflow.Decision) -> Response:
    note, despite = context.form.text("note"), bool(context.form.text("despite_voltages"))
    try:
        workflow.decide(context.site, context.actor, number, status, note, despite)
    except RefusedError as refusal:
        return _page(context, number, context.form.refused(refusal))
    return context.go(f"/requests/{number}", status)


def _powers_in(form: Form, hours: list[int]) -> records.Powers:
    """From the 24 boxes or from a pasted row or column. Empty is 0 in both.

    `hours` are those of the day, and a paste may have a value for each of them instead.
    """
    boxes = tuple(form.number(f"hour.{hour}") or 0.0 for hour in range(HOURS))
    try:
        cells = cells_in(form.text("request"), hours)
    except OddHoursError:
        form.fault("request", "odd_hours")
        return boxes
    if not cells:
        return boxes
    if any(boxes):
        form.fault("request", "both_ways")
    elif len(cells) not in (HOURS, len(hours)):
        form.fault("request", "not_24", count=len(cells))
    else:
        hours = list(range(HOURS)) if len(cells) == HOURS else hours
        pairs = zip(hours, cells, strict=True)
        return by_clock_hour([_pasted_power(form, *pair) for pair in pairs], hours)
    return boxes


def _pasted_power(form: Form, hour: int, cell: str) -> float:
    """A fault is told with its hour, since a long row does not show where it lies."""
    own = Form({"request": cell})
    power = own.number("request")
    if reason := own.faults.get("request"):
        form.fault("request", reason.code, **reason.values, hour=spans([hour]))
    return power or 0.0


def _page(context: RequestContext, number: int, form: Form | None = None) -> Response:
    with context.site.store.reading() as database:
        request = records.request(database, context.actor, number)
        sent = records.stored_offer(records.request_row(database, number))
        calls = records.calls_of(database, number) if context.actor.role == "aggregator" else []
    check = workflow.voltages(context.site, number) if sent else None
    buses = check.by_bus() if check else {}
    bus = context.request.query_params.get("bus", "")
    pending = records.added(call.reduction for call in calls if call.status == "pending")
    return context.page(
        "request",
        form,
        here=f"/requests/{number}",
        request=request,
        offer=sent,
        calls=calls,
        names=records.names(context.site, (it.customer for it in sent.customers) if sent else ()),
        deadline=agenda.deadline(context.site, request.day, request.request),
        check=check,
        buses=buses,
        bus=bus if bus in buses else "",
        cover_chart=charts.cover_chart(request, pending),
        voltage_chart=charts.voltage_chart(check, buses.get(bus)) if check and buses else None,
    )
