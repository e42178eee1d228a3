"""Looking for due schedules."""

from service.queue import Broker
from service.settings import Settings
from service.store import schedules
from service.store.database import Database


def tick(database: Database, broker: Broker, settings: Settings, now: float) -> None:
    with database.reading() as connection:
        due = schedules.due(connection, now)
    for schedule in due:
        from workers.scheduled_run import fire  # the models take seconds to import

        fire(database, broker, settings, schedule, now)
