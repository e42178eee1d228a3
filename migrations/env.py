"""Alembic's entry. `wildcast migrate` passes a connection; the `alembic` command opens one."""

from contextlib import nullcontext

from alembic import context

from service.settings import Settings
from service.store.database import Database
from service.store.tables import metadata

given = context.config.attributes.get("connection")
with nullcontext(given) if given else Database(Settings()).writing() as connection:
    context.configure(connection=connection, target_metadata=metadata, render_as_batch=True)
    with context.begin_transaction():
        context.run_migrations()
