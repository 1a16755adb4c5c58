"""A customer's terms and calls, and the aggregator's list of customers."""

from fastapi import APIRouter
from starlette.responses import Response

from minga.demand_response.offer import HOURS
from minga.demand_response.programme import Terms
from minga.portal import agenda, customers, records, workflow
from minga.portal.refusals import RefusedError
from minga.portal.web.context import Aggregator, Before, Customer, Number, RequestContext
from minga.portal.web.forms import Form

router = APIRouter(include_in_schema=False)


@router.get("/terms")
def terms_page(context: Customer) -> Response:
    terms = customers.membership(context.site, context.actor).terms
    return _terms_page(context, _form_of(context, terms) if terms else Form())


@router.post("/terms")
def set_terms(context: Customer) -> Response:
    try:
        customers.set_terms(context.site, context.actor, _terms_in(context))
    except RefusedError as refusal:
        return _terms_page(context, context.form.refused(refusal))
    return context.go("/calls", "terms")


@router.get("/calls")
def calls_page(context: Customer, before: Before = None) -> Response:
    member = customers.membership(context.site, context.actor)
    calls = records.own_calls(context.site, context.actor, before)
    agendas = agenda.agendas(context.site, context.actor, calls)
    return context.page(
        "calls", member=member, calls=calls, agendas=agendas, page_size=records.PAGE
    )


@router.post("/calls/{call}/accept")
def accept(context: Customer, call: Number) -> Response:
    workflow.answer(context.site, context.actor, call, "accepted")
    return context.go("/calls", "call_accepted")


@router.post("/calls/{call}/decline")
def decline(context: Customer, call: Number) -> Response:
    workflow.answer(context.site, context.actor, call, "declined")
    return context.go("/calls", "call_declined")


@router.get("/customers")
def customers_page(context: Aggregator) -> Response:
    with context.site.store.reading() as database:
        members = customers.members(context.site, database)
    members.sort(key=lambda member: (member.status != "waiting", member.name.casefold()))
    return context.page("customers", members=members)


@router.get("/customers/{customer}")
def customer_page(context: Aggregator, customer: Number) -> Response:
    return _customer_page(context, customer, None)


@router.post("/customers/{customer}")
def admit(context: Aggregator, customer: Number) -> Response:
    form = context.form
    fields = {"fixed_cost": form.number("fixed_cost"), "load": form.text("load")}
    revision = form.whole("revision", 0, 2**40) or 0
    if form.text("status") not in ("waiting", "active", "suspended"):
        form.fault("status", "required")
    try:
        form.check()
        decided = fields | {"revision": revision, "status": form.text("status")}
        customers.admit(
            context.site, context.actor, customer, customers.Admission.model_validate(decided)
        )
    except RefusedError as refusal:
        return _customer_page(context, customer, form.refused(refusal))
    return context.go("/customers", "admission")


def _customer_page(context: RequestContext, customer: int, form: Form | None) -> Response:
    with context.site.store.reading() as database:
        member = customers.member(context.site, database, customer)
    fixed_cost = context.words.typed(member.fixed_cost)
    stored = Form({"status": member.status, "fixed_cost": fixed_cost, "load": member.load or ""})
    return context.page("customer", form or stored, member=member)


def _terms_page(context: RequestContext, form: Form) -> Response:
    return context.page("terms", form, buses=context.site.buses)


def _form_of(context: RequestContext, terms: Terms) -> Form:
    typed, bands = context.words.typed, context.site.rules.bands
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


def _terms_in(context: RequestContext) -> Terms:
    """A field that cannot be read gets a harmless value, so that the rules can judge the rest."""
    form = context.form
    bus = form.text("bus").strip()
    if len(bus) > 64 or bus.startswith("@") or not bus.isprintable():
        form.fault("bus", "unknown_bus")
        bus = ""
    prices = {band: form.number(f"price.{band}") for band in context.site.rules.bands}
    terms = Terms(
        bus=bus or None,
        installed=form.number("installed", required=True, positive=True),
        manageable=form.number("manageable", required=True, positive=True) or 1e-300,
        generation=form.number("generation") or 0.0,
        hours=tuple(hour for hour in range(HOURS) if str(hour) in form.all("hours")),
        max_calls=form.whole("max_calls", 1, HOURS),
        price={band: price for band, price in prices.items() if price is not None},
    )
    form.check(customers.faults_of(context.site, terms))
    return terms
