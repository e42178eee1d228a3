from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext

from service.store.migrate import migrate, needs_migration
from service.store.tables import metadata


def test_the_migrations_build_exactly_the_tables(store):
    _, database, _ = store
    migrate(database)  # a second time
    with database.reading() as connection:
        context = MigrationContext.configure(connection, opts={"compare_server_default": True})
        assert compare_metadata(context, metadata) == []
        assert not needs_migration(connection)
