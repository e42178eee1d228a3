import pytest
from hypothesis import settings

from service.queue import Broker
from service.store.database import Database
from service.store.migrate import migrate
from tests.support.deployment import deployed
from tests.support.local import embedded_settings
from tests.support.servers import Postgres

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
SETUPS = ["embedded", pytest.param("postgres", marks=pytest.mark.servers)]


@pytest.fixture(scope="session", params=SETUPS)
def setup(request):
    return request.param


@pytest.fixture(scope="session")
def service(setup, tmp_path_factory):
    """One running service for all tests that do not disturb it."""
    with deployed(tmp_path_factory.mktemp("service"), setup, webhook_hosts="127.0.0.1") as running:
        yield running


@pytest.fixture
def api(service):
    return service.api


@pytest.fixture(scope="session")
def postgres():
    with Postgres() as server:
        yield server


@pytest.fixture
def store(setup, request, tmp_path):
    """Settings, an empty migrated database and a broker, with no process of the service running."""
    chosen = embedded_settings(tmp_path, webhook_hosts=["127.0.0.1"])
    if setup == "postgres":
        url = request.getfixturevalue("postgres").new_database()
        chosen = type(chosen)(**dict(chosen) | {"database_url": url})
    migrate(database := Database(chosen))
    (broker := Broker(chosen)).prepare()
    yield chosen, database, broker
    database.engine.dispose()
