"""`/metrics` and `/health` over HTTP, in threads of their own.

Prometheus keeps one connection to each target. So the connection tells scrapers apart, and
remembers when its own scraper last came.
"""

import contextlib
import errno
import json
import logging
import socket
import socketserver
import sys
import threading
import time
from collections.abc import Iterator
from http.server import BaseHTTPRequestHandler
from typing import Any
from urllib.parse import parse_qs

from minga_broker.core import CoreError
from minga_broker.metrics.endpoint import Endpoint
from minga_broker.metrics.monitor import Monitor
from minga_broker.schema import parse_duration

FIRST_WINDOW = 300.0
"""Seconds that the first scrape on a connection looks back. Prometheus hangs up after as many."""
MOST_CONNECTIONS = 32

_log = logging.getLogger(__name__)


class _Handler(BaseHTTPRequestHandler):
    server: "_Server"
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    timeout = 5.0  # for the first request; a scraper may then stay
    _scraped: float | None = None

    def do_GET(self) -> None:
        path, _, query = self.path.partition("?")
        if path == "/metrics":
            self._metrics(parse_qs(query).get("window", [None])[0])
        elif path == "/health":
            troubles = self.server.monitor.troubles()
            health = {"format": 1, "healthy": not troubles, "troubles": troubles}
            page = json.dumps(health | {"problems": self.server.monitor.problems()})
            self._answer(503 if troubles else 200, f"{page}\n".encode(), "application/json")
        else:
            self._answer(404, b"There are /metrics and /health.\n")

    def log_message(self, format: str, *args: Any) -> None:
        pass

    def _metrics(self, window: str | None) -> None:
        from minga_broker.metrics.exposition import expose

        now, monitor = time.monotonic(), self.server.monitor
        try:
            since = now - parse_duration(window) if window else self._scraped or now - FIRST_WINDOW
        except ValueError as error:
            self._answer(400, f"window: {error}.\n".encode())
            return
        self._scraped = now
        self.connection.settimeout(2 * FIRST_WINDOW)
        self._answer(200, *expose(monitor.read(since), monitor.grid, self.headers["Accept"] or ""))

    def _answer(self, status: int, body: bytes, kind: str = "text/plain; charset=utf-8") -> None:
        self.send_response(status)
        self.send_header("Content-Type", kind)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)


class _Server(socketserver.ThreadingTCPServer):
    allow_reuse_address = sys.platform != "win32"  # there it would share a port that is taken
    daemon_threads = True

    def __init__(self, monitor: Monitor, host: str, port: int) -> None:
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self.monitor = monitor
        self._room = threading.Semaphore(MOST_CONNECTIONS)
        super().__init__((host, port), _Handler)

    def verify_request(self, request: Any, client_address: Any) -> bool:
        return self._room.acquire(blocking=False)

    def finish_request(self, request: Any, client_address: Any) -> None:
        try:
            with contextlib.suppress(OSError):  # the scraper hung up
                super().finish_request(request, client_address)
        finally:
            self._room.release()


@contextlib.contextmanager
def serving(monitor: Monitor, endpoint: str, or_any_port: bool) -> Iterator[Endpoint]:
    """Serve at `endpoint`. If its port is taken, raise `CoreError` or else take a free one."""
    try:
        wanted = Endpoint.parse(endpoint)
        server = _listen(monitor, wanted, or_any_port)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise CoreError(
            f"Cannot serve metrics at {endpoint}: {cause}. "
            "Choose another address with --metrics, or pass --metrics off."
        ) from None
    taken = wanted._replace(port=server.server_address[1])
    _log.info("The %s serves metrics at http://%s/metrics", monitor.role, taken)
    threading.Thread(target=server.serve_forever, args=[0.2], daemon=True).start()
    with server:
        try:
            yield taken
        finally:
            server.shutdown()


def _listen(monitor: Monitor, wanted: Endpoint, or_any_port: bool) -> _Server:
    try:
        return _Server(monitor, wanted.host, wanted.port or 0)
    except OSError as error:
        if not (or_any_port and error.errno == errno.EADDRINUSE):
            raise
    _log.warning("%s is taken, so metrics are served on another port.", wanted)
    return _Server(monitor, wanted.host, 0)
