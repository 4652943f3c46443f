"""The gateway's plain HTTP: the page's files, the health check and Prometheus metrics."""

from collections.abc import Iterator
from http import HTTPStatus
from pathlib import Path

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from websockets.asyncio.server import ServerConnection
from websockets.datastructures import Headers
from websockets.http11 import Request, Response

from facewire.server.status_pages import metrics_response
from facewire.web.access import refusal
from facewire.web.guests import GuestPool

PAGE_FOLDER = Path(__file__).with_name("page")
SOCKET = "socket"
CONTENT_TYPES = {
    ".html": "text/html; charset=utf-8",
    ".css": "text/css; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".svg": "image/svg+xml",
}
PAGE_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "img-src 'self' blob: data:; media-src blob:; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
    "Connection": "close",
}


class GatewayPages(Collector):
    """Only a path's last part is looked at, so a proxy may put the gateway under any prefix."""

    def __init__(self, pool: GuestPool, token: str | None) -> None:
        self._pool, self._token, self._registry = pool, token, CollectorRegistry()
        self._registry.register(self)
        ProcessCollector(registry=self._registry)
        files = [path for path in PAGE_FOLDER.iterdir() if path.suffix in CONTENT_TYPES]
        self._files = {path.name: (CONTENT_TYPES[path.suffix], path.read_bytes()) for path in files}

    def __call__(self, connection: ServerConnection, request: Request) -> Response | None:
        """None for a WebSocket that may open."""
        if reason := refusal(request, self._token):
            self._pool.refusals["forbidden"] += 1
            return connection.respond(HTTPStatus.FORBIDDEN, f"{reason}\n")
        name = request.path.partition("?")[0].rpartition("/")[2] or "index.html"
        if name == SOCKET:
            return None
        if name == "healthz":
            if fault := self._pool.fault:
                return connection.respond(HTTPStatus.SERVICE_UNAVAILABLE, f"{fault}\n")
            return connection.respond(HTTPStatus.OK, "ok\n")
        if name == "metrics":
            return metrics_response(connection, self._registry)
        if name not in self._files:
            return connection.respond(HTTPStatus.NOT_FOUND, "No such page; end the path with /.\n")
        kind, body = self._files[name]
        headers = Headers(PAGE_HEADERS | {"Content-Type": kind, "Content-Length": str(len(body))})
        return Response(HTTPStatus.OK, "OK", headers, body)

    def collect(self) -> Iterator[Metric]:
        pool = self._pool
        yield GaugeMetricFamily("facewire_guests", "Guests who hold a place.", len(pool.guests))
        yield GaugeMetricFamily("facewire_guest_places", "The limit on them.", pool.most_guests)
        yield CounterMetricFamily("facewire_guests_admitted", "Places given.", pool.admitted)
        yield CounterMetricFamily("facewire_guest_crashes", "Processes lost.", pool.crashes)
        refusals = CounterMetricFamily("facewire_refusals", "Turned away.", labels=["reason"])
        for reason, count in pool.refusals.items():
            refusals.add_metric([reason], count)
        yield refusals
