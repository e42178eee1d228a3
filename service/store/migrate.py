"""Bringing a database to this release's schema."""

from importlib.resources import files

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, func, select

from service.store.database import Database

_LOCK = 0x57494C44


def _config() -> Config:
    config = Config()
    config.set_main_option("script_location", str(files("migrations")).replace("%", "%%"))
    return config


def needs_migration(connection: Connection) -> bool:
    """A later schema counts as current, since migrations keep the last release working."""
    current = MigrationContext.configure(connection).get_current_revision()
    head, *earlier = (s.revision for s in ScriptDirectory.from_config(_config()).walk_revisions())
    return current != head and (current is None or current in earlier)


def migrate(database: Database) -> None:
    if database.is_sqlite:
        with database.reading() as connection:
            connection.exec_driver_sql("PRAGMA journal_mode = WAL")
    with database.writing() as connection:
        if not database.is_sqlite:
            connection.execute(select(func.pg_advisory_xact_lock(_LOCK)))
        if needs_migration(connection):
            config = _config()
            config.attributes["connection"] = connection
            command.upgrade(config, "head")
