"""Connections and transactions that behave alike on SQLite and PostgreSQL."""

import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

import sqlalchemy as sa
from sqlalchemy import Connection, exc
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement

from service.settings import Settings

Record = sa.Row[*tuple[Any, ...]]
OUTAGES = (exc.OperationalError, exc.InterfaceError, exc.TimeoutError)
POOL_SIZE = 10
_POSTGRES = {
    "connect_timeout": 3,
    "tcp_user_timeout": 10_000,
    "keepalives_idle": 10,
    "keepalives_interval": 3,
}


class Now(FunctionElement[float]):
    """The database's clock, so that leases do not depend on the clocks of workers."""

    type = sa.Double()
    inherit_cache = True


@compiles(Now, "sqlite")
def _now_in_sqlite(*_: Any, **__: Any) -> str:
    return "((julianday('now') - 2440587.5) * 86400.0)"


@compiles(Now, "postgresql")
def _now_in_postgres(*_: Any, **__: Any) -> str:
    return "CAST(extract(epoch FROM clock_timestamp()) AS double precision)"


def _tune_sqlite(connection: Any, _: Any) -> None:
    connection.isolation_level = None  # `Database.writing` begins transactions itself
    for pragma in ("foreign_keys = ON", "synchronous = FULL", "journal_size_limit = 67108864"):
        connection.execute(f"PRAGMA {pragma}")


class Database:
    def __init__(self, settings: Settings) -> None:
        url = sa.make_url(
            settings.database_url
            or sa.URL.create("sqlite", database=str(settings.data_file("wildcast.db")))
        )
        self.is_sqlite = url.get_backend_name() == "sqlite"
        self.engine = sa.create_engine(
            url,
            pool_size=POOL_SIZE,
            pool_timeout=5,
            pool_pre_ping=not self.is_sqlite,
            hide_parameters=True,
            connect_args={"timeout": 30} if self.is_sqlite else _POSTGRES,
        )
        if self.is_sqlite:
            sa.event.listen(self.engine, "connect", _tune_sqlite)
        # SQLite's waiting writers sleep and poll; among threads, a lock hands over at once.
        self._turn: AbstractContextManager[Any] = (
            threading.Lock() if self.is_sqlite else nullcontext()
        )

    def reading(self) -> Connection:
        return self.engine.connect()

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        with self._turn, self.engine.begin() as connection:
            if self.is_sqlite:
                # A transaction that starts by reading cannot wait for the write lock later.
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection
