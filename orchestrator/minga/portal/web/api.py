"""The JSON API. It takes no cookie, so no other site can make a browser use it.

Each route's summary is in `locales`, under `api.` and the name of its function.
"""

from collections.abc import Callable
from typing import Annotated, Any, NamedTuple

from fastapi import APIRouter, Depends, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from minga.demand_response.offer import Offer
from minga.demand_response.programme import Terms
from minga.demand_response.voltages import VoltageCheck
from minga.portal import accounts, audit, customers, records, workflow
from minga.portal.audit import Actor, Role
from minga.portal.refusals import RefusedError
from minga.portal.site import Site
from minga.portal.web import bodies
from minga.portal.web.context import Before, Number, address_of

PREFIX = "/api/v1"

router = APIRouter(prefix=PREFIX, responses={"4XX": {"model": bodies.Refusal}})
_Bearer = Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))]


class Caller(NamedTuple):
    site: Site
    actor: Actor
    token: str


class OpenTo:
    """Who may use a route. The documentation reads its `roles`."""

    def __init__(self, *roles: Role) -> None:
        self.roles = roles

    def __call__(self, http: Request, bearer: _Bearer) -> Caller:
        site, token = http.app.state.site, bearer.credentials if bearer else ""
        if (actor := accounts.identify(site, token, address_of(http))) is None:
            raise RefusedError(401, "signed_out")
        if actor.role not in self.roles:
            raise RefusedError(403, "forbidden")
        return Caller(site, actor, token)


SignedIn = Annotated[Caller, Depends(OpenTo("customer", "aggregator", "operator"))]
Customer = Annotated[Caller, Depends(OpenTo("customer"))]
Aggregator = Annotated[Caller, Depends(OpenTo("aggregator"))]
Operator = Annotated[Caller, Depends(OpenTo("operator"))]
Staff = Annotated[Caller, Depends(OpenTo("aggregator", "operator"))]


@router.get("/programme")
def programme(http: Request) -> bodies.PublicRules:
    site: Site = http.app.state.site
    return bodies.PublicRules(**site.rules.model_dump(), buses=site.buses, today=site.today())


@router.post("/register")
def register(http: Request, body: bodies.Registration) -> bodies.Account:
    given = body.username, body.name, body.password
    actor = accounts.register(http.app.state.site, *given, address_of(http))
    return bodies.Account(**actor._asdict())


@router.post("/login")
def login(http: Request, body: bodies.Credentials) -> bodies.Login:
    site = http.app.state.site
    token, actor = accounts.log_in(site, body.username, body.password, address_of(http))
    return bodies.Login(token=token, account=bodies.Account(**actor._asdict()))


@router.post("/logout", status_code=204)
def logout(caller: SignedIn) -> None:
    accounts.log_out(*caller)


@router.post("/password", status_code=204)
def change_password(caller: SignedIn, body: bodies.PasswordChange) -> None:
    accounts.change_password(*caller, body.current_password, body.new_password)


@router.get("/terms")
def get_terms(caller: Customer) -> customers.Membership:
    return customers.membership(caller.site, caller.actor)


@router.put("/terms")
def set_terms(caller: Customer, body: Terms) -> customers.Membership:
    customers.set_terms(caller.site, caller.actor, body)
    return get_terms(caller)


@router.get("/calls")
def list_calls(caller: Customer, before: Before = None) -> list[records.OwnCall]:
    return records.own_calls(caller.site, caller.actor, before)


@router.post("/calls/{call}/accept")
def accept_call(caller: Customer, call: Number) -> records.OwnCall:
    workflow.answer(caller.site, caller.actor, call, "accepted")
    return records.own_call(caller.site, caller.actor, call)


@router.post("/calls/{call}/decline")
def decline_call(caller: Customer, call: Number) -> records.OwnCall:
    workflow.answer(caller.site, caller.actor, call, "declined")
    return records.own_call(caller.site, caller.actor, call)


@router.post("/calls/{call}/withdraw")
def withdraw_call(caller: Aggregator, call: Number) -> records.Request:
    return get_request(caller, workflow.answer(caller.site, caller.actor, call, "withdrawn"))


@router.get("/customers")
def list_customers(caller: Aggregator) -> list[customers.Member]:
    with caller.site.store.reading() as database:
        return customers.members(caller.site, database)


@router.put("/customers/{customer}")
def admit(caller: Aggregator, customer: Number, body: customers.Admission) -> customers.Member:
    customers.admit(caller.site, caller.actor, customer, body)
    with caller.site.store.reading() as database:
        return customers.member(caller.site, database, customer)


@router.get("/requests")
def list_requests(caller: Staff, before: Before = None) -> list[records.Request]:
    return records.requests(caller.site, caller.actor, before)


@router.post("/requests")
def ask(caller: Operator, body: bodies.NewRequest) -> records.Request:
    return get_request(caller, workflow.ask(caller.site, caller.actor, body.day, body.request))


@router.get("/requests/{request}")
def get_request(caller: Staff, request: Number) -> records.Request:
    with caller.site.store.reading() as database:
        return records.request(database, caller.actor, request)


@router.post("/requests/{request}/cancel")
def cancel(caller: Operator, request: Number) -> records.Request:
    return _after(workflow.cancel, caller, request)


@router.post("/requests/{request}/cover")
def cover(caller: Aggregator, request: Number) -> records.Request:
    return _after(workflow.cover, caller, request)


@router.get("/requests/{request}/calls")
def request_calls(caller: Aggregator, request: Number) -> list[records.Call]:
    with caller.site.store.reading() as database:
        return records.calls_of(database, records.request_row(database, request)["id"])


@router.post("/requests/{request}/offer")
def send_offer(caller: Aggregator, request: Number, body: bodies.Seen) -> records.Request:
    return _after(workflow.offer, caller, request, body.revision)


@router.get("/requests/{request}/offer")
def get_offer(caller: Staff, request: Number) -> Offer:
    return workflow.sent_offer(caller.site, request)


@router.get("/requests/{request}/voltages")
def get_voltages(caller: Staff, request: Number) -> VoltageCheck | None:
    workflow.sent_offer(caller.site, request)
    return workflow.voltages(caller.site, request)


@router.post("/requests/{request}/accept")
def accept_offer(caller: Operator, request: Number, body: bodies.Verdict) -> records.Request:
    return _after(workflow.decide, caller, request, "accepted", body.note, body.despite_voltages)


@router.post("/requests/{request}/reject")
def reject_offer(caller: Operator, request: Number, body: bodies.Verdict) -> records.Request:
    return _after(workflow.decide, caller, request, "rejected", body.note)


@router.get("/audit")
def audit_trail(caller: SignedIn, before: Before = None) -> list[audit.Entry]:
    return audit.entries(caller.site, caller.actor, before)


def _after(act: Callable[..., None], caller: Caller, request: int, *more: Any) -> records.Request:
    act(caller.site, caller.actor, request, *more)
    return get_request(caller, request)
