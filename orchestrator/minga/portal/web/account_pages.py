"""Signing in and out, registering, one's password, and the audit trail."""

from fastapi import APIRouter
from starlette.responses import Response

from minga.portal import accounts, audit
from minga.portal.refusals import RefusedError
from minga.portal.web.visit import LOGIN, Anyone, Before, SignedIn, Visit

router = APIRouter(include_in_schema=False)


@router.get("/")
def home(visit: Anyone) -> Response:
    return visit.go(_home_of(visit.user.role) if visit.user else "/login")


@router.get("/login")
def login_page(visit: Anyone) -> Response:
    return visit.page("login")


@router.post("/login")
def log_in(visit: Anyone) -> Response:
    try:
        return _enter(visit)
    except RefusedError as refusal:
        return visit.page("login", visit.form.refused(refusal))


@router.get("/register")
def register_page(visit: Anyone) -> Response:
    return visit.page("register", least=accounts.SHORTEST_PASSWORD)


@router.post("/register")
def register(visit: Anyone) -> Response:
    form = visit.form
    username, name, password = map(form.text, ("username", "name", "password"))
    if password != form.text("again"):
        form.fault("again", "different_passwords")
    try:
        form.check(accounts.faults_of(username, name, password))
        accounts.register(visit.site, username, name, password, visit.address)
        return _enter(visit, "/terms", "registered")
    except RefusedError as refusal:
        return visit.page("register", form.refused(refusal), least=accounts.SHORTEST_PASSWORD)


@router.post("/logout")
def log_out(visit: SignedIn) -> Response:
    accounts.log_out(visit.site, visit.actor, visit.token)
    response = visit.go("/login", "logged_out")
    response.delete_cookie(LOGIN)
    return response


@router.get("/account")
def account_page(visit: SignedIn) -> Response:
    return visit.page("account", least=accounts.SHORTEST_PASSWORD)


@router.post("/account")
def change_password(visit: SignedIn) -> Response:
    form = visit.form
    current, new = form.text("current_password"), form.text("new_password")
    if new != form.text("again"):
        form.fault("again", "different_passwords")
    try:
        form.check()
        accounts.change_password(visit.site, visit.actor, visit.token, current, new)
    except RefusedError as refusal:
        return visit.page("account", form.refused(refusal), least=accounts.SHORTEST_PASSWORD)
    return visit.go("/account", "password")


@router.get("/audit")
def audit_page(visit: SignedIn, before: Before = None) -> Response:
    entries = audit.entries(visit.site, visit.actor, before)
    return visit.page("audit", entries=entries, page_size=audit.PAGE)


def _home_of(role: str) -> str:
    return "/calls" if role == "customer" else "/requests"


def _enter(visit: Visit, path: str | None = None, done: str | None = None) -> Response:
    username, password = visit.form.text("username"), visit.form.text("password")
    token, actor = accounts.log_in(visit.site, username, password, visit.address)
    response = visit.go(path or _home_of(actor.role), done)
    visit.set_cookie(response, LOGIN, token)
    return response
