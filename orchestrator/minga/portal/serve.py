"""Runs the portal's web server."""

import ipaddress
import os
import socket
import threading
from urllib.parse import urlsplit

import uvicorn

from minga.errors import InputError
from minga.portal import covering
from minga.portal.site import Site
from minga.portal.web.app import make_app
from minga_broker.mqtt.link import Address


def listen(host: str, port: int, public_url: str | None, allow_plain_text: bool) -> socket.socket:
    """Passwords leave this computer unencrypted only if that is asked for."""
    is_encrypted = public_url is not None and _scheme(public_url) == "https"
    is_local = Address(host, port, tls=False).is_loopback and public_url is None
    if not (is_local or is_encrypted or allow_plain_text):
        raise InputError(
            "Passwords would cross the network in plain text. Put the portal behind a proxy that "
            "has TLS and give its https:// address as --public-url, or pass --allow-plain-text."
        )
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
        raise InputError(
            f"Cannot listen on {host}:{port}: {reason}. Choose another --port or --host."
        ) from None


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = "localhost" if ipaddress.ip_address(host).is_unspecified else host
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def server(site: Site, public_url: str | None = None) -> uvicorn.Server:
    """Only behind a proxy is a visitor's address taken from X-Forwarded-For."""
    threading.Thread(target=covering.resume, args=(site,), daemon=True).start()
    settings = uvicorn.Config(
        make_app(site, public_url),
        log_level="warning",
        lifespan="off",
        ws="none",
        server_header=False,
        proxy_headers=public_url is not None,
        timeout_graceful_shutdown=5,
    )
    return uvicorn.Server(settings)


def _scheme(url: str) -> str:
    try:
        parts = urlsplit(url)
    except ValueError:
        parts = urlsplit("")
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.path.strip("/"):
        raise InputError(
            f"--public-url is {url}. Give an address with no path, as https://portal.example.org."
        )
    return parts.scheme
