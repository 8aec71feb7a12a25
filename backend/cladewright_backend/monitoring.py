"""Counts and logs requests, and serves the metrics that Prometheus collects."""

import hmac
import logging
import time
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.metadata import version

from fastapi import APIRouter, Depends, Request, Response
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, CollectorRegistry, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import GaugeMetricFamily
from sqlalchemy.exc import SQLAlchemyError
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from cladewright_backend import auth
from cladewright_backend.services import Server
from cladewright_backend.store import status, turns
from cladewright_backend.store.database import Database

_BUCKETS = (0.005, 0.025, 0.1, 0.5, 2.5, 10, 60)

log = logging.getLogger(__name__)
router = APIRouter()


@dataclass
class Measured:
    """A request goes by the name of its route, never by its path, which may hold a secret."""

    app: ASGIApp
    registry: CollectorRegistry

    def __post_init__(self) -> None:
        ProcessCollector(registry=self.registry)
        self._seconds = Histogram(
            "cladewright_request_seconds",
            "Time to answer.",
            ["route", "status"],
            buckets=_BUCKETS,
            registry=self.registry,
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        began, code = time.perf_counter(), 500

        async def send_noted(message: Message) -> None:
            nonlocal code
            code = message.get("status", code)
            await send(message)

        try:
            await self.app(scope, receive, send_noted)
        finally:
            self._note(scope, code, time.perf_counter() - began)

    def _note(self, scope: Scope, code: int, seconds: float) -> None:
        endpoint = getattr(scope.get("route"), "endpoint", None)
        route = f"{endpoint.__module__.partition('.')[2]}.{endpoint.__name__}" if endpoint else "other"
        self._seconds.labels(route, code).observe(seconds)
        level = logging.DEBUG if scope["method"] in ("GET", "HEAD") and code < 500 else logging.INFO
        if log.isEnabledFor(level):
            user, client = scope.get("state", {}).get("user"), scope.get("client")
            ids = {name[:-3]: value for name, value in scope.get("path_params", {}).items() if name.endswith("_id")}
            about = {"route": route, "status": code, "seconds": round(seconds, 4), "of": ids or None}
            log.log(level, "A request.", extra={**about, "user": user and user.name, "address": client and client[0]})


async def _may_see_metrics(request: Request, server: Server, bearer: auth.Bearer) -> None:
    token = server.settings.metrics_token
    if not (token and bearer and hmac.compare_digest(bearer.credentials.encode(), token.get_secret_value().encode())):
        await auth.administrator(await auth.current_user(await auth.admitted(request, server, bearer)))


@router.get("/metrics", dependencies=[Depends(_may_see_metrics)])
def metrics(request: Request, server: Server) -> Response:
    gauges = [_gauge("info", "The release.", {version("cladewright"): 1}, "version")]
    try:
        gauges += list(_of_database(server.database))
        reached = True
    except SQLAlchemyError:
        reached = False
    gauges += [_gauge("up", "Whether it answers.", {"database": reached, "broker": server.broker.is_up()}, "part")]
    text = generate_latest(request.app.state.metrics) + generate_latest(_Fixed(gauges))
    return Response(text, media_type=CONTENT_TYPE_PLAIN_0_0_4)


@dataclass
class _Fixed:
    gauges: list[GaugeMetricFamily]

    def collect(self) -> list[GaugeMetricFamily]:
        return self.gauges


def _of_database(database: Database) -> Iterator[GaugeMetricFamily]:
    with database.read() as session:
        processes = turns.alive(session)
        busy = sum(process.job_id is not None for process in processes)
        yield _gauge(
            "jobs", "Jobs stored.", {str(state): n for state, n in status.job_counts(session).items()}, "state"
        )
        yield _gauge("worker_processes", "Those alive.", {"busy": busy, "idle": len(processes) - busy}, "state")
        yield _gauge("longest_wait_seconds", "Of a job for a worker.", {"": status.longest_wait(session)})
        yield _gauge("database_bytes", "The size of the database.", {"": status.database_bytes(session)})
    yield _gauge("disk_full", "Whether the database's disk is full.", {"": status.disk_is_full(database)})


def _gauge(name: str, text: str, values: dict[str, float], label: str | None = None) -> GaugeMetricFamily:
    gauge = GaugeMetricFamily(f"cladewright_{name}", text, labels=[label] if label else [])
    for key, value in values.items():
        gauge.add_metric([key] if label else [], value)
    return gauge
