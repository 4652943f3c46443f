"""The health check and Prometheus metrics. Neither names a room, a person or an address."""

from collections.abc import Iterator
from http import HTTPStatus

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from websockets.asyncio.server import ServerConnection
from websockets.http11 import Request, Response

from facewire.server.admission import AdmissionControl

METRICS_TYPE = "text/plain; version=0.0.4; charset=utf-8"


def metrics_response(connection: ServerConnection, registry: CollectorRegistry) -> Response:
    response = connection.respond(HTTPStatus.OK, generate_latest(registry).decode())
    del response.headers["Content-Type"]
    response.headers["Content-Type"] = METRICS_TYPE
    return response


class StatusPages(Collector):
    def __init__(self, admission: AdmissionControl) -> None:
        self._admission, self._registry = admission, CollectorRegistry()
        self._registry.register(self)
        ProcessCollector(registry=self._registry)

    def __call__(self, connection: ServerConnection, request: Request) -> Response | None:
        """None for a WebSocket, which may have any path."""
        if "Upgrade" in request.headers:
            return None
        page = request.path.partition("?")[0].rpartition("/")[2]
        if page in ("healthz", "health"):
            if self._admission.cluster.is_whole:
                return connection.respond(HTTPStatus.OK, "ok\n")
            return connection.respond(HTTPStatus.SERVICE_UNAVAILABLE, "NATS is away\n")
        if page == "metrics":
            return metrics_response(connection, self._registry)
        return connection.respond(HTTPStatus.NOT_FOUND, "This is a facewire room server.\n")

    def collect(self) -> Iterator[Metric]:
        admission = self._admission
        yield GaugeMetricFamily("facewire_rooms", "Rooms with a member here.", admission.rooms)
        yield GaugeMetricFamily("facewire_clients", "Open WebSockets.", admission.clients)
        for name, meaning, label, counts in (
            ("requests", "Requests for a room.", "type", admission.requests),
            ("refusals", "Clients turned away or dropped.", "reason", admission.refusals),
        ):
            family = CounterMetricFamily(f"facewire_{name}", meaning, labels=[label])
            for value, count in counts.items():
                family.add_metric([value], count)
            yield family
