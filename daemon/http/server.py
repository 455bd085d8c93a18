"""The read-only HTTP server. It runs on its own threads and sees only snapshots."""

import logging
import socket
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from socketserver import TCPServer
from typing import Any, NamedTuple
from urllib.parse import parse_qsl

from ..errors import StartError
from ..outgoing import encode
from ..snapshot import Snapshot
from ..tuning import STUCK_AFTER
from .metrics import Metrics

log = logging.getLogger(__name__)

_HEADERS = {
    "Cache-Control": "no-store",
    "X-Content-Type-Options": "nosniff",
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:",
}


class Response(NamedTuple):
    body: bytes
    content_type: str = "application/json"
    status: int = 200


Route = Callable[[Snapshot, Mapping[str, str]], Response]
"""From the latest snapshot and the query's parameters."""


def error_response(status: int, text: str) -> Response:
    return Response(encode({"error": text}), status=status)


def _health(snapshot: Snapshot, _: Mapping[str, str]) -> Response:
    alive = time.time() - snapshot.time < STUCK_AFTER
    return Response(
        encode({"alive": alive, "state": snapshot.state, "reasons": snapshot.reasons}),
        status=200 if alive else 503,
    )


def _ready(snapshot: Snapshot, _: Mapping[str, str]) -> Response:
    advice = snapshot.advice
    arrives = not snapshot.faults.keys() & {"broker", "delivery"}
    ready = bool(advice and advice.valid_until > time.time() and snapshot.solves and arrives)
    return Response(
        encode({"ready": ready, "state": snapshot.state, "reasons": snapshot.reasons}),
        status=200 if ready else 503,
    )


def _plan(snapshot: Snapshot, _: Mapping[str, str]) -> Response:
    return (
        Response(snapshot.advice.payload)
        if snapshot.advice
        else error_response(503, "there is no advice yet")
    )


def api_routes(metrics: Metrics) -> dict[str, Route]:
    def scrape(snapshot: Snapshot, _: Mapping[str, str]) -> Response:
        return Response(
            metrics.render(snapshot, "broker" not in snapshot.faults),
            "text/plain; version=0.0.4; charset=utf-8",
        )

    return {"/metrics": scrape, "/healthz": _health, "/readyz": _ready, "/api/plan": _plan}


@contextmanager
def serve(
    host: str, port: int, routes: Mapping[str, Route], snapshot: Callable[[], Snapshot]
) -> Iterator[int]:
    """Yields the port, which is a free one if `port` is 0."""

    class Handler(BaseHTTPRequestHandler):
        timeout = 10

        def do_GET(self) -> None:
            path, _, query = self.path.partition("?")
            try:
                route = routes.get(path)
                response = (
                    route(snapshot(), dict(parse_qsl(query)))
                    if route
                    else error_response(404, "no such page")
                )
            except Exception:
                log.exception("Serving %r failed", path)
                response = error_response(500, "the daemon's log has the cause")
            with suppress(OSError):
                self.send_response(response.status)
                for name, value in (
                    _HEADERS | {"Content-Type": response.content_type, "Content-Length": len(response.body)}
                ).items():
                    self.send_header(name, str(value))
                self.end_headers()
                self.wfile.write(response.body if self.command == "GET" else b"")

        do_HEAD = do_GET

        def log_message(self, *_: Any) -> None:
            pass

    class Server(ThreadingHTTPServer):
        address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        request_queue_size = 64

        def server_bind(self) -> None:
            TCPServer.server_bind(self)  # without the base class's look-up of our own name, which can hang

    try:
        server = Server((host, port), Handler)
    except OSError as error:
        raise StartError(f"cannot serve HTTP on {host}:{port}: {error.strerror}") from None
    with server:
        threading.Thread(target=server.serve_forever, args=(0.1,), daemon=True).start()
        try:
            yield server.server_address[1]
        finally:
            server.shutdown()
