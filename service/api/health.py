"""Liveness, readiness and metrics. They need no key, and tell nothing about any owner."""

import asyncio
from typing import Literal, get_args

from fastapi import APIRouter, Request, Response
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Gauge, generate_latest

from service.api.backend import Backend
from service.core.schema import Schema
from service.errors import unavailable
from service.store import chunks, jobs, statistics, webhooks
from service.store.database import OUTAGES
from service.store.migrate import needs_migration

router = APIRouter(tags=["Operation"])
_STATES = {
    "jobs": get_args(jobs.Status),
    "chunks": (chunks.WAITING, chunks.QUEUED, chunks.RUNNING, chunks.DELAYED, chunks.DONE),
    "deliveries": (webhooks.PENDING, webhooks.DELIVERED, webhooks.FAILED),
}


class Health(Schema):
    """The process is alive."""

    status: Literal["ok"] = "ok"
    """Always `ok`."""


class Readiness(Health):
    """The service can take requests."""

    broker: Literal["ok", "unreachable"]
    """Without a broker, jobs are still accepted, and run when it is back."""


@router.get("/healthz")
async def check_health() -> Health:
    """Answer as long as the process is alive."""
    return Health()


@router.get("/readyz")
async def check_readiness(request: Request) -> Readiness:
    """Answer 200 if the database is reachable and migrated, else 503."""
    backend: Backend = request.app.state.backend
    if await backend.read(needs_migration):
        raise unavailable("The database needs `wildcast migrate`.")
    depth = await asyncio.to_thread(backend.broker.depth)
    return Readiness(broker="unreachable" if depth is None else "ok")


@router.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": {}}}})
async def get_metrics(request: Request) -> Response:
    """Give Prometheus metrics. Request counts are this process's; the rest are the service's."""
    backend: Backend = request.app.state.backend
    stored = CollectorRegistry()
    reachable = Gauge("wildcast_database_up", "Whether the database answered.", registry=stored)
    try:
        counts, delays = await backend.read(lambda c: (statistics.counts(c), statistics.delays(c)))
        reachable.set(1)
    except (TimeoutError, *OUTAGES):
        counts, delays = {}, {}
    for name, found in counts.items():
        gauge = Gauge(f"wildcast_{name}", f"Stored {name}.", ["status"], registry=stored)
        for state in _STATES[name]:
            gauge.labels(state).set(found.get(state, 0))
    for name, seconds in delays.items():
        Gauge(
            f"wildcast_{name}_delay_seconds",
            f"The longest that a {name} has waited.",
            registry=stored,
        ).set(seconds)
    text = generate_latest(request.app.state.metrics) + generate_latest(stored)
    return Response(text, media_type=CONTENT_TYPE_LATEST)
