"""Signing in and out, registering, one's password, and the audit trail."""

from fastapi import APIRouter
from starlette.responses import Response

from minga.portal import accounts, audit, records
from minga.portal.refusals import RefusedError
from minga.portal.web.context import LOGIN, Anyone, Before, RequestContext, SignedIn

router = APIRouter(include_in_schema=False)


@router.get("/")
def home(context: Anyone) -> Response:
    return context.go(_home_of(context.user.role) if context.user else "/login")


@router.get("/login")
def login_page(context: Anyone) -> Response:
    return context.page("login")


@router.post("/login")
def log_in(context: Anyone) -> Response:
    try:
        return _enter(context)
    except RefusedError as refusal:
        return context.page("login", context.form.refused(refusal))


@router.get("/register")
def register_page(context: Anyone) -> Response:
    return context.page("register", least=accounts.SHORTEST_PASSWORD)


@router.post("/register")
def register(context: Anyone) -> Response:
    form = context.form
    username, name, password = map(form.text, ("username", "name", "password"))
    if password != form.text("again"):
        form.fault("again", "different_passwords")
    try:
        form.check(accounts.faults_of(username, name, password))
        accounts.register(context.site, username, name, password, context.address)
        return _enter(context, "/terms", "registered")
    except RefusedError as refusal:
        return context.page("register", form.refused(refusal), least=accounts.SHORTEST_PASSWORD)


@router.post("/logout")
def log_out(context: SignedIn) -> Response:
    accounts.log_out(context.site, context.actor, context.token)
    response = context.go("/login", "logged_out")
    response.delete_cookie(LOGIN)
    return response


@router.get("/account")
def account_page(context: SignedIn) -> Response:
    return context.page("account", least=accounts.SHORTEST_PASSWORD)


@router.post("/account")
def change_password(context: SignedIn) -> Response:
    form = context.form
    current, new = form.text("current_password"), form.text("new_password")
    if new != form.text("again"):
        form.fault("again", "different_passwords")
    try:
        form.check()
        accounts.change_password(context.site, context.actor, context.token, current, new)
    except RefusedError as refusal:
        return context.page("account", form.refused(refusal), least=accounts.SHORTEST_PASSWORD)
    return context.go("/account", "password")


@router.get("/audit")
def audit_page(context: SignedIn, before: Before = None) -> Response:
    entries = audit.entries(context.site, context.actor, before)
    names = records.names(context.site, {who for it in entries for who in (it.actor, it.subject)})
    return context.page("audit", entries=entries, names=names, page_size=audit.PAGE)


def _home_of(role: str) -> str:
    return "/calls" if role == "customer" else "/requests"


def _enter(context: RequestContext, path: str | None = None, done: str | None = None) -> Response:
    username, password = context.form.text("username"), context.form.text("password")
    token, actor = accounts.log_in(context.site, username, password, context.address)
    response = context.go(path or _home_of(actor.role), done)
    context.set_cookie(response, LOGIN, token)
    return response
