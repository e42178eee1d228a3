"""First answers, kept so that a repeated request has no second effect."""

import time
from typing import Any

from sqlalchemy import Connection, delete, insert, select

from service.store.database import Record
from service.store.tables import idempotency_keys as answers

KEPT_DAYS = 7


def find(connection: Connection, owner: str, key: str) -> Record | None:
    query = select(answers).where(answers.c.owner == owner, answers.c.key == key)
    return connection.execute(query).first()


def remember(connection: Connection, owner: str, key: str, **answer: Any) -> None:
    """Raises IntegrityError, undoing the transaction's effect, if the key was just used."""
    connection.execute(
        insert(answers), {"owner": owner, "key": key, "created": time.time(), **answer}
    )


def expire(connection: Connection) -> None:
    connection.execute(delete(answers).where(answers.c.created < time.time() - KEPT_DAYS * 86_400))
