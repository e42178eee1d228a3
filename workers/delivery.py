"""Sending the outbox as Standard Webhooks: at least once, with the same id on every attempt."""

import asyncio
import json
import time
from datetime import UTC, datetime
from typing import Any

import httpx
from standardwebhooks import Webhook

from service import __version__
from service.settings import Settings
from service.store import webhooks
from service.store.database import Database, Record
from service.times import iso
from service.webhook_hosts import refusal

RETRY_SECONDS = (2, 10, 60, 300, 1800, 7200, 21_600, 57_600)
TIMEOUT_SECONDS = 10
_AT_ONCE = 50


async def _post(client: httpx.AsyncClient, delivery: Record) -> int:
    body, now = json.dumps(delivery.payload), datetime.now(UTC)
    headers = {
        "content-type": "application/json",
        "user-agent": f"wildcast/{__version__}",
        "webhook-id": delivery.id,
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": Webhook(delivery.secret).sign(delivery.id, now, body),
    }
    # The answer's body is never read, and the limit covers the whole exchange.
    request = client.stream("POST", delivery.url, content=body, headers=headers)
    async with asyncio.timeout(TIMEOUT_SECONDS), request as answer:
        return answer.status_code


async def _attempt(
    client: httpx.AsyncClient, delivery: Record, allowed: list[str]
) -> dict[str, Any]:
    entry = {"time": iso(time.time()), "status": None, "error": refusal(delivery.url, allowed)}
    if entry["error"]:
        return entry
    try:
        status = await _post(client, delivery)
    except (httpx.HTTPError, OSError, ValueError) as error:
        return entry | {"error": f"no answer ({type(error).__name__})"}
    complaint = "redirects are not followed" if 300 <= status < 400 else "the receiver refused it"
    return entry | {"status": status, "error": None if 200 <= status < 300 else complaint}


async def _attempt_all(due: list[Record], allowed: list[str]) -> list[dict[str, Any]]:
    # A proxy from the environment would be a host that nobody allowed.
    transport = httpx.AsyncHTTPTransport()
    async with httpx.AsyncClient(
        transport=transport, follow_redirects=False, timeout=None
    ) as client:
        return await asyncio.gather(*(_attempt(client, delivery, allowed) for delivery in due))


def deliver(database: Database, settings: Settings) -> None:
    with database.reading() as connection:
        due = webhooks.due(connection, _AT_ONCE)
    if not due:
        return
    lease = time.time() + 3 * TIMEOUT_SECONDS
    with database.writing() as connection:
        in_order = sorted(due, key=lambda delivery: delivery.id)  # so that senders cannot deadlock
        held = [d for d in in_order if webhooks.move(connection, d.id, d.due, due=lease)]
    entries = asyncio.run(_attempt_all(held, settings.webhook_hosts))
    with database.writing() as connection:
        for delivery, entry in zip(held, entries, strict=True):
            waits = RETRY_SECONDS[len(delivery.attempts) :] if entry["error"] else ()
            state = webhooks.FAILED if entry["error"] else webhooks.DELIVERED
            webhooks.move(
                connection,
                delivery.id,
                lease,
                state=webhooks.PENDING if waits else state,
                due=time.time() + (waits[0] if waits else 0),
                attempts=[*delivery.attempts, entry],
            )
