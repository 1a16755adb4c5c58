"""One browser's request: who it is, in which language, with which form, and how to answer it."""

import hashlib
import secrets
from collections.abc import Callable
from typing import Annotated
from urllib.parse import parse_qs, urlencode, urlsplit

from fastapi import Depends, Path, Query, Request
from starlette.responses import HTMLResponse, RedirectResponse, Response

from minga.demand_response.clock import spans
from minga.output.templating import templates_of
from minga.portal import accounts
from minga.portal.audit import Actor, Role
from minga.portal.language import CODES, language, preferred
from minga.portal.refusals import RefusedError
from minga.portal.site import Site
from minga.portal.web.forms import Form

LOGIN, VISITOR, LANGUAGE = "minga_login", "minga_visitor", "minga_language"

Number = Annotated[int, Path(ge=0, lt=2**62)]
Before = Annotated[int | None, Query(ge=0, lt=2**62)]

_TEMPLATES = templates_of("minga.portal.web")
_TEMPLATES.filters["spans"] = spans


def address_of(request: Request) -> str:
    return request.client.host if request.client else "unknown"


class RequestContext:
    def __init__(self, request: Request, form: Form | None = None) -> None:
        self.site: Site = request.app.state.site
        self.request, self.form, self.address = request, form or Form(), address_of(request)
        wishes = request.query_params.get("lang"), request.cookies.get(LANGUAGE)
        self.words = preferred(*wishes, request.headers.get("accept-language"))
        self.token = request.cookies.get(LOGIN, "")
        self.user = accounts.identify(self.site, self.token, self.address) if self.token else None
        self._visitor = request.cookies.get(VISITOR) or secrets.token_urlsafe(32)
        self._public_url: str = request.app.state.public_url or ""

    @property
    def actor(self) -> Actor:
        if self.user is None:
            raise RefusedError(401, "signed_out")
        return self.user

    def require_own_form(self, is_signed_in: bool) -> None:
        """A form must come from one of our pages, shown to this very browser or login."""
        headers = self.request.headers
        ours = (headers.get("host"), urlsplit(self._public_url).netloc)
        is_local = "origin" not in headers or headers["origin"].partition("://")[2] in filter(
            None, ours
        )
        proof = _proof(self.token if is_signed_in else self._visitor)
        if not (
            is_local and secrets.compare_digest(self.form.text("csrf").encode(), proof.encode())
        ):
            raise RefusedError(403, "stale_form")

    def page(
        self,
        template: str,
        form: Form | None = None,
        *,
        here: str | None = None,
        status: int = 200,
        **values: object,
    ) -> Response:
        """`here` is where the page can be fetched again, if not at the request's own path."""
        form, query = form or Form(), dict(self.request.query_params)
        done = f"done.{query.pop('done', '')}"
        here = here or self.request.url.path
        html = _TEMPLATES.get_template(f"{template}.html").render(
            t=self.words,
            n=self.words.number,
            rules=self.site.rules,
            unit=self.site.rules.power_unit,
            today=self.site.today(),
            clock_hours=self.site.hours_of,
            user=self.user,
            form=form,
            here=here,
            done=self.words.texts.get(done) if self.request.method == "GET" else None,
            csrf=_proof(self.token),
            visitor_csrf=_proof(self._visitor),
            languages=[(language(c), "?" + urlencode(query | {"lang": c})) for c in CODES],
            **values,
        )
        response = HTMLResponse(html, form.refusal.status if form.refusal else status)
        if self.request.method == "GET" and VISITOR not in self.request.cookies:
            self.set_cookie(response, VISITOR, self._visitor)
        return self._keep_language(response)

    def go(self, path: str, done: str | None = None) -> Response:
        """After a form, so that reloading sends nothing again."""
        return self._keep_language(RedirectResponse(f"{path}?done={done}" if done else path, 303))

    def set_cookie(self, response: Response, name: str, value: str, age: int | None = None) -> None:
        is_secure = self._public_url.lower().startswith("https:")
        response.set_cookie(name, value, age, secure=is_secure, httponly=True, samesite="lax")

    def _keep_language(self, response: Response) -> Response:
        if "lang" in self.request.query_params:
            self.set_cookie(response, LANGUAGE, self.words.code, 365 * 86400)
        return response


def _proof(secret: str) -> str:
    return hashlib.sha256(f"csrf {secret}".encode()).hexdigest()


async def _form(request: Request) -> Form:
    return Form(parse_qs((await request.body()).decode(errors="replace")))


def _open_to(*roles: Role) -> Callable[..., RequestContext]:
    """With no roles, to anyone. Every page takes one of these, so none can forget a check."""

    def context(request: Request, form: Annotated[Form, Depends(_form)]) -> RequestContext:
        found = RequestContext(request, form)
        if roles and found.actor.role not in roles:
            raise RefusedError(403, "forbidden")
        if request.method == "POST":
            found.require_own_form(bool(roles))
        return found

    return context


Anyone = Annotated[RequestContext, Depends(_open_to())]
SignedIn = Annotated[RequestContext, Depends(_open_to("customer", "aggregator", "operator"))]
Customer = Annotated[RequestContext, Depends(_open_to("customer"))]
Aggregator = Annotated[RequestContext, Depends(_open_to("aggregator"))]
Operator = Annotated[RequestContext, Depends(_open_to("operator"))]
Staff = Annotated[RequestContext, Depends(_open_to("aggregator", "operator"))]
