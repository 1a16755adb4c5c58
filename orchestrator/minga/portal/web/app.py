"""Puts the routes together, and turns each refusal into a page or into JSON."""

import logging
import sqlite3
from contextlib import suppress
from pathlib import Path

from fastapi import APIRouter, FastAPI, Request
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.responses import FileResponse, JSONResponse, PlainTextResponse, Response

from minga.portal.language import preferred
from minga.portal.refusals import Reason, RefusedError, not_found
from minga.portal.site import Site
from minga.portal.web import account_pages, api, customer_pages, reference, request_pages
from minga.portal.web.context import RequestContext
from minga.portal.web.guard import Guard

_STATIC = Path(__file__).with_name("static")
_log = logging.getLogger(__name__)

_plain = APIRouter(include_in_schema=False)
ROUTERS = (
    _plain,
    account_pages.router,
    customer_pages.router,
    request_pages.router,
    reference.router,
    api.router,
)


def make_app(site: Site, public_url: str | None = None) -> FastAPI:
    app = FastAPI(openapi_url=None, redirect_slashes=False)
    app.state.site, app.state.public_url = site, public_url
    for router in ROUTERS:
        app.include_router(router)
    for kind in (RefusedError, RequestValidationError, HTTPException, sqlite3.OperationalError):
        app.add_exception_handler(kind, _refuse)
    app.add_middleware(Guard, public_url=public_url)
    return app


@_plain.get("/health")
def health(request: Request) -> Response:
    with request.app.state.site.store.reading() as database:
        database.execute("SELECT * FROM units").fetchone()
    return JSONResponse({"status": "ok"})


@_plain.get("/static/portal.css")
def style() -> Response:
    return FileResponse(_STATIC / "portal.css", media_type="text/css")


@_plain.get("/static/icon.svg")
def icon() -> Response:
    return FileResponse(_STATIC / "icon.svg", media_type="image/svg+xml")


def _refuse(request: Request, error: Exception) -> Response:
    refusal, words = _refusal_of(error), preferred(request.headers.get("accept-language"))
    if request.url.path.startswith(api.PREFIX):
        content = {
            "error": refusal.reason.code,
            "message": words.reason(refusal.reason),
            "fields": {name: words.reason(each) for name, each in refusal.fields.items()},
        }
        return JSONResponse(content, refusal.status, _headers(refusal))
    with suppress(sqlite3.OperationalError):
        context = RequestContext(request)
        if refusal.status == 401:
            return context.go("/login", "expired" if context.token else None)
        return context.page("refused", here="/", status=refusal.status, reason=refusal.reason)
    return PlainTextResponse(words("error.unavailable"), 503)


def _refusal_of(error: Exception) -> RefusedError:
    if isinstance(error, RefusedError):
        return error
    if isinstance(error, RequestValidationError):
        if any(each["loc"][0] == "path" for each in error.errors()):
            return not_found()
        fields = {
            _field(each["loc"]): Reason("malformed", {"detail": ascii(each["msg"])[1:-1]})
            for each in error.errors()
        }
        return RefusedError(422, "invalid", fields)
    if isinstance(error, HTTPException):
        return not_found() if error.status_code == 404 else RefusedError(error.status_code, "unfit")
    _log.error("The portal's database failed: %s. Check its disk.", error)
    return RefusedError(503, "unavailable")


def _field(place: tuple[str | int, ...]) -> str:
    steps = (str(step) for step in place[1:] or place if not str(step).startswith("["))
    return ".".join(steps).encode(errors="replace").decode()


def _headers(refusal: RefusedError) -> dict[str, str]:
    if minutes := refusal.reason.values.get("minutes"):
        return {"Retry-After": str(60 * int(str(minutes)))}
    return {"WWW-Authenticate": "Bearer"} if refusal.status == 401 else {}
