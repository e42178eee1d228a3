"""API keys. Only a hash is stored; a key has 256 random bits, so a fast hash is enough."""

import hashlib
import secrets
import time

from sqlalchemy import Connection, func, select, update

from service.store import owned
from service.store.database import Record
from service.store.tables import api_keys

KEYLESS_OWNER = "local"
TRUST_SECONDS = 1  # how long an API process goes on trusting what it last read here


def digest_of(key: str) -> str:
    return hashlib.sha256(key.encode()).hexdigest()


def create(connection: Connection, owner: str) -> tuple[str, str]:
    """Return the new key's id, and the key, which starts with that id."""
    id = secrets.token_hex(4)
    key = f"wc_{id}_{secrets.token_urlsafe(32)}"
    owned.add(connection, api_keys, owner, id=id, digest=digest_of(key))
    return id, key


def every(connection: Connection) -> list[Record]:
    return list(connection.execute(select(api_keys).order_by(api_keys.c.created)))


def revoke(connection: Connection, id: str) -> bool:
    when = func.coalesce(api_keys.c.revoked, time.time())
    return (
        connection.execute(
            update(api_keys).where(api_keys.c.id == id).values(revoked=when)
        ).rowcount
        > 0
    )
