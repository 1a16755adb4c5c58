"""A customer's terms and calls, and the aggregator's list of customers."""

from fastapi import APIRouter
from starlette.responses import Response

from minga.demand_response.offer import HOURS
from minga.demand_response.programme import Terms
from minga.portal import customers, records, workflow
from minga.portal.refusals import RefusedError
from minga.portal.web.forms import Form
from minga.portal.web.visit import Aggregator, Before, Customer, Number, Visit

router = APIRouter(include_in_schema=False)


@router.get("/terms")
def terms_page(visit: Customer) -> Response:
    terms = customers.membership(visit.site, visit.actor).terms
    return _terms_page(visit, _form_of(visit, terms) if terms else Form())


@router.post("/terms")
def set_terms(visit: Customer) -> Response:
    try:
        customers.set_terms(visit.site, visit.actor, _terms_in(visit))
    except RefusedError as refusal:
        return _terms_page(visit, visit.form.refused(refusal))
    return visit.go("/calls", "terms")


@router.get("/calls")
def calls_page(visit: Customer, before: Before = None) -> Response:
    member = customers.membership(visit.site, visit.actor)
    calls = records.own_calls(visit.site, visit.actor, before)
    return visit.page("calls", member=member, calls=calls, page_size=records.PAGE)


@router.post("/calls/{call}/accept")
def accept(visit: Customer, call: Number) -> Response:
    workflow.answer(visit.site, visit.actor, call, "accepted")
    return visit.go("/calls", "call_accepted")


@router.post("/calls/{call}/decline")
def decline(visit: Customer, call: Number) -> Response:
    workflow.answer(visit.site, visit.actor, call, "declined")
    return visit.go("/calls", "call_declined")


@router.get("/customers")
def customers_page(visit: Aggregator) -> Response:
    with visit.site.store.reading() as database:
        members = customers.members(visit.site, database)
    members.sort(key=lambda member: (member.status != "waiting", member.name.casefold()))
    return visit.page("customers", members=members)


@router.get("/customers/{customer}")
def customer_page(visit: Aggregator, customer: Number) -> Response:
    return _customer_page(visit, customer, None)


@router.post("/customers/{customer}")
def admit(visit: Aggregator, customer: Number) -> Response:
    form = visit.form
    fields = {"fixed_cost": form.number("fixed_cost"), "load": form.text("load")}
    revision = form.whole("revision", 0, 2**40) or 0
    if form.text("status") not in ("waiting", "active", "suspended"):
        form.fault("status", "required")
    try:
        form.check()
        decided = fields | {"revision": revision, "status": form.text("status")}
        customers.admit(
            visit.site, visit.actor, customer, customers.Admission.model_validate(decided)
        )
    except RefusedError as refusal:
        return _customer_page(visit, customer, form.refused(refusal))
    return visit.go("/customers", "admission")


def _customer_page(visit: Visit, customer: int, form: Form | None) -> Response:
    with visit.site.store.reading() as database:
        member = customers.member(visit.site, database, customer)
    fixed_cost = visit.words.typed(member.fixed_cost)
    stored = Form({"status": member.status, "fixed_cost": fixed_cost, "load": member.load or ""})
    return visit.page("customer", form or stored, member=member)


def _terms_page(visit: Visit, form: Form) -> Response:
    return visit.page("terms", form, buses=visit.site.buses)


def _form_of(visit: Visit, terms: Terms) -> Form:
    typed, bands = visit.words.typed, visit.site.rules.bands
    prices = terms.price if isinstance(terms.price, dict) else dict.fromkeys(bands, terms.price)
    numbers = ("installed", "manageable", "generation", "max_calls")
    return Form(
        {
            "bus": terms.bus or "",
            "hours": list(map(str, terms.hours)),
            **{name: typed(getattr(terms, name)) for name in numbers},
            **{f"price.{band}": typed(price) for band, price in prices.items()},
        }
    )


def _terms_in(visit: Visit) -> Terms:
    """A field that cannot be read gets a harmless value, so that the rules can judge the rest."""
    form = visit.form
    bus = form.text("bus").strip()
    if len(bus) > 64 or bus.startswith("@") or not bus.isprintable():
        form.fault("bus", "unknown_bus")
        bus = ""
    prices = {band: form.number(f"price.{band}") for band in visit.site.rules.bands}
    terms = Terms(
        bus=bus or None,
        installed=form.number("installed", required=True, positive=True),
        manageable=form.number("manageable", required=True, positive=True) or 1e-300,
        generation=form.number("generation") or 0.0,
        hours=tuple(hour for hour in range(HOURS) if str(hour) in form.all("hours")),
        max_calls=form.whole("max_calls", 1, HOURS),
        price={band: price for band, price in prices.items() if price is not None},
    )
    form.check(customers.faults_of(visit.site, terms))
    return terms
