"""Finding and deleting a caller's own rows. Another owner's are as absent as unknown ones."""

from sqlalchemy import Connection, Table

from service.api.access import Call
from service.errors import not_found
from service.store import owned
from service.store.database import Record


def own_row(connection: Connection, call: Call, table: Table, id: str) -> Record:
    if (row := owned.find(connection, table, call.owner, id)) is None:
        raise not_found(table.name.removesuffix("s"), id)
    return row


async def read_own(call: Call, table: Table, id: str) -> Record:
    return await call.backend.read(lambda connection: own_row(connection, call, table, id))


async def delete_own(call: Call, table: Table, id: str) -> None:
    if not await call.backend.write(
        lambda connection: owned.remove(connection, table, call.owner, id)
    ):
        raise not_found(table.name.removesuffix("s"), id)
