"""What every request passes first, and the headers of every answer."""

import ipaddress
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from minga.portal.language import preferred

LARGEST_BODY = 64 * 1024

_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'self'; img-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Guard:
    """Answers only under the portal's own names, so that no other site's name can point at it."""

    def __init__(self, app: ASGIApp, public_url: str | None) -> None:
        self._app, self._names = app, {"localhost", urlsplit(public_url or "").hostname} - {None}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        async def replay() -> Message:
            return unread.pop() if unread else await receive()

        headers, body = Headers(scope=scope), await _read(receive)
        if body is None:
            return
        unread: list[Message] = [{"type": "http.request", "body": body}]
        words, app = preferred(headers.get("accept-language")), self._app
        if len(body) > LARGEST_BODY:
            app = PlainTextResponse(words("error.too_large"), 413)
        elif not self._is_ours(headers.get("host", "")):
            app = PlainTextResponse(words("error.wrong_host"), 421)
        await app(scope, replay, send_guarded)

    def _is_ours(self, host: str) -> bool:
        try:
            name = urlsplit(f"//{host}").hostname
            return name in self._names or bool(ipaddress.ip_address(name or ""))
        except ValueError:
            return False


async def _read(receive: Receive) -> bytes | None:
    """The body, or enough of it to be too large. None if the visitor left before its end."""
    body: bytes = b""
    while (message := await receive())["type"] == "http.request":
        body += bytes(message.get("body", b""))
        if len(body) > LARGEST_BODY or not message.get("more_body"):
            return body
    return None
